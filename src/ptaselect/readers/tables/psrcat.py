"""The aligned output of psrcat, in which errors and references stand among the values without headings."""

import re
from dataclasses import replace
from pathlib import Path

from ptaselect.errors import InputError, warn
from ptaselect.readers.tables.grid import HEADER_LINES, Grid, Heading, Record, Wanted
from ptaselect.readers.tables.units import aligned_units

_NAMES = {"NAME", "PSRJ", "PSRB"}
_HEADING = re.compile(r"Mass fn|\S+")
#: Between two rules, the headings and then their units or second words.
_HEADER = re.compile(
    r"^-+ *\n(#?(?:[\w .*]|\(b\))+)\n((?: |\([^()\n]*\)|Ref\.|TYPE|DATE|DISTANCE|Mass)*)\n-+ *$", re.MULTILINE
)
_ERROR = re.compile(r"\d\.\de[+-]\d\d")
_REFERENCE = re.compile(r"[a-z]{2,5}\+?\d\d[a-z]{0,2}")


def grid_of(path: Path, lines: list[str], wanted: Wanted) -> Grid | None:
    """The table, if the lines are in the style long, long_error, short, short_error or publish."""
    top = "\n".join(lines[:HEADER_LINES])
    found = _HEADER.search(top)
    if not found or not _NAMES & set(found[1].split()):
        return None
    first, texts = top.count("\n", 0, found.start(1)) + 1, _HEADING.findall(found[1])
    body = {
        number: line
        for number, line in enumerate(lines[first + 2 :], first + 3)
        if line.strip("- ") and not line.startswith("#") and line not in found.groups()
    }
    wanted.check_rows(path, len(body))
    headings = [*map(Heading, texts, aligned_units(found[1], texts, found[2]))]
    rows = [line.split() for line in body.values()]
    starts = [word.start() for word in _HEADING.finditer(found[1])]
    errors, references = _columns_like(_ERROR, "0", rows), _columns_like(_REFERENCE, "*", rows)
    is_short = False
    if count := found[2].count("Ref."):  # publish, which has its references at the end
        headings = headings[:-count]
        rows = [cells[: len(headings)] for cells in rows]
    elif all(len(cells) <= len(headings) for cells in rows):  # short
        is_short = True
    elif not errors and (values := _below_headings(list(body.values()), starts)):  # long
        rows = values
    else:  # short_error and long_error, whose rows drift from the header
        is_short = not references
        extra = errors | references | _empty_extras(next(iter(body.values())), rows, bool(references))
        rows = [[cell for index, cell in enumerate(cells) if index not in extra] for cells in rows]
        if len(rows[0]) != len(headings):
            raise InputError(
                f"{path}, line {first}: the values do not fit the headings; use psrcat -o long_error_csv"
            )
    records = [
        Record(f"{path}, line {n}", cells, n < len(lines)) for n, cells in zip(body, rows, strict=True)
    ]
    grid = Grid(f"{path}, line {first}", headings, records, spaced=True)
    return without_false_counts(grid) if is_short else grid


def without_false_counts(grid: Grid) -> Grid:
    """psrcat's short styles print NTOA by a wrong format, and so give all pulsars one meaningless number."""
    texts = [heading.text for heading in grid.headings]
    is_short = all(texts[1:-1]) and _NAMES & set(texts) and any(h.unit.startswith("(") for h in grid.headings)
    if not is_short or "NTOA" not in texts:
        return grid
    index = texts.index("NTOA")
    if len({cell for _, cells, _ in grid.records for cell in cells[index : index + 1] if cell.isdigit()}) > 1:
        return grid
    warn(f"{grid.place}: NTOA was not used, as psrcat's short styles misprint it; use psrcat -o long")
    return replace(grid, headings=[Heading("") if h.text == "NTOA" else h for h in grid.headings])


def _below_headings(lines: list[str], starts: list[int]) -> list[list[str]]:
    """In the long style a value begins where its heading does, unless a long error has pushed it aside."""
    rows = [{word.start(): word[0] for word in re.finditer(r"\S+", line)} for line in lines]
    aligned = [row for row in rows if row.keys() >= {*starts}]
    if 2 * len(aligned) <= len(rows):
        return []
    usual = max(aligned, key=len)
    places = [list(usual).index(start) for start in starts]
    values = []
    for row in rows:
        words = list(row.values())
        if row.keys() >= {*starts}:
            values.append([row[start] for start in starts])
        else:
            # A row of any other length is left with too many cells, and so refused.
            values.append(
                [words[place] for place in places] if len(row) == len(usual) else words * len(starts)
            )
    return values


def _columns_like(form: re.Pattern[str], blank: str, rows: list[list[str]]) -> set[int]:
    """The columns in which most of the cells that are not blank have this form."""
    columns = ([cell for cell in cells if cell != blank] for cells in zip(*rows, strict=False))
    return {
        i for i, cells in enumerate(columns) if 2 * sum(bool(form.fullmatch(c)) for c in cells) > len(cells)
    }


def _empty_extras(line: str, rows: list[list[str]], has_references: bool) -> set[int]:
    """The columns for errors or references that no row has. Only a reference's * has ten spaces after it."""
    columns = zip(re.findall(r"\S+ *", line), map(set, zip(*rows, strict=False)), strict=False)
    return {
        index
        for index, (padded, cells) in enumerate(columns)
        if cells == {"0"} or (has_references and cells == {"*"} and len(padded) > 10)
    }
