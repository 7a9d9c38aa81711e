"""What the headings of a pulsar table mean, and the user's say in it."""

import difflib
import re
import shlex
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from ptaselect.errors import InputError
from ptaselect.readers.tables.columns import COLUMNS, SETTABLE, SEXAGESIMAL, range_fault
from ptaselect.readers.tables.grid import Heading
from ptaselect.readers.tables.units import ANGLES, SEXAGESIMAL_UNIT, letters, unit_size

#: Headings of the ATNF catalogue, and dates, have a unit even where the file gives none.
_USUAL_UNITS = {"rajd": "deg", "decjd": "deg", "tres": "us", "start": "mjd", "finish": "mjd"}
_BRACKET = re.compile(r"(.*\S)\s*(\([^()]*\)|\[[^][]*\])")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


class Meaning(NamedTuple):
    column: str
    scale: float | None = 1.0  #: from the file's unit to ours, or None where that is not known
    rank: float = 0  #: of several headings for one column, the lowest counts


def meaning(heading: Heading, given: Mapping[str, str]) -> Meaning | None:
    """Which of our columns a heading such as "RMS (ns)" is. `given` is the user's say."""
    for ours, theirs in given.items():
        if is_heading(theirs, heading) and (told := _recognised(Heading(ours))):
            rank = -2 if theirs == heading.text else -1
            return Meaning(told.column, _stated_scale(told.column, heading) or told.scale, rank)
    return _recognised(heading)


def is_heading(text: str, heading: Heading) -> bool:
    """Whether the user means this heading, with its unit or without."""
    return bool(letters(text)) and letters(text) in (letters(heading.text), letters(_bare(heading)))


def column_names(headings: list[Heading], given: Mapping[str, str]) -> list[str]:
    """Our name for each heading, or "" if it has none or another heading has a better claim."""
    found = [known if known and known.scale else None for known in (meaning(h, given) for h in headings)]
    ranks = {
        known.column: min(k.rank for k in found if k and k.column == known.column) for known in found if known
    }
    return [known.column if known and known.rank == ranks[known.column] else "" for known in found]


def likely_heading(column: str, headings: Iterable[Heading]) -> Heading | None:
    """The heading that most likely stands for a column, of those that were not understood."""
    by_text = {letters(_bare(heading)): heading for heading in headings}
    unitless = [h for h in by_text.values() if (known := _recognised(h)) and known.column == column]
    hinted = [heading for text, heading in by_text.items() if re.fullmatch(COLUMNS[column].hint, text)]
    misspelt = [by_text[text] for text in difflib.get_close_matches(letters(column), by_text, 1, 0.75)]
    return next(iter(unitless + hinted + misspelt), None)


def suggestion(column: str, heading: Heading) -> str:
    unit = (
        f", in {COLUMNS[column].unit}" if COLUMNS[column].unit and not _stated_scale(column, heading) else ""
    )
    return f"if it is {heading.text!r}{unit}, add --column {shlex.quote(f'{column}={heading.text}')}"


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
    """What the user's tables call our columns. A number in place of a heading is a value for every row."""
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not all(isinstance(v, str | int | float) for v in given.values()):
        raise InputError(f"{option}: give each of our columns with your heading, such as rms_us with sigma")
    pairs, seen = {str(ours): str(theirs).strip() for ours, theirs in given.items()}, set()
    for ours, theirs in pairs.items():
        known = _recognised(Heading(ours))
        if not known or not known.scale:
            remedy = f"put ours first, one of {', '.join(COLUMNS)}"
            raise InputError(f"{option}: {ours} is not a column with its unit; {remedy}")
        if not letters(theirs):
            raise InputError(f"{option}: {ours} has no heading; give the one that the table has")
        if _NUMBER.fullmatch(theirs):
            if known.column not in SETTABLE:
                raise InputError(f"{option}: {ours} cannot be one number; give its heading")
            if fault := range_fault(known.column, float(theirs) * known.scale):
                raise InputError(f"{option}: {ours}: {fault}")
        elif (None, theirs.casefold()) in seen:
            raise InputError(f"{option}: {theirs} is given for two columns; keep one")
        if (known.column, None) in seen:
            raise InputError(f"{option}: {known.column} is given twice; keep one")
        seen |= {(known.column, None), (None, theirs.casefold())}
    return pairs


def split_constants(given: Mapping[str, str]) -> tuple[dict[str, str], dict[str, float]]:
    """Checked headings, apart from the values for every row."""
    given = {ours: str(theirs).strip() for ours, theirs in given.items()}
    headings = {ours: theirs for ours, theirs in given.items() if not _NUMBER.fullmatch(theirs)}
    values = ((_recognised(Heading(ours)), theirs) for ours, theirs in given.items() if ours not in headings)
    return headings, {k.column: float(value) * k.scale for k, value in values if k and k.scale}


@lru_cache(maxsize=10_000)
def _recognised(heading: Heading) -> Meaning | None:
    if heading == ("PSR", "TYPE"):  # psrcat's, over two lines
        return None
    for name, column in COLUMNS.items():
        text = letters(_bare(heading) if column.unit else heading.text)
        for tier, stem in enumerate(column.stems):
            if not (match := re.fullmatch(f"(?:{stem})(?P<unit>{'|'.join(column.suffixes)})?", text)):
                continue
            rank = 3 * tier + heading.text.startswith("_") / 2  # VizieR marks the columns that it adds
            if not column.unit:
                return Meaning(name, 1.0, rank)
            units = [unit for unit in (match["unit"], *_units(heading)) if unit]
            units = units or ([_USUAL_UNITS[text]] if text in _USUAL_UNITS else [])
            if column.sizes is ANGLES and all(
                re.fullmatch(f"{SEXAGESIMAL_UNIT}|", letters(u)) and not unit_size(u, ANGLES) for u in units
            ):
                return Meaning(SEXAGESIMAL[name][0], 1.0, rank)
            scale = _scale(name, units)
            return Meaning(name, scale, rank + (scale != 1))
    return None


def _bare(heading: Heading) -> str:
    bracket = _BRACKET.fullmatch(heading.text)
    return bracket[1] if bracket else heading.text


def _units(heading: Heading) -> list[str]:
    """The units that stand in brackets or apart. An epoch or a dash is none."""
    units = (heading.text.removeprefix(_bare(heading)).strip(), heading.unit)
    return [
        unit for unit in units if not re.fullmatch(r"[\s()\[\]-]*(J2000)?[\s()\[\]]*", unit, re.IGNORECASE)
    ]


def _stated_scale(column: str, heading: Heading) -> float | None:
    """`_scale` for a heading that we do not know, such as sigma_ns."""
    words = re.split(r"[_ /]", _bare(heading))[1:]
    suffix = [word for word in words[-1:] if unit_size(word, COLUMNS[column].sizes)]
    return _scale(column, suffix + _units(heading))


def _scale(column: str, units: list[str]) -> float | None:
    """The factor to our unit, if the stated units are known and agree."""
    sizes = COLUMNS[column].sizes
    stated = [unit_size(unit, sizes) or 0 for unit in units if unit]
    ours = unit_size(COLUMNS[column].unit, sizes)
    if not ours or not stated or not min(stated) or max(stated) > min(stated) * (1 + 1e-9):
        return None
    return float(f"{stated[0] / ours:.14g}")
