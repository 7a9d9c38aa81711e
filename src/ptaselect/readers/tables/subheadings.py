"""The rows of units, data types or column numbers that may follow a header."""

import re

from ptaselect.readers.tables.cells import BLANKS
from ptaselect.readers.tables.units import is_unit

BRACKETED = re.compile(r"\(.*\)|\[.*\]")

_UNIT = re.compile(r"\(.*?\)|\[.*?\]|\S+(?: / \S+)*")
_TYPE = re.compile(r"(float|u?int|str|bytes)\d+|object|bool|\(\d+\)")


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
