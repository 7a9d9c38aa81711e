"""Units of time and angle, as tables spell them, and the rows below a header that give them."""

import math
import re
from collections.abc import Mapping

from ptaselect.model.units import DAY, YEAR
from ptaselect.readers.tables.cells import BLANKS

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
BRACKETED = re.compile(r"\(.*\)|\[.*\]")

_UNIT = re.compile(r"\(.*?\)|\[.*?\]|\S+(?: / \S+)*")
_TYPE = re.compile(r"(float|u?int|str|bytes)\d+|object|bool|\(\d+\)")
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


def is_subheading(cells: list[str], underlined: bool = False) -> bool:
    """Whether a row holds no data. `underlined` is for one above the rule that ends a header."""
    if any(re.fullmatch(r"[+-]?\.?\d\S*", cell) for cell in cells if not underlined or cell != "1"):
        return False
    filled = [cell for cell in cells if cell.lower() not in BLANKS]
    if underlined and filled == cells:
        return True
    is_name_alone = filled == cells[:1]  # a pulsar may be called D or S
    return (any(map(is_unit, filled)) and not is_name_alone) or all(map(BRACKETED.fullmatch, filled or [""]))


def is_types(cells: list[str]) -> bool:
    """Whether a subheading gives the columns' data types or numbers, and so not their units."""
    return all(_TYPE.fullmatch(cell) for cell in cells if cell)


def aligned_units(header: str, headings: list[str], line: str) -> list[str]:
    """Each heading's unit, from a line in which units stand below their headings with gaps between."""
    given = list(_UNIT.finditer(line.expandtabs()))
    if len(given) == len(headings):
        return [unit[0] for unit in given]
    header, spans, end = header.expandtabs(), [], 0
    for heading in headings:
        start = header.find(heading, end)
        end = start + len(heading)
        spans.append((start, end))
    units: list[list[str]] = [[] for _ in headings]
    for unit in given:
        overlaps = [min(end, unit.end()) - max(start, unit.start()) for start, end in spans]
        if max(overlaps) > 0:
            units[overlaps.index(max(overlaps))].append(unit[0])
    return [" ".join(parts) for parts in units]
