"""Posterior samples from PTMCMCSampler's folders and from tables, thinned evenly to a few draws."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ptaselect.errors import InputError, InputWarning
from ptaselect.model.units import Floats
from ptaselect.readers.names import parse_parameter
from ptaselect.readers.tables.delimited import MAX_TABLE_BYTES, SPREADSHEET_ERROR, Row, read_sheet
from ptaselect.readers.text import read_text

#: The chain at temperature 1, as a run without and with parallel tempering names it.
CHAIN_FILES = ("chain_1.txt", "chain_1.0.txt")
NAMES_FILE = "pars.txt"
#: After the parameters come ln posterior, ln likelihood, and the acceptance rates of jumps and of swaps.
TRAILING_COLUMNS = 4
#: The share of a chain that is dropped unless the user says otherwise. A table is taken to have no burn-in.
CHAIN_BURN = 0.25
MAX_TABLE_ROWS = 1_000_000

_WEIGHTS = re.compile(r"(ln|log)?_?(weights?|wt)", re.IGNORECASE)
_COMMON = r"(?:gwb?|cu?rn|common|hd)(?:_(?:gwb?|cu?rn|hd|red_noise|rn|pl))*"
_COMMON_KEY = re.compile(rf"{_COMMON}_(log10_a|gamma)|(log10_a|gamma)_{_COMMON}")


@dataclass(frozen=True, eq=False)
class Samples:
    """Evenly spaced samples of one run."""

    path: Path
    columns: tuple[str, ...]
    rows: list[Row]

    def values(self, column: str) -> Floats:
        numbers = [row.number(column) for row in self.rows]
        if None in numbers:
            place = self.rows[numbers.index(None)].place
            raise InputError(f"{place}, column {column}: there is no value; fill it in or remove the row")
        return np.array(numbers)


def parse_common(column: str) -> str | None:
    """The field, "log10_A" or "gamma", of a background's parameter such as `gw_crn_log10_A`, or else None."""
    parts = _COMMON_KEY.fullmatch(column.lower())
    return (parts[1] or parts[2]).replace("_a", "_A") if parts else None


def read_runs(paths: Sequence[Path], draws: int, burn: float | None = None) -> list[Samples]:
    """The same number of samples, `draws` at most, from each run that the paths name or hold."""
    files = {file.resolve(): file for path in paths for file in _sample_files(path)}
    runs = [(_read_chain if _is_chain(file) else _read_table)(file, draws, burn) for file in files.values()]
    shortest = min(runs, key=lambda run: len(run.rows))
    count = len(shortest.rows)
    if count < draws:
        _warn(f"{shortest.path}: only {count} samples are left to draw, not {draws}")
    runs = [
        Samples(run.path, run.columns, [run.rows[index] for index in _evenly(len(run.rows), count, 0)])
        for run in runs
    ]
    for run in runs:
        _check_one_posterior(run)
    return runs


def _sample_files(path: Path) -> list[Path]:
    if path.name == NAMES_FILE and path.is_file():
        path = path.parent
    if not path.is_dir():
        return [path]
    chains = sorted(file for name in CHAIN_FILES for file in path.glob(name)) or sorted(
        file for name in CHAIN_FILES for file in path.glob(f"*/{name}")
    )
    if not chains:
        raise InputError(
            f"{path}: found no {' or '.join(CHAIN_FILES)} here or one folder down; name a run or a table"
        )
    folders = [file.parent for file in chains]
    for folder in folders:
        if folders.count(folder) > 1:
            raise InputError(f"{folder}: holds both {' and '.join(CHAIN_FILES)}; name the file to use")
    return chains


def _is_chain(path: Path) -> bool:
    named = re.fullmatch(r"chain_([\d.]+|hot)\.txt", path.name)
    if named and path.name not in CHAIN_FILES:
        raise InputError(f"{path}: a heated chain is not the posterior; name {' or '.join(CHAIN_FILES)}")
    return bool(named)


def _evenly(total: int, count: int, burn: float) -> list[int]:
    """At most `count` indices, each in the middle of its share of what follows the burn-in."""
    first = int(total * burn)
    count = min(count, total - first)
    return [first + (2 * index + 1) * (total - first) // (2 * count) for index in range(count)]


def _read_chain(path: Path, draws: int, burn: float | None) -> Samples:
    columns = _parameter_names(path.with_name(NAMES_FILE))
    whole = _whole_lines(path, len(columns))
    wanted = {whole[index] for index in _evenly(len(whole), draws, CHAIN_BURN if burn is None else burn)}
    rows = [
        Row(f"{path}, line {number}", dict(zip(columns, line.replace('"', "").split(), strict=False)), ".")
        for number, line in _lines(path)
        if number in wanted
    ]
    return Samples(path, columns, rows)


def _parameter_names(path: Path) -> tuple[str, ...]:
    names = [line.strip() for _, line in _lines(path)] if path.is_file() else []
    if not names:
        raise InputError(f"{path}: not found, or empty; save the run's parameter names there, one a line")
    for index, name in enumerate(names):
        if name in names[:index]:
            raise InputError(f"{path}: {name} is listed twice; use the file that the run wrote")
    return tuple(names)


def _whole_lines(path: Path, n_parameters: int) -> list[int]:
    """The numbers of the lines that hold a sample. Only the last may be cut short."""
    width, whole, fault = n_parameters + TRAILING_COLUMNS, [], None
    for number, line in _lines(path):
        if fault:
            raise InputError(fault)
        count = len(line.split())
        if count == width:
            whole.append(number)
            continue
        fault = (
            f"{path}, line {number}: {count} columns, but {NAMES_FILE} names {n_parameters} and the sampler "
            f"adds {TRAILING_COLUMNS}; part them with tabs or spaces, and use the {NAMES_FILE} of this run"
        )
        if count > width or not whole:
            raise InputError(fault)
    if not whole:
        raise InputError(f"{path}: there are no samples; wait until the sampler has written some")
    if fault:
        _warn(f"{path}, line {number}: passed over, as it is cut short; the sampler may still be running")
    return whole


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """Numbered lines, without blanks and comments. A file too large for an editor is never held whole."""

    def lines() -> Iterator[str]:
        if path.is_file() and path.stat().st_size > MAX_TABLE_BYTES:
            with path.open(encoding="utf-8-sig", errors="replace") as file:
                yield from file
        else:
            yield from read_text(path, MAX_TABLE_BYTES).split("\n")

    for number, line in enumerate(lines(), 1):
        if error := SPREADSHEET_ERROR.match(line):
            raise InputError(
                f"{path}, line {number}: {error[0]} is not a number; correct it or remove the row"
            )
        if line.lstrip()[:1] not in ("", "#"):
            yield number, line


def _read_table(path: Path, draws: int, burn: float | None) -> Samples:
    sheet = read_sheet(
        path,
        _is_header,
        expected="two or more of enterprise's parameters, such as J1909-3744_red_noise_log10_A",
        max_rows=MAX_TABLE_ROWS,
    )
    for row in sheet.rows:
        if row.fault:
            raise InputError(f"{row.place}: {row.fault}")
    return Samples(path, sheet.columns, [sheet.rows[i] for i in _evenly(len(sheet.rows), draws, burn or 0)])


def _is_header(cells: list[str]) -> bool:
    """A cell that holds a separator is several names, split by the wrong one."""
    known = [cell for cell in cells if parse_common(cell) or parse_parameter(cell, [_owner(cell)])]
    return bool(known) and not any(re.search(r"[,;|&\t]|_\S+ +\S+_", cell) for cell in known)


def _owner(name: str) -> str:
    """The pulsar of a red-noise parameter, whose name may hold underscores."""
    return name.partition("_red_noise_")[0]


def _check_one_posterior(run: Samples) -> None:
    """Refuse samples that are not equally likely draws from one model."""
    for column in run.columns:
        if _WEIGHTS.fullmatch(column) and np.ptp(run.values(column)):
            raise InputError(
                f"{run.path}, column {column}: the samples are weighted; resample to equal weights"
            )
        if column == "nmodel" and np.ptp(np.rint(run.values(column))):
            raise InputError(
                f"{run.path}, column nmodel: the run switches between models, and a parameter that is "
                "switched off follows its prior; keep the rows of one model"
            )


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
