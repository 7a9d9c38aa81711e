"""Finding a table of pulsars in a file, and saying which of its columns are missing or unused."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from ptaselect.errors import InputError, listing, warn
from ptaselect.readers.tables.columns import COLUMNS, DATE_COLUMNS, RED_COLUMNS, SETTABLE
from ptaselect.readers.tables.grid import Heading, NoHeaderError, Wanted
from ptaselect.readers.tables.headings import (
    column_names,
    is_heading,
    likely_heading,
    split_constants,
    suggestion,
)
from ptaselect.readers.tables.sheet import Row, Sheet, read_sheet
from ptaselect.readers.tables.units import letters

MAX_PULSARS = 5000
MAX_NAME_LENGTH = 100
MAX_GUESSED_COLUMNS = 100

_EXPECTED = "name, ra_deg, dec_deg, rms_us, span_yr, and cadence_days or n_toas"
_NOISE_HEADING = re.compile(r"red|^rn|_rn$|gamma|amp|log|^dm_|efac|equad|ecorr|jitter|noise|chrom")
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|median):?", re.IGNORECASE)
#: Errors and references, as psrqpy and CDS head them.
_BY_THE_WAY = re.compile(r".*_(err|ref)|[er]_.*")


def pulsar_sheet(path: Path, headings: Mapping[str, str] | None = None, loosely: bool = False) -> Sheet:
    """A table's cells under our column names. `loosely` takes a header whose meaning can only be guessed."""
    given, _ = split_constants(headings or {})
    naming = partial(column_names, given=given)

    def is_header(header: list[Heading]) -> bool:
        """A title or comment may mention a column or two among its other words."""
        names = naming(header)
        known = len({*names} - {""})
        return known >= 5 or (known >= 3 and (2 * known >= len(header) or names[0] == "name"))

    def may_be_header(header: list[Heading]) -> bool:
        if len(header) > MAX_GUESSED_COLUMNS:
            return False
        guessed = {likely_heading(column, header) for column in COLUMNS}
        return len({h for h, name in zip(header, naming(header), strict=True) if name or h in guessed}) >= 3

    try:
        return read_sheet(path, Wanted(is_header, _EXPECTED, MAX_PULSARS), naming, RED_COLUMNS)
    except NoHeaderError:
        if not loosely:
            raise
    return read_sheet(path, Wanted(may_be_header, _EXPECTED, MAX_PULSARS), naming, RED_COLUMNS)


def missing_columns(columns: Collection[str]) -> list[list[str]]:
    """For each thing that is missing, the columns that can give it."""
    needs = ["name", "ra_deg or raj", "dec_deg or decj", "rms_us", "span_yr", "cadence_days or n_toas"]
    if any(column in columns for column in RED_COLUMNS):
        needs += RED_COLUMNS
    have = {*columns, *(["span_yr"] if {*DATE_COLUMNS} <= {*columns} else [])}
    return [need.split(" or ") for need in needs if have.isdisjoint(need.split(" or "))]


def require_columns(source: str, columns: Collection[str], others: Sequence[Heading]) -> None:
    """Refuse a table that lacks a column, and say which of its `others` may be meant."""
    faults, others, remedy = [], [heading for heading in others if heading.text != "#"], ""
    for choices in missing_columns(columns):
        faults.append(f"no column {' or '.join(choices)}")
        if likely := [(column, found) for column in choices if (found := likely_heading(column, others))]:
            others.remove(likely[0][1])
            faults[-1] += f" ({suggestion(*likely[0])})"
        elif not remedy:
            value = ", or one number for all rows" if choices[0] in SETTABLE else ""
            remedy = f"; add it, or give --column {choices[0]}= with its heading{value}"
    if faults:
        raise InputError(f"{source}: {', '.join(faults)}{remedy}")


def unused_columns(path: Path, sheet: Sheet, given: Mapping[str, str]) -> list[str]:
    """The headings that are not used, with a warning of those that the user may think are."""
    for ours, theirs in given.items():
        # A table of costs may be the one that calls its names otherwise.
        if letters(ours) != "name" and not any(is_heading(theirs, h) for h in sheet.columns.values()):
            warn(f"{path}: has no heading {theirs}, so --column {ours} does not apply to it")
    unused = [heading.text for heading in sheet.others if heading.text != "#"]
    suspects = [
        t for t in unused if _NOISE_HEADING.search(t.lower()) and not _BY_THE_WAY.fullmatch(t.lower())
    ]
    if suspects:
        others = [Heading(text) for text in suspects]
        likely = [(c, likely_heading(c, others)) for c in RED_COLUMNS if c not in sheet.columns]
        options = [f"--column {column}={found.text}" for column, found in likely if found]
        remedy = f", so for red noise add {' '.join(options)}" if len(options) == 2 else ""
        warn(
            f"{path}: did not use {listing(suspects)}; "
            f"a table's noise is rms_us, red_log10_a, red_gamma{remedy}"
        )
    return unused


def pulsar_name(row: Row) -> str:
    """The row's name, less a leading "PSR"."""
    name = re.sub(r"^PSR\s*(?=[BJ]\d)", "", row.text("name")).replace("$-$", "-").replace("$+$", "+")
    if not name or len(name) > MAX_NAME_LENGTH or not name.isprintable():
        raise InputError(f"{row.place}, column name: give 1 to {MAX_NAME_LENGTH} printable characters")
    return name


def without_totals(rows: list[Row]) -> Iterator[Row]:
    for row in rows:
        if _SUMMARY.fullmatch(row.cells.get("name", "")):
            warn(f"{row.place}: passed over as a summary of the other rows")
        else:
            yield row
