"""PTMCMCSampler's text chains."""

import io
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ptaselect.errors import InputError, warn
from ptaselect.readers.runs.folders import MAX_NAMES_BYTES, NAMES_FILES, beside, models_beside, prefix_of
from ptaselect.readers.runs.run import CHAIN_BURN, TRAILING_COLUMNS, Run, checked_names
from ptaselect.readers.tables.delimited import SPREADSHEET_ERROR
from ptaselect.readers.tables.grid import MAX_TABLE_BYTES
from ptaselect.readers.tables.sheet import Row
from ptaselect.readers.text import read_bytes, read_text


def read_chain(path: Path) -> Run:
    names_file = beside(path, *NAMES_FILES) or path.with_name(f"{prefix_of(path)}{NAMES_FILES[0]}")
    columns = _parameter_names(names_file)
    whole = _whole_lines(path, columns, names_file.name)

    def rows(indices: list[int]) -> list[Row]:
        wanted = {whole[index] for index in indices}
        cells = ((n, line.replace('"', "").split()) for n, line in _lines(path) if n in wanted)
        return [Row(f"{path}, line {n}", dict(zip(columns, row, strict=False)), ".") for n, row in cells]

    burn, models = int(CHAIN_BURN * len(whole)), models_beside(path, columns)
    return Run(path=path, columns=columns, length=len(whole), rows=rows, burn=burn, models=models)


def _parameter_names(path: Path) -> tuple[str, ...]:
    names = []
    if path.suffix == ".npy":
        content = read_bytes(path, MAX_NAMES_BYTES)
        try:
            stored = np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
            names = [name.strip() for name in stored.astype(str).ravel().tolist()]
        except Exception:  # its header is Python, and so fails in many ways
            raise InputError(
                f"{path}: damaged, or a pickle, which can run code; save the names in pars.txt, one a line"
            ) from None
    elif path.is_file():
        names = [line.strip() for _, line in _numbered(path, read_text(path, MAX_NAMES_BYTES).split("\n"))]
    if not names:
        raise InputError(f"{path}: not found, or empty; save the run's parameter names there, one a line")
    return checked_names(path, names)


def _whole_lines(path: Path, names: tuple[str, ...], names_file: str) -> list[int]:
    """The numbers of the lines that hold a sample. Only the last may be cut short."""
    n_parameters = len(set(names) - set(TRAILING_COLUMNS))
    width, fault = n_parameters + len(TRAILING_COLUMNS), None
    whole: list[int] = []
    for number, line in _lines(path):
        if fault:
            raise InputError(fault)
        count = len(line.split())
        if not whole and count == len(names) != width:
            width = count
            warn(f"{path}: lacks the sampler's last four columns; check that {names_file} is this run's")
        if count == width:
            whole.append(number)
            continue
        fault = (
            f"{path}, line {number}: {count} columns, but {names_file} names {n_parameters} and the sampler "
            f"adds {len(TRAILING_COLUMNS)}; part them with tabs or spaces, and use this run's {names_file}"
        )
        if count > width or not whole:
            raise InputError(fault)
    if fault:
        warn(f"{path}, line {number}: passed over, as it is cut short; the sampler may still be running")
    return whole


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """A file too large for an editor is never held whole."""
    if path.is_file() and path.stat().st_size > MAX_TABLE_BYTES:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            yield from _numbered(path, file)
    else:
        yield from _numbered(path, read_text(path, MAX_TABLE_BYTES).split("\n"))


def _numbered(path: Path, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Without blanks and comments."""
    for number, line in enumerate(lines, 1):
        if error := SPREADSHEET_ERROR.match(line):
            raise InputError(
                f"{path}, line {number}: {error[0]} is not a number; correct it or remove the row"
            )
        if line.lstrip()[:1] not in ("", "#"):
            yield number, line
