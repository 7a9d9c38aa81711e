"""astropy's tables as grids. Import it only within `through_astropy`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units
from astropy.coordinates import SkyCoord
from astropy.table import Table
from astropy.time import Time

from ptaselect.errors import InputError
from ptaselect.readers.tables.grid import Grid, Heading, Record, Wanted
from ptaselect.readers.text import plain

#: CDS gives a position in parts. Declination has its sign apart, for the sake of -00.
_PARTS = {"RAJ": ("", "RAh", "RAm", "RAs"), "DECJ": ("DE-", "DEd", "DEm", "DEs")}


def grid_among(path: Path, tables: list[Table], wanted: Wanted) -> Grid:
    """The one of a file's tables that has the wanted header."""
    grids = []
    for table in tables:
        wanted.check_rows(path, len(table))
        columns = dict(_columns(table))
        if wanted.is_header(list(columns)):
            rows = enumerate(zip(*columns.values(), strict=True), 1)
            records = [Record(f"{path}, row {number}", list(cells)) for number, cells in rows]
            grids.append(Grid(str(path), list(columns), records, decimal="."))
    if len(grids) > 1:
        raise InputError(f"{path}: {len(grids)} of its tables fit; keep one table in a file")
    if not grids:
        raise wanted.not_found(path)
    return grids[0]


def _columns(table: Table) -> Iterator[tuple[Heading, list[str]]]:
    joined: set[str] = set()
    for name, parts in _PARTS.items():
        if {*parts[:3]} - {""} <= {*table.colnames}:
            joined.update(parts)
            cells = (_cells(table[part]) if part in table.colnames else [""] * len(table) for part in parts)
            rows = zip(*cells, strict=True)
            yield Heading(name), [sign + ":".join(rest).rstrip(":") for sign, *rest in rows]
    for name, column in table.columns.items():
        if isinstance(column, SkyCoord):
            yield Heading("RA", "deg"), _cells(column.icrs.ra.deg)
            yield Heading("Dec", "deg"), _cells(column.icrs.dec.deg)
        elif isinstance(column, Time):
            yield Heading(name, "MJD"), _cells(column.mjd)
        elif name not in joined:
            yield Heading(plain(name), _unit(getattr(column, "unit", None))), _cells(column)


def _cells(column: Any) -> list[str]:
    """As text, with "" for what is masked or NaN."""
    values = np.asarray(column)
    if values.ndim != 1:
        return ["an array"] * len(values)
    blank = np.broadcast_to(getattr(column, "mask", False), values.shape)
    texts = (value.decode(errors="replace") if isinstance(value, bytes) else str(value) for value in values)
    return [
        "" if gap or text == "nan" else plain(text).strip() for text, gap in zip(texts, blank, strict=True)
    ]


def _unit(unit: Any) -> str:
    """A time or an angle as a multiple of the second or the degree. Hours may be either."""
    if unit is None or unit == units.hour:
        return "" if unit is None else "h"
    for base in (units.s, units.deg):
        if unit.is_equivalent(base):
            return f"{float(unit.to(base))!r} {base}"
    return str(unit)
