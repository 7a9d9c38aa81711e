"""The columns of a pulsar table: their spellings, and the values that they can hold."""

import re
from collections.abc import Iterable, Mapping

from ptaselect.errors import InputError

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
RED_COLUMNS = ("red_log10_a", "red_gamma")
#: Columns that give a coordinate in sexagesimal form, with the degrees in their unit.
SEXAGESIMAL = {"ra_deg": ("raj", 15.0), "dec_deg": ("decj", 1.0)}

# Headings are compared in lower case, without spaces or punctuation.
_SPELLINGS = {
    "name": "name|psr|psrj|pulsar|jname|psrname|pulsarname",
    "ra_deg": "raj?(2000)?deg(rees)?|rajd",
    "dec_deg": "decj?(2000)?deg(rees)?|decjd",
    "raj": "raj?(2000)?(hms|hhmmss)?",
    "decj": "dec?j?(2000)?(dms|ddmmss)?",
    "rms_us": "rms(us|microseconds)",
    "span_yr": "(t|time)?span(yrs?|years)",
    "cadence_days": "cadence(d|days?)",
    "n_toas": "ntoas?",
    "red_log10_a": "(red|rednoise|rn)log10a",
    "red_gamma": "(red|rednoise|rn)gamma",
}
KNOWN_COLUMNS = tuple(_SPELLINGS)


def heading_pairs(given: Iterable[str]) -> dict[str, str]:
    """The values of `--column`, such as "rms_us=sigma"."""
    pairs: dict[str, str] = {}
    for text in given:
        ours, equals, theirs = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"--column: {text!r} has no =; give our name and yours, such as rms_us=sigma")
        if pairs.setdefault(ours, theirs) != theirs:
            raise InputError(f"--column: {ours} is given twice; keep one")
    return pairs


def checked_headings(given: object, option: str) -> dict[str, str]:
    """What the user's tables call our columns."""
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not all(isinstance(x, str) for pair in given.items() for x in pair):
        raise InputError(f"{option}: give each of our columns with your heading, such as rms_us with sigma")
    for ours in given:
        if column_name(ours) not in KNOWN_COLUMNS:
            raise InputError(f"{option}: {ours} is not a column; use one of {', '.join(KNOWN_COLUMNS)}")
    return dict(given)


def column_name(heading: str, headings: Mapping[str, str] | None = None) -> str:
    """Our name for a heading such as "RMS (µs)". Any other heading comes back in lower case."""
    lower = heading.strip().casefold()
    for ours, theirs in (headings or {}).items():
        if theirs.casefold() == lower:
            return column_name(ours)
    letters = re.sub(r"[\W_]", "", lower.replace("\u03bc", "u").replace(r"\mu", "u"))
    return next((name for name, spelling in _SPELLINGS.items() if re.fullmatch(spelling, letters)), lower)


def range_fault(column: str, value: float) -> str | None:
    """Why a column cannot hold this value, if it cannot."""
    low, high = RANGES[column]
    if not low <= value <= high:
        return f"{value:g} is not between {low:g} and {high:g}; check its sign and unit"
    if column == "n_toas" and value != int(value):
        return f"{value:g} is not a whole number; correct it"
    return None
