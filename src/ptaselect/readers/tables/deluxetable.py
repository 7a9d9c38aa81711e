"""AASTeX's deluxetable. astropy reads only a header of one line, without a row of units."""

import re
from pathlib import Path

from ptaselect.errors import InputError
from ptaselect.readers.tables.grid import Grid, Heading, Record, Wanted
from ptaselect.readers.tables.units import BRACKETED, is_types, is_unit

MAX_HEAD_LENGTH = 100_000

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"  # to three levels of braces
_ROW_END = re.compile(r"\\\\(?:\[[^\]]*\])?")
_NO_CONTENT = re.compile(
    rf"\\(?:tablenotemark|cutinhead|sidehead|phantom|cline|[hv]space|label){_GROUP}"
    r"|\\(?:[hn]?colhead|dcolhead|hline|tableline|ph[nsdm]|mathrm|textrm|textbf|text|rm|bf)(?![a-z])|\\[,;!]"
)
_SPANNING = re.compile(r"\s*\\(?:multicolumn\{(\d{1,3})\}\{[^}]*\}|twocolhead)(.*)", re.DOTALL)
_PLAIN = {
    r"\^\{\+[\d.]+\}_\{-[\d.]+\}|_\{-[\d.]+\}\^\{\+[\d.]+\}": "",
    r"[${}]": "",
    r"\\pm": "±",
    r"(?<=\d)\s*\\times\s*10\^": "e",
    r"(?<=\d)--(?=\d)": "-",
    r"\\f(?:s|arcs)\b ?|\\f(?:s|arcs)(?=\d)": ".",
    r"\\(?=[_&%#])": "",
    r"(?:~|\\ |\s)+": " ",
}


def grid_of(path: Path, lines: list[str], wanted: Wanted) -> Grid | None:
    """The wanted table, if the lines hold a deluxetable. They may be a whole paper."""
    if not any(line.lstrip().startswith(r"\startdata") for line in lines):
        return None
    text = "\n".join(re.sub(r"(?<!\\)%.*", "", line) for line in lines)
    grids, number = [], 1
    for index, part in enumerate(text.split(r"\tablehead")):
        head, _, rest = part.partition(r"\startdata")
        if index and len(head) < MAX_HEAD_LENGTH and wanted.is_header(headings := _headings(head)):
            data, end, _ = rest.partition(r"\enddata")
            if not end:
                raise InputError(rf"{path}, line {number}: the table has no \enddata; copy it again, whole")
            wanted.check_rows(path, data.count("\\\\"))
            grids.append(
                Grid(f"{path}, line {number}", headings, _records(path, data, number + head.count("\n")))
            )
        number += part.count("\n")
    if len(grids) > 1:
        raise InputError(f"{grids[1].place}: a second table fits too; keep one table in a file")
    if not grids:
        raise wanted.not_found(path)
    return grids[0]


def _headings(head: str) -> list[Heading]:
    """A heading's words may be spread over several rows."""
    rows = [cells for row in _ROW_END.split(head) if not is_types(cells := _cells(row))]
    headings = []
    for index in range(max(map(len, rows), default=0)):
        top, *below = (cells[index] if index < len(cells) else "" for cells in rows)
        units = [cell for cell in below if BRACKETED.fullmatch(cell) or is_unit(cell)]
        words = [top, *(cell for cell in below if cell not in units)]
        headings.append(Heading(" ".join(words).strip(), " ".join(units)))
    return headings


def _records(path: Path, data: str, number: int) -> list[Record]:
    records = []
    for row in _ROW_END.split(data):
        if any(cells := _cells(row)):
            records.append(Record(f"{path}, line {number + row.rstrip().count(chr(10))}", cells))
        number += row.count("\n")
    return records


def _cells(row: str) -> list[str]:
    cells = []
    for cell in re.split(r"(?<!\\)&", _NO_CONTENT.sub("", row)):
        spanning = _SPANNING.fullmatch(cell.lstrip().removeprefix("{"))
        cell, count = (spanning[2], int(spanning[1] or 2)) if spanning else (cell, 1)
        for pattern, plain in _PLAIN.items():
            cell = re.sub(pattern, plain, cell)
        cells += [cell.strip()] * max(count, 1)
    return cells
