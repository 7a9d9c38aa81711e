"""Tables of candidate binaries, one row each."""

import re
from dataclasses import dataclass
from pathlib import Path

from ptaselect.errors import InputError
from ptaselect.model.continuous import NamedSource, binary_strain
from ptaselect.model.cosmology import luminosity_distance, redshift_at
from ptaselect.model.units import MEGAPARSEC, SOLAR_MASS
from ptaselect.readers.tables.cells import parse_angle
from ptaselect.readers.tables.columns import SEXAGESIMAL, range_fault
from ptaselect.readers.tables.grid import Heading, Wanted
from ptaselect.readers.tables.headings import meaning
from ptaselect.readers.tables.pulsar_sheets import MAX_NAME_LENGTH, without_totals
from ptaselect.readers.tables.sheet import Row, read_sheet
from ptaselect.readers.tables.units import letters

MAX_SOURCES = 5000
#: Headings of the name, the preferred first.
NAMES = ("name", "target", "source(name)?", "object(name)?", "galaxy", "candidate", "(main)?id")
#: With this many rows, right ascensions without a unit that all lie below 24 are more likely hours.
SUSPICIOUS_ROWS = 4


@dataclass(frozen=True)
class Quantity:
    """A column that may also be given as its log10. Patterns match a heading's `letters`."""

    stem: str
    units: dict[str, float]  #: the first is that of a heading without one, and of the limits
    limits: tuple[float, float]
    unit: str = ""


QUANTITIES = {
    "frequency": Quantity(
        "(gw)?freq(uency)?(gw)?|fgw|f", {"hz": 1, "nhz": 1e-9, "uhz": 1e-6}, (1e-14, 1e-2), "Hz"
    ),
    "chirp_mass": Quantity(
        "mc|mchirp|chirpmass", {"m(sun|sol|odot)|solmass": 1}, (1e3, 1e12), "solar masses"
    ),
    "distance": Quantity(
        "(lum(inosity)?)?dist(ance)?|dl", {"mpc": 1, "gpc": 1e3, "kpc": 1e-3}, (1e-3, 3e5), "Mpc"
    ),
    "redshift": Quantity("redshift|z", {"": 1}, (-0.01, 20)),
    "strain": Quantity("strain|h0?", {"": 1}, (1e-25, 1e-9)),
}


def read_sources(path: Path, frequency: float | None = None) -> list[NamedSource]:
    """A source has a strain if its row gives one, or a chirp mass with a distance or a redshift.

    `frequency` serves the rows that have none.
    """
    wanted = Wanted(
        lambda header: {"ra_deg", "dec_deg"} <= {*_naming(header)}, "name, ra, dec and frequency", MAX_SOURCES
    )
    sheet = read_sheet(path, wanted, _naming, QUANTITIES)
    forms = {column: _form(heading) for column, heading in sheet.columns.items()}
    rows = list(without_totals(sheet.rows))
    if (
        frequency
        and "frequency" in forms
        and all(_value(row, "frequency", forms["frequency"]) for row in rows)
    ):
        raise InputError(f"--frequency: every row of {path} has its own; leave the option out")
    sources = [_source(row, forms, number, frequency) for number, row in enumerate(rows, 1)]
    is_bare = forms["ra_deg"].scale is None and all(re.fullmatch(r"[\d.,]+", r.text("ra_deg")) for r in rows)
    if is_bare and len(rows) >= SUSPICIOUS_ROWS and max(source.ra_deg for source in sources) <= 24:
        raise InputError(
            f"{path}, column {sheet.columns['ra_deg'].text}: every value is below 24, so they may be hours; "
            "head the column ra_deg or ra_hours"
        )
    return sources


@dataclass(frozen=True)
class _Form:
    """What a heading says of its column."""

    column: str = ""
    scale: float | None = None  #: to our unit. An angle without one is in degrees or sexagesimal
    is_log: bool = False
    rank: float = 0  #: of several headings for one column, the lowest counts


def _form(heading: Heading) -> _Form:
    text = letters(heading.text + heading.unit)
    for rank, stem in enumerate(NAMES):
        if re.fullmatch(stem, text):
            return _Form("name", rank=rank)
    for column, (sexagesimal, _) in SEXAGESIMAL.items():
        if (known := meaning(heading, {})) and known.column == sexagesimal:
            return _Form(column, rank=known.rank + 1)
        if known and known.column == column and known.scale:
            return _Form(column, known.scale, rank=known.rank)
    for column, quantity in QUANTITIES.items():
        for unit, scale in ({"": 1} | quantity.units).items():
            if found := re.fullmatch(f"(?P<log>log10|log|lg)?(?:{quantity.stem})(?:{unit})", text):
                return _Form(column, scale, bool(found["log"]), rank=len(found[0]) == 1)
    return _Form()


def _naming(header: list[Heading]) -> list[str]:
    forms = list(map(_form, header))
    return [f.column * (f.rank == min(g.rank for g in forms if g.column == f.column)) for f in forms]


def _source(row: Row, forms: dict[str, _Form], number: int, frequency: float | None) -> NamedSource:
    name = row.text("name") or f"row {number}"
    if len(name) > MAX_NAME_LENGTH or not name.isprintable():
        raise InputError(f"{row.place}, column name: give 1 to {MAX_NAME_LENGTH} printable characters")
    values = {column: _value(row, column, forms[column]) for column in QUANTITIES if column in forms}
    own, mass, distance, redshift, strain = map(values.get, QUANTITIES)
    frequency = own or frequency
    if frequency and mass and not strain and (distance or (redshift or 0) > 0):
        seconds = distance * MEGAPARSEC if distance else luminosity_distance(redshift or 0)
        stretch = 1 + (redshift_at(seconds) if redshift is None else redshift)
        strain = binary_strain(stretch * mass * SOLAR_MASS, seconds, frequency)
    ra_deg, dec_deg = (_angle(row, column, forms[column].scale) for column in SEXAGESIMAL)
    return NamedSource(name, ra_deg % 360, dec_deg, frequency, strain)


def _angle(row: Row, column: str, scale: float | None) -> float:
    try:
        value = parse_angle(row.text(column), SEXAGESIMAL[column][1], scale, row.decimal)
        if fault := range_fault(column, value):
            raise ValueError(fault)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{row.place}, column {column.removesuffix('_deg')}: {error}") from None
    return value


def _value(row: Row, column: str, form: _Form) -> float | None:
    """In the quantity's first unit. NumPy and pandas write a blank as NaN."""
    if row.text(column).lower() == "nan" or (number := row.number(column)) is None:
        return None
    value, (low, high) = (
        (form.scale or 1) * (10 ** min(number, 99) if form.is_log else number),
        QUANTITIES[column].limits,
    )
    if not low <= value <= high:
        raise InputError(
            f"{row.place}, column {column}: {value:g} is not between {low:g} and "
            f"{f'{high:g} {QUANTITIES[column].unit}'.rstrip()}; if it has another unit or is a logarithm, "
            "say so in the heading, as in frequency_nhz or log10_mc"
        )
    return value
