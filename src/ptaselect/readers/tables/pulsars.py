"""Tables of pulsars, one row each."""

import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ptaselect.errors import InputError, InputWarning
from ptaselect.model.pulsar import INTRINSIC_FREQUENCIES, TABLE_END, NoiseProcess, Pulsar, tabulated_pulsar
from ptaselect.model.sky import unit_vector
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import DAY, MICROSECOND, YEAR, Floats
from ptaselect.readers.bundled import bundled_tables
from ptaselect.readers.frames import misplacement
from ptaselect.readers.remarks import listing
from ptaselect.readers.tables.cells import parse_sexagesimal
from ptaselect.readers.tables.delimited import NoHeaderError, Row, Sheet, read_sheet
from ptaselect.readers.tables.headings import (
    KNOWN_COLUMNS,
    RANGES,
    RED_COLUMNS,
    SEXAGESIMAL,
    column_name,
    range_fault,
)

MAX_PULSARS = 5000
MAX_TOAS = 20_000_000
MAX_NAME_LENGTH = 100

_NOISE_HEADING = re.compile(r"red|^rn|_rn$|gamma|amp|log|^dm_|efac|equad|ecorr|jitter|noise|chrom")


@dataclass(frozen=True, eq=False)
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


def read_table(
    path: Path,
    constants: Mapping[str, float] | None = None,
    skip_unreadable: bool = False,
    headings: Mapping[str, str] | None = None,
) -> list[TableRow]:
    """A table's rows. `constants` set or override whole columns."""
    constants = constants or {}
    sheet = pulsar_sheet(path, headings)
    require_columns(str(path), {*sheet.columns, *constants})
    unused = [column for column in sheet.columns if column not in KNOWN_COLUMNS]
    if suspects := [column for column in unused if _NOISE_HEADING.search(column)]:
        _warn(f"{path}: did not use {', '.join(suspects)}; a table's noise is rms_us, red_log10_a, red_gamma")
    notes = (f"columns not used: {', '.join(unused)}",) if unused else ()
    rows, overruled = [], []
    for row in _without_totals(sheet.rows):
        with skipping(skip_unreadable):
            values = _values(row, constants)
            rows.append(table_row(pulsar_name(row), row.place, values, notes))
            if (
                abs(values.get("cadence_days", 0) * DAY / rows[-1].cadence - 1) > 0.1
                and "cadence_days" in values
            ):
                overruled.append(rows[-1].name)
    if overruled:
        _warn(
            f"{path}: n_toas and cadence_days disagree in {len(overruled)} rows, first for {overruled[0]}; "
            "n_toas was used"
        )
    if path not in bundled_tables().values():
        _check_positions(path, rows)
    return rows


def read_column(path: Path, column: str, headings: Mapping[str, str] | None = None) -> dict[str, float]:
    """Any numeric column, such as a cost, by pulsar name. The table needs no other column but `name`."""
    key = column_name(column, headings)
    try:
        sheet = read_sheet(
            path,
            lambda header: "name" in header and key in header,
            expected="",
            max_rows=MAX_PULSARS,
            column_name=lambda heading: column_name(heading, headings),
            optional=RED_COLUMNS,
        )
    except NoHeaderError:
        raise InputError(
            f"{path}: no header has the columns name and {column}; add the column, or name another"
        ) from None
    values: dict[str, float] = {}
    for row in _without_totals(sheet.rows):
        name, value = pulsar_name(row), row.number(key, grouped=True)
        if name in values:
            raise InputError(f"{row.place}: {name} is listed twice; remove one row")
        if value is not None:
            values[name] = value
    return values


def pulsar_sheet(path: Path, headings: Mapping[str, str] | None = None) -> Sheet:
    """A table's cells under our column names."""

    def is_header(header: list[str]) -> bool:
        """A title or comment may mention a column or two among its other words."""
        known = len(set(header) & set(KNOWN_COLUMNS))
        return known >= 5 or (known >= 3 and (2 * known >= len(header) or header[0] == "name"))

    return read_sheet(
        path,
        is_header,
        expected="name, ra_deg, dec_deg, rms_us, span_yr, and cadence_days or n_toas",
        max_rows=MAX_PULSARS,
        column_name=lambda heading: column_name(heading, headings),
        optional=RED_COLUMNS,
    )


def require_columns(source: str, columns: Collection[str]) -> None:
    """Refuse a table that lacks a column."""
    needs = ["name", "ra_deg or raj", "dec_deg or decj", "rms_us", "span_yr", "cadence_days or n_toas"]
    if any(column in columns for column in RED_COLUMNS):
        needs += RED_COLUMNS
    missing = [need for need in needs if not any(column in columns for column in need.split(" or "))]
    if missing:
        raise InputError(f"{source}: no column {', no column '.join(missing)}; add or rename columns")


def pulsar_name(row: Row) -> str:
    """The row's name, less a leading "PSR"."""
    name = re.sub(r"^PSR\s*(?=[BJ]\d)", "", row.text("name")).replace("$-$", "-").replace("$+$", "+")
    if not name or len(name) > MAX_NAME_LENGTH or not name.isprintable():
        raise InputError(f"{row.place}, column name: give 1 to {MAX_NAME_LENGTH} printable characters")
    return name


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
    position = unit_vector(values["ra_deg"], values["dec_deg"])
    red = PowerLaw(values["red_log10_a"], values["red_gamma"]) if has_red else None
    return TableRow(name, place, position, values["rms_us"] * MICROSECOND, span, cadence, red, notes)


@contextmanager
def skipping(skip_unreadable: bool) -> Iterator[None]:
    """Turn an InputError into a warning, if the user chose to go on without what cannot be read."""
    try:
        yield
    except InputError as error:
        if not skip_unreadable:
            raise
        _warn(f"skipped {error}")


def _check_positions(path: Path, rows: list[TableRow]) -> None:
    """Hours or radians taken for degrees, other frames and lost signs all pass the range check."""
    far = [f"{row.name} ({found.detail})" for row in rows for found in misplacement(row.name, row.position)]
    if far:
        _warn(
            f"{path}: positions, used as given, are far from those that the names spell, for "
            f"{listing(far, 3)}; check their signs, and that they are J2000 RA and Dec in the heading's unit"
        )


def _without_totals(rows: list[Row]) -> Iterator[Row]:
    for row in rows:
        if re.fullmatch(
            r"((grand )?totals?|sum|mean|average|median):?", row.cells.get("name", ""), re.IGNORECASE
        ):
            _warn(f"{row.place}: passed over as a summary of the other rows")
        else:
            yield row


def _values(row: Row, constants: Mapping[str, float]) -> dict[str, float]:
    """The row's numbers, without its blanks."""
    overridden = {
        *constants,
        *(["n_toas", "cadence_days"] if {"n_toas", "cadence_days"} & {*constants} else []),
    }
    if all(row.text(column).lower() in ("", "nan") for column in RED_COLUMNS):
        overridden.update(RED_COLUMNS)  # NumPy writes a pair of blanks as NaN
    cells = {column: row.number(column, column == "n_toas") for column in RANGES if column not in overridden}
    values = {column: value for column, value in cells.items() if value is not None} | dict(constants)
    for column, (other, degrees) in SEXAGESIMAL.items():
        if column not in values and row.text(other):
            try:
                values[column] = degrees * parse_sexagesimal(row.text(other))
            except ValueError as error:
                raise InputError(f"{row.place}, column {other}: {error}") from None
    if values.get("red_gamma", 0) < 0:
        values["red_gamma"] *= -1
        _warn(f"{row.place}: red_gamma is negative; read as {values['red_gamma']:g}, a red spectrum")
    return values


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
