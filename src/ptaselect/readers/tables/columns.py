"""The columns of a pulsar table: their spellings, their units, and the values that they can hold."""

from collections.abc import Mapping
from dataclasses import dataclass

from ptaselect.readers.tables.units import ANGLES, SEXAGESIMAL_UNIT, TIMES


@dataclass(frozen=True)
class Column:
    """Patterns match a heading's `letters`."""

    stems: tuple[str, ...]  #: its headings less their units, the preferred first
    hint: str  #: headings that may mean it, and are only suggested
    unit: str = ""

    @property
    def sizes(self) -> Mapping[str, float]:
        return {} if not self.unit else ANGLES if self.unit == "degrees" else TIMES

    @property
    def suffixes(self) -> list[str]:
        """The units that may end a heading. RAh is only the whole hours of a CDS table."""
        if self.sizes is ANGLES:
            return [*(f"(?!h$)(?:{unit})" for unit in ANGLES), SEXAGESIMAL_UNIT]
        return list(self.sizes)


_RED = "(?:red|rednoise|rn)"
COLUMNS = {
    "name": Column(
        ("psrj", "jname", "name|psr|pulsar|psrname|pulsarname", "psrb|bname"),
        "source.*|object.*|target|.*name|id|mainid|psr.*",
    ),
    "ra_deg": Column(("raj?(2000)?|rajd", "raicrs|rightascension(j2000)?"), "alpha.*|ra[a-z]?", "degrees"),
    "dec_deg": Column(("dec?j?(2000)?|decjd", "dec?icrs|declination(j2000)?"), "delta.*|decl.*", "degrees"),
    "raj": Column((), "alpha.*"),
    "decj": Column((), "delta.*|decl.*"),
    "rms_us": Column(("rms", "tres"), ".*(rms|sigma|toaerr|toaunc|precision|white|resid).*|wn|sig", "µs"),
    "span_yr": Column(("(t|time)?span",), ".*(span|baseline|duration|length|years).*|t|tobs|tyr", "years"),
    "start_mjd": Column(("start",), "(mjd)?(start|first|begin).*", "MJD"),
    "finish_mjd": Column(("finish",), "(mjd)?(finish|last|end).*", "MJD"),
    "cadence_days": Column(("cadence",), ".*(cadence|interval).*|cad|dt|deltat", "days"),
    "n_toas": Column(("ntoas?",), "(n|no|num|number)(of)?(toa|obs|epoch|point).*|toas|n"),
    "red_log10_a": Column((f"{_RED}log10a",), "(?!dm|chrom).*(log(10)?a(red|rn)?|amp.*)|a(red|rn)"),
    "red_gamma": Column((f"{_RED}gamma",), "(?!dm|chrom).*(gam|slope|index|idx).*"),
}
#: Each numeric column's lowest and highest value. Beyond them, the unit or the sign is wrong.
RANGES = {
    "ra_deg": (-180.0, 360.0),
    "dec_deg": (-90.0, 90.0),
    "rms_us": (1e-4, 1e6),
    "span_yr": (0.01, 200.0),
    "cadence_days": (1e-3, 3650.0),
    "n_toas": (2.0, 1e6),
    "red_log10_a": (-30.0, -8.0),
    "red_gamma": (0.0, 15.0),
}
#: The columns that can have one value for all rows.
SETTABLE = [column for column in RANGES if column not in ("ra_deg", "dec_deg")]
RED_COLUMNS = ("red_log10_a", "red_gamma")
#: Together they stand for span_yr.
DATE_COLUMNS = ("start_mjd", "finish_mjd")
#: Columns that give a coordinate in sexagesimal form, with the degrees in their unit.
SEXAGESIMAL = {"ra_deg": ("raj", 15.0), "dec_deg": ("decj", 1.0)}


def range_fault(column: str, value: float) -> str | None:
    """Why a column cannot hold this value, if it cannot."""
    low, high = RANGES.get(column, (30_000, 100_000))  # the others are dates
    if not low <= value <= high:
        return f"{value:g} is not between {low:g} and {high:g}; check its sign and unit"
    if column == "n_toas" and value != int(value):
        return f"{value:g} is not a whole number; correct it"
    return None
