"""From `source`, `sources` and `frequency` to the sources that a question is about."""

import re
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from ptaselect.errors import InputError, listing, warn
from ptaselect.model.continuous import BAND, NamedSource
from ptaselect.options import Given, paths
from ptaselect.readers.tables.cells import parse_angle
from ptaselect.readers.tables.columns import SEXAGESIMAL, range_fault
from ptaselect.readers.tables.sources import read_sources
from ptaselect.readers.text import plain

#: A warning names up to so many rows.
MOST_NAMED = 40


def source_at(given: Any, flag: str) -> NamedSource | None:
    """From "RA,DEC", a pair, or an astropy SkyCoord."""
    if given is None or isinstance(given, NamedSource):
        return given
    if hasattr(given, "icrs"):
        given = given.icrs.ra.deg, given.icrs.dec.deg
    if isinstance(given, str):
        text = plain(given).strip()
        given = (
            text.split(",")
            if "," in text
            else re.split(r"\s+(?=[+-])" if len(text.split()) > 2 else r"\s+", text)
        )
    try:
        cells = [f"{cell:.12f}" if isinstance(cell, Real) else cell.strip() for cell in given]
        angles = [
            parse_angle(cell, unit) for cell, (_, unit) in zip(cells, SEXAGESIMAL.values(), strict=True)
        ]
    except (TypeError, ValueError, AttributeError):
        raise InputError(
            f"{flag}: this is no position; give RA,DEC in degrees, as in 35.798,42.992, or as in "
            "02:23:11.5,+42:59:30"
        ) from None
    for column, angle in zip(SEXAGESIMAL, angles, strict=True):
        if fault := range_fault(column, angle):
            raise InputError(f"{flag}: {fault}")
    return NamedSource(f"{angles[0] % 360:.2f},{angles[1]:+.2f}", angles[0] % 360, angles[1])


def sources_of(given: Given) -> tuple[NamedSource, ...]:
    """Empty if neither option is given. Only that of `source` may lack a frequency."""
    if given["source"] and given["sources"] is not None:
        raise InputError("--source: --sources names the sources too; give only one of them")
    if given["source"]:
        return (replace(given["source"], frequency=given["frequency"]),)
    if given["sources"] is None:
        return ()
    if len(tables := paths(given["sources"], "--sources")) != 1:
        raise InputError("--sources: give one table")
    return sources_in(tables[0], given["frequency"])


def sources_in(table: Path, frequency: float | None = None) -> tuple[NamedSource, ...]:
    """The rows within the band. `frequency` serves those that have none."""
    rows = read_sources(table, frequency)
    inside = [row for row in rows if BAND[0] * (1 - 1e-9) <= (row.frequency or 0) <= BAND[-1] * (1 + 1e-9)]
    if not inside:
        raise InputError(
            f"{table}: no row has a frequency from 1 to 100 nHz; add a column frequency with the wave's, in "
            "Hz, or give --frequency"
        )
    if unknown := [row.name for row in rows if not row.frequency]:
        warn(f"{table}: left out for want of a frequency: {listing(unknown, MOST_NAMED)}")
    if outside := [
        f"{r.name} ({r.frequency * 1e9:.3g} nHz)" for r in rows if r.frequency and r not in inside
    ]:
        warn(f"{table}: left out as outside the band from 1 to 100 nHz: {listing(outside, MOST_NAMED)}")
    return tuple(inside)
