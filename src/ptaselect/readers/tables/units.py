"""Units of time and angle, as tables spell them."""

import math
import re
from collections.abc import Mapping

from ptaselect.model.units import DAY, YEAR

#: Sizes in seconds, by a pattern of `letters`.
TIMES = {
    "ns|nsec|nanosec(ond)?s?": 1e-9,
    "us|usec|microsec(ond)?s?": 1e-6,
    "ms|msec|millisec(ond)?s?": 1e-3,
    "s|sec(ond)?s?": 1.0,
    "minutes?": 60.0,  # "min" more often means the least
    "h|hrs?|hours?": 3600.0,
    "d|days?|mjd": DAY,
    "wks?|weeks?": 7 * DAY,
    "months?": YEAR / 12,
    "yrs?|years?": YEAR,
}
#: Sizes in degrees.
ANGLES = {
    "deg(rees?)?": 1.0,
    "rad(ians?)?": 180 / math.pi,
    "h|hrs?|hours?|hourangle": 15.0,
    "arcmin": 1 / 60,
    "arcsec": 1 / 3600,
}
#: A position in three parts has no one unit.
SEXAGESIMAL_UNIT = "h+m+s+|d+m+s+"

_MULTIPLE = re.compile(r"(\d[\d.]*(?:e[+-]?\d+)?) (s|deg)")


def letters(text: str) -> str:
    """The letters and digits of `text` in lower case, without LaTeX's fonts, and with u for µ."""
    text = re.sub(r"\\(math|text)?(rm|it|bf)\b|\\text\b", "", text.casefold())
    return re.sub(r"[\W_]", "", text.replace("\u03bc", "u").replace(r"\mu", "u"))


def unit_size(unit: str, sizes: Mapping[str, float]) -> float | None:
    """The size of a unit such as "(µs)" or "1e-07 s", if it is one of `sizes`."""
    factor, name = 1.0, letters(unit).replace("j2000", "")
    if multiple := _MULTIPLE.fullmatch(unit):
        factor, name = float(multiple[1]), multiple[2]
    elif re.fullmatch(r"[\s()\[\]^]*(°|\\circ|\\arcdeg|\\degr)[\s()\[\]]*", unit):
        name = "deg"
    elif re.search(r"/\s*\S", unit):  # a rate, such as m/s
        return None
    return next((factor * size for pattern, size in sizes.items() if re.fullmatch(pattern, name)), None)


def is_unit(text: str) -> bool:
    return bool(
        unit_size(text, TIMES) or unit_size(text, ANGLES) or re.fullmatch(SEXAGESIMAL_UNIT, letters(text))
    )
