"""Tables of pulsars, one row each."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ptaselect.errors import InputError, listing, warn
from ptaselect.model.pulsar import INTRINSIC_FREQUENCIES, TABLE_END, NoiseProcess, Pulsar, tabulated_pulsar
from ptaselect.model.sky import unit_vector
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import DAY, MICROSECOND, YEAR, Floats
from ptaselect.readers.bundled import bundled_tables
from ptaselect.readers.frames import misplacement
from ptaselect.readers.names import canonical_name
from ptaselect.readers.skipping import Skipped
from ptaselect.readers.tables.cells import parse_sexagesimal
from ptaselect.readers.tables.columns import DATE_COLUMNS, RANGES, RED_COLUMNS, SEXAGESIMAL, range_fault
from ptaselect.readers.tables.headings import meaning, split_constants
from ptaselect.readers.tables.pulsar_sheets import (
    pulsar_name,
    pulsar_sheet,
    require_columns,
    unused_columns,
    without_totals,
)
from ptaselect.readers.tables.sheet import Row

MAX_TOAS = 20_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class TableRow:
    """A pulsar as a table describes it, before it has TOAs. Times are in s."""

    name: str
    source: str
    position: Floats
    rms: float
    span: float
    cadence: float
    red: PowerLaw | None = None
    notes: tuple[str, ...] = ()
    timing_model: str = "spin+annual"
    red_frequencies: int = INTRINSIC_FREQUENCIES

    @property
    def n_toas(self) -> int:
        return round(self.span / self.cadence) + 1

    def pulsar(self, end: float = TABLE_END) -> Pulsar:
        """The row as evenly spaced TOAs that finish at `end`."""
        processes = () if self.red is None else (NoiseProcess("red", self.red, 0.0, self.red_frequencies),)
        return tabulated_pulsar(
            self.name, self.position, self.rms, self.span, self.n_toas, processes, self.timing_model, end
        )


def read_new_pulsars(path: Path, headings: Mapping[str, str]) -> list[TableRow]:
    """The rows of pulsars that are yet to be timed. A span is needed only to turn `n_toas` into a cadence."""
    columns = pulsar_sheet(path, headings, loosely=True).columns
    rows = read_table(path, {} if "n_toas" in columns else {"span_yr": 10}, headings=headings)
    names = [canonical_name(row.name) for row in rows]
    for index, row in enumerate(rows):
        if names.index(names[index]) < index:
            raise InputError(f"{row.source}: {row.name} is listed twice; remove one row")
    return rows


def read_table(
    path: Path,
    constants: Mapping[str, float] | None = None,
    skipped: Skipped | None = None,
    headings: Mapping[str, str] | None = None,
) -> list[TableRow]:
    """A table's rows. `constants` set or override whole columns, and `headings` are checked ones."""
    given, values_for_all = split_constants(headings or {})
    constants = {**values_for_all, **(constants or {})}
    sheet = pulsar_sheet(path, given, loosely=True)
    require_columns(str(path), {*sheet.columns, *constants}, sheet.others)
    unused = unused_columns(path, sheet, given)
    notes: tuple[str, ...] = (f"columns not used: {listing(unused, 20)}",) if unused else ()
    scales = {known.column: known.scale or 1 for h in sheet.columns.values() if (known := meaning(h, given))}
    notes += tuple(
        f"{column} is {sheet.columns[column].text} × {scale:.6g}"
        for column, scale in scales.items()
        if scale != 1
    )
    if "rms_us" not in constants and sheet.columns["rms_us"].text.upper() == "TRES":
        warn(f"{path}: TRES is taken for the white noise of one TOA, but is a timing fit's whole RMS")
    rows, overruled = [], []
    for row in without_totals(sheet.rows):
        with (skipped or Skipped(False)).guard(is_row=True):
            values = _values(row, constants, scales)
            rows.append(table_row(pulsar_name(row), row.place, values, notes))
            if "cadence_days" in values and abs(values["cadence_days"] * DAY / rows[-1].cadence - 1) > 0.1:
                overruled.append(rows[-1].name)
    if overruled:
        warn(
            f"{path}: n_toas and cadence_days disagree in {len(overruled)} rows, first for {overruled[0]}; "
            "n_toas was used"
        )
    if path not in bundled_tables().values():
        _check_positions(path, rows)
    return rows


def table_row(name: str, place: str, values: Mapping[str, float], notes: tuple[str, ...] = ()) -> TableRow:
    """A row from its numeric columns. Where it has both, n_toas counts and cadence_days does not."""
    needed = ["ra_deg", "dec_deg", "rms_us", "span_yr", "n_toas" if "n_toas" in values else "cadence_days"]
    has_red = any(column in values for column in RED_COLUMNS)
    for column in [*needed, *(RED_COLUMNS if has_red else ())]:
        if column not in values:
            raise InputError(f"{place}, column {column}: {name} has no value; fill it in")
        if fault := range_fault(column, values[column]):
            raise InputError(f"{place}, column {column}: {fault}")
    span = values["span_yr"] * YEAR
    cadence = span / (values["n_toas"] - 1) if "n_toas" in values else values["cadence_days"] * DAY
    if "n_toas" in values and "cadence_days" in values:
        notes += ("n_toas was used, and cadence_days was not",)
    return TableRow(
        name=name,
        source=place,
        position=unit_vector(values["ra_deg"], values["dec_deg"]),
        rms=values["rms_us"] * MICROSECOND,
        span=span,
        cadence=cadence,
        red=PowerLaw(values["red_log10_a"], values["red_gamma"]) if has_red else None,
        notes=notes,
    )


def _check_positions(path: Path, rows: list[TableRow]) -> None:
    """Hours or radians taken for degrees, other frames and lost signs all pass the range check."""
    far = [f"{row.name} ({found.detail})" for row in rows for found in misplacement(row.name, row.position)]
    if far:
        warn(
            f"{path}: positions, used as given, are far from those that the names spell, for "
            f"{listing(far, 3)}; check their signs, and that they are J2000 RA and Dec in the heading's unit"
        )


def _values(row: Row, constants: Mapping[str, float], scales: Mapping[str, float]) -> dict[str, float]:
    """The row's numbers, without its blanks."""
    overridden = set(constants)
    if overridden & {"n_toas", "cadence_days"}:
        overridden |= {"n_toas", "cadence_days"}
    if all(row.text(column).lower() in ("", "nan") for column in RED_COLUMNS):
        overridden.update(RED_COLUMNS)  # NumPy writes a pair of blanks as NaN
    cells = {column: _number(row, column, scales) for column in RANGES if column not in overridden}
    values = {column: value for column, value in cells.items() if value is not None} | dict(constants)
    if "span_yr" not in values and all(row.text(column) for column in DATE_COLUMNS):
        start, finish = (_number(row, column, scales) or 0 for column in DATE_COLUMNS)
        for column, date in zip(DATE_COLUMNS, (start, finish), strict=True):
            if fault := range_fault(column, date):
                raise InputError(f"{row.place}, column {column}: {fault}")
        values["span_yr"] = (finish - start) * DAY / YEAR
    for column, (other, degrees) in SEXAGESIMAL.items():
        if column not in values and row.text(other):
            try:
                in_degrees = re.search("[d°º]", row.text(other))
                values[column] = (1 if in_degrees else degrees) * parse_sexagesimal(row.text(other))
            except ValueError as error:
                raise InputError(f"{row.place}, column {other}: {error}") from None
    if values.get("red_gamma", 0) < 0:
        values["red_gamma"] *= -1
        warn(f"{row.place}: red_gamma is negative; read as {values['red_gamma']:g}, a red spectrum")
    return values


def _number(row: Row, column: str, scales: Mapping[str, float]) -> float | None:
    """A cell in our unit. A declination in degrees or a right ascension in hours may be sexagesimal too."""
    scale = scales.get(column, 1)
    if column in SEXAGESIMAL and scale == SEXAGESIMAL[column][1] and ":" in row.text(column):
        with suppress(ValueError):
            return scale * parse_sexagesimal(row.text(column))
    number = row.number(column, column == "n_toas")
    return None if number is None else number * scale
