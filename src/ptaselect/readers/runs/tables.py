"""Tables of samples, under enterprise's parameter names."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ptaselect.errors import InputError
from ptaselect.readers.names import parse_common, parse_parameter
from ptaselect.readers.runs.folders import models_beside, prefix_of
from ptaselect.readers.runs.run import CHAIN_BURN, Run, check_width, checked_names, numeric_rows
from ptaselect.readers.tables.astropy_formats import through_astropy
from ptaselect.readers.tables.grid import Heading, Wanted
from ptaselect.readers.tables.sheet import Row, read_sheet

MAX_TABLE_ROWS = 1_000_000
MAX_FITS_BYTES = 100_000_000_000


def read_table(path: Path) -> Run:
    """A table is taken to have no burn-in."""
    description = "two or more of enterprise's parameters, such as J1909-3744_red_noise_log10_A"
    sheet = read_sheet(
        path, Wanted(_is_header, description, MAX_TABLE_ROWS), lambda row: [h.text for h in row]
    )
    for row in sheet.rows:
        if row.fault:
            raise InputError(f"{row.place}: {row.fault}")
    columns = checked_names(path, list(sheet.columns))
    models = models_beside(path, columns)

    def rows(indices: list[int]) -> list[Row]:
        return [sheet.rows[index] for index in indices]

    return Run(path=path, columns=columns, length=len(sheet.rows), rows=rows, models=models)


def read_fits(path: Path) -> Run:
    """A FITS file's first table, which is a chain if it is named as la_forge's is. It is never held whole."""
    if path.stat().st_size > MAX_FITS_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FITS_BYTES / 1e9:g} GB; thin the samples")
    with _first_table(path) as table:
        check_width(path, table.header["TFIELDS"])
        columns, length = checked_names(path, table.columns.names), len(table.data)

    def rows(indices: list[int]) -> list[Row]:
        with _first_table(path) as table:
            drawn = zip(*(table.data.field(place)[indices] for place in range(len(columns))), strict=True)
            return numeric_rows(path, indices, columns, drawn)

    burn = 0 if prefix_of(path) is None else int(CHAIN_BURN * length)
    models = models_beside(path, columns)
    return Run(path=path, columns=columns, length=length, rows=rows, burn=burn, models=models)


@contextmanager
def _first_table(path: Path) -> Iterator[Any]:
    with through_astropy(path, "FITS"):
        from astropy.io import fits

        with path.open("rb") as stream, fits.open(stream, memmap=True) as file:
            tables = [part for part in file if isinstance(part, fits.BinTableHDU | fits.TableHDU)]
            if not tables:
                raise InputError(f"{path}: holds no table; save the samples as one, a column a parameter")
            yield tables[0]


def _is_header(headings: list[Heading]) -> bool:
    """A cell that holds a separator is several names, split by the wrong one."""
    owners = {cell: cell.partition("_red_noise_")[0] for cell, _ in headings}  # these may hold underscores
    known = [cell for cell, owner in owners.items() if parse_common(cell) or parse_parameter(cell, [owner])]
    return bool(known) and not any(re.search(r"[,;|&\t]|_\S+ +\S+_", cell) for cell in known)
