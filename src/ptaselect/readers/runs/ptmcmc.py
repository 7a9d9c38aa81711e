"""PTMCMCSampler's chains, as text or as NumPy's arrays."""

import io
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ptaselect.errors import InputError, warn
from ptaselect.readers.runs.folders import MAX_NAMES_BYTES, NAMES_FILES, beside, models_beside, prefix_of
from ptaselect.readers.runs.run import CHAIN_BURN, TRAILING_COLUMNS, Run, checked_names, numeric_rows
from ptaselect.readers.tables.delimited import SPREADSHEET_ERROR
from ptaselect.readers.tables.grid import MAX_TABLE_BYTES
from ptaselect.readers.tables.sheet import Row
from ptaselect.readers.text import read_bytes, read_text


def read_chain(path: Path) -> Run:
    names_file = _names_file(path)
    columns = _parameter_names(names_file)
    whole = _whole_lines(path, columns, names_file.name)

    def rows(indices: list[int]) -> list[Row]:
        wanted = {whole[index] for index in indices}
        cells = ((n, line.replace('"', "").split()) for n, line in _lines(path) if n in wanted)
        return [Row(f"{path}, line {n}", dict(zip(columns, row, strict=False)), ".") for n, row in cells]

    burn, models = int(CHAIN_BURN * len(whole)), models_beside(path, columns)
    return Run(path=path, columns=columns, length=len(whole), rows=rows, burn=burn, models=models)


def read_array(path: Path) -> Run:
    """A .npy file, which is mapped and never unpickled. Its columns are named by its fields or beside it."""
    try:
        samples = np.lib.format.open_memmap(path, mode="r")
    except Exception:  # its header is Python, and so fails in many ways
        raise InputError(
            f"{path}: damaged, or a pickle, which can run code; save the samples as an array of numbers"
        ) from None
    fields = samples.dtype.names
    kinds = {samples.dtype[name].kind for name in fields} if fields else {samples.dtype.kind}
    if samples.ndim != (1 if fields else 2) or not kinds <= set("fiu"):
        raise InputError(f"{path}: not a chain; give numbers, with a row a sample and a column a parameter")
    names_file = _names_file(path)
    columns = checked_names(path, fields) if fields else _parameter_names(names_file)
    if not fields and not _fits(path, samples.shape[1], columns, names_file.name):
        raise InputError(f"{path}: {_counts(samples.shape[1], columns, names_file.name)}; use this run's own")

    def rows(indices: list[int]) -> list[Row]:
        return numeric_rows(path, indices, columns, samples[indices].tolist())

    burn, models = int(CHAIN_BURN * len(samples)), models_beside(path, columns)
    return Run(path=path, columns=columns, length=len(samples), rows=rows, burn=burn, models=models)


def _names_file(path: Path) -> Path:
    return beside(path, *NAMES_FILES) or path.with_name(f"{prefix_of(path) or ''}{NAMES_FILES[0]}")


def _fits(path: Path, count: int, names: tuple[str, ...], names_file: str) -> bool:
    """Whether a chain of `count` columns can be that of these names."""
    whole = len({*names, *TRAILING_COLUMNS})
    if count == len(names) != whole:
        warn(f"{path}: lacks the sampler's last four columns; check that {names_file} is this run's")
    return count in (whole, len(names))


def _counts(count: int, names: tuple[str, ...], names_file: str) -> str:
    named = len(set(names) - set(TRAILING_COLUMNS))
    return f"{count} columns, but {names_file} names {named} and the sampler adds {len(TRAILING_COLUMNS)}"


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
    width, fault = 0, None
    whole: list[int] = []
    for number, line in _lines(path):
        if fault:
            raise InputError(fault)
        count = len(line.split())
        if not whole and _fits(path, count, names, names_file):
            width = count
        if count == width:
            whole.append(number)
            continue
        fault = (
            f"{path}, line {number}: {_counts(count, names, names_file)}; "
            f"part them with tabs or spaces, and use this run's {names_file}"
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
