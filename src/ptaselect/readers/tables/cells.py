"""Numbers and angles as people write them in tables. A cell that is neither raises ValueError."""

import math
import re
from collections.abc import Iterable

#: What tables put where they have no value, in lower case.
BLANKS = frozenset(
    ["", "-", "--", "---", "\u2014", "*", "...", "\u2026", "na", "n/a", "#n/a", "none", "null", r"\nodata"]
)

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_FRACTION = re.compile(r"[+-]?\d*([.,])\d+([eEdD][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' \u2019])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_UNCERTAINTY = re.compile(r"(?<=\d) ?(\(\d*\)|(±|\+/-) ?[\d.,]+$)")
_SEXAGESIMAL = re.compile(
    r"([+-]?) ?(\d{1,3})[:hd°º ] ?(\d{1,2}(?:\.\d*)?)(?:[:m'′’ ] ?(\d{1,2}(?:\.\d*)?))?[ms'′’\"″”]{0,2}"
)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of a table, if the cells that can be read only one way agree on it."""
    matches = (_FRACTION.fullmatch(cell) for cell in cells if not _GROUPED.fullmatch(cell))
    marks = {match[1] for match in matches if match}
    return marks.pop() if len(marks) == 1 else None


def parse_number(cell: str, decimal: str | None = None, grouped: bool = False) -> float:
    """A finite number, less any uncertainty after it.

    "1,234" follows the table's `decimal` mark. It means 1234 only in a column that may be `grouped`.
    """
    text = _UNCERTAINTY.sub("", cell).replace("$", "").removeprefix("'").lower().replace("d", "e")
    groups = _GROUPED.fullmatch(text)
    if groups and groups[1] != (decimal or "."):
        either_way = _FRACTION.fullmatch(text)
        if either_way and not (grouped and decimal):
            raise ValueError(f"{cell!r} could hold a decimal mark or a thousands separator; write it plainly")
        text = text.replace(groups[1], "")
    text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError(f"{cell[:40]!r} is not a finite number; correct it")
    return float(text)


def parse_sexagesimal(cell: str) -> float:
    """Hours or degrees, from a form such as "-00:30:27.4", "04 51 39" or "19h09m47s"."""
    if re.fullmatch(r"[+-]\d\d(\(\d*\))?", cell):  # the ATNF catalogue has such rough declinations
        return float(cell[:3])
    match = _SEXAGESIMAL.fullmatch(
        _UNCERTAINTY.sub("", cell).replace("$", "").removeprefix("'").replace(",", ".")
    )
    if not match:
        raise ValueError(
            f"{cell[:40]!r} is not like 19:09:47.4; for decimal degrees, give the headings with "
            "--column ra_deg=HEADING --column dec_deg=HEADING"
        )
    whole, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
    if minutes >= 60 or seconds > 60:
        raise ValueError(f"{cell!r} has more than 60 minutes or seconds; correct it")
    return (-1 if match[1] == "-" else 1) * (whole + minutes / 60 + seconds / 3600)


def parse_angle(cell: str, first: float, scale: float | None = None, decimal: str | None = None) -> float:
    """Degrees, from a number or from a sexagesimal form, whose `first` part counts so many of them.

    `scale` is that of a column with a unit. A number is otherwise in degrees. The cell's own unit overrules.
    """
    own = 15.0 if "h" in cell else 1.0 if re.search("[d°º]", cell) else None
    if re.fullmatch(r"[^:hd°º ]+ ?(h|deg|[d°º])?|[+-] [\d.,]+", cell):
        return (own or scale or 1) * parse_number(re.sub(r" ?(h|deg|[d°º])$| ", "", cell), decimal)
    try:
        return (own or (15.0 if scale == 15 else first)) * parse_sexagesimal(cell)
    except ValueError as error:
        raise ValueError(re.sub("; for decimal.*", ", nor a number; correct it", str(error))) from None
