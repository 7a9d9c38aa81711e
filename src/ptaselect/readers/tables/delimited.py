"""Text tables with a header, as spreadsheets, journals and scripts write them."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ptaselect.errors import InputError, warn
from ptaselect.readers.tables.grid import (
    HEADER_LINES,
    MAX_COLUMNS,
    Grid,
    Heading,
    Record,
    Wanted,
    check_columns,
)
from ptaselect.readers.tables.units import aligned_units, is_subheading, is_types, letters

MAX_HEADING_LENGTH = 1000
#: In order of preference. A space stands for any run of white space.
DELIMITERS = ("\t", ";", ",", "|", "&", " ")
#: At the start of a row, these look like a comment.
SPREADSHEET_ERROR = re.compile(r"\s*#(N/A|[A-Z/0]+[!?])")

_RULE = re.compile(r"[\s\-=_+|:,;\"]*|\s*(```|\\hline|\\\w+rule|\\end\{).*")
_COMMENT = re.compile(r"(?<=[^\s,;|&]) +# .*")
_SPACED_CELL = re.compile(r"\"([^\"]*)\"|((?:PSR +)?\S+(?: +[(\[][^\s\d]\S*[)\]])?)")
#: What astropy and pandas print with a table that is too long or too wide for the screen.
_SHORTENED = re.compile(r"\s*(Length = \d+ rows|\[\d+ rows x \d+ columns\])\s*")


def delimited_grid(path: Path, lines: list[str], wanted: Wanted) -> Grid:
    """The rows below the first line that is the wanted header."""
    shortened = InputError(f"{path}: this print-out is shortened; save the whole table, with write or to_csv")
    if any(map(_SHORTENED.fullmatch, lines[-3:])):
        raise shortened
    first, delimiter, texts = _find_header(path, lines, wanted)
    spaced, header_line = delimiter == " ", lines[first - 1]
    if spaced and "..." in texts:
        raise shortened
    records = list(islice(_records(path, lines, first, delimiter), wanted.max_rows + 4))
    units, subheadings = [""] * len(texts), [texts]
    while records and is_subheading(records[0][1], spaced and _is_underlined(lines, records[0][0])):
        number, cells = records.pop(0)
        subheadings.append(cells)
        if not any(units) and not is_types(cells):
            units = aligned_units(header_line, texts, lines[number - 1]) if spaced else cells + units
    wanted.check_rows(path, len(records))
    while records and not spaced and _is_footnote(records[-1][1]):
        warn(f"{path}, line {records.pop()[0]}: passed over as a note")
    records = [record for record in records if not any(_repeats(record[1], row) for row in subheadings)]
    skip = header_line.startswith(("#", " ")) and _are_numbered([cells for _, cells in records], len(texts))
    return Grid(
        f"{path}, line {first}",
        [*map(Heading, texts, units)],
        [Record(f"{path}, line {number}", cells[skip:], number < len(lines)) for number, cells in records],
        spaced,
    )


def _find_header(path: Path, lines: list[str], wanted: Wanted) -> tuple[int, str, list[str]]:
    """The header's line number, the delimiter and the headings."""
    comments_last = sorted(enumerate(lines[:HEADER_LINES], 1), key=lambda item: _is_comment(item[1]))
    widest = 0
    for number, line in comments_last:
        for delimiter in DELIMITERS:
            try:
                cells = next(_split([line.lstrip("#% ")], delimiter))[1]
            except csv.Error:
                continue
            if not _may_be_header(cells) or (delimiter == "\t" and _is_aligned_by_tabs(lines[number - 1 :])):
                continue
            widest = max(widest, len(cells))
            if len(cells) <= MAX_COLUMNS and wanted.is_header([*map(Heading, cells)]):
                return number, delimiter, cells
    check_columns(path, widest)
    raise wanted.not_found(path)


def _may_be_header(cells: list[str]) -> bool:
    """A quick test, which spares rows of numbers, and files that are no tables."""
    if len(cells) < 2 or max(map(len, cells)) > MAX_HEADING_LENGTH:
        return False
    return sum(not cell.lstrip("+-.")[:1].isdigit() for cell in cells) > 1


def _is_aligned_by_tabs(lines: list[str]) -> bool:
    """Whether two tabs in the header are one gap. In psrcat's tables they hold a column without a heading."""
    is_psrcat = lines[0].startswith("#\t") and len({line.count("\t") for line in lines[:9] if line}) == 1
    return "\t\t" in lines[0].strip() and not is_psrcat


def _is_underlined(lines: list[str], number: int) -> bool:
    return any(re.fullmatch(r" *-+( +-+)+ *", line) for line in lines[number : number + 2])


def _repeats(cells: list[str], header: list[str]) -> bool:
    """Whether a row is the header again, on a new page or from joining files."""
    cells = cells[1:] if cells[0] == "#" and header[0] else cells
    return len(cells) == len(header) and all(
        letters(a) == letters(b) for a, b in zip(cells, header, strict=True)
    )


def _are_numbered(rows: list[list[str]], width: int) -> bool:
    """Whether each row begins with a number that has no heading, as from psrcat and pandas."""
    numbered = all(len(cells) == width + 1 and cells[0].isdigit() for cells in rows)
    return numbered and any(cell[:1].isalpha() for cells in rows[:1] for cell in cells)


def _records(path: Path, lines: list[str], first: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The line number and cells of each row below line `first`, without comments, rules and empty rows."""
    body = (
        "" if _is_comment(line) or _RULE.fullmatch(line) else _uncommented(line, delimiter) for line in lines
    )
    number = 0
    try:
        for number, cells in _split(list(body)[first:], delimiter):
            if any(cells):
                yield first + number, cells
    except csv.Error:
        raise InputError(
            f"{path}, line {first + number + 1}: a quotation mark is not closed; close or remove it"
        ) from None


def _split(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        for number, line in enumerate(lines, 1):
            yield number, [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
        return
    # White space after a closing quotation mark is not an error, and LaTeX ends its rows with backslashes.
    tidy = (re.sub(r'" +(?=[,;\t|&]|$)', '"', line).rstrip(" ").removesuffix("\\\\") for line in lines)
    reader = csv.reader(tidy, delimiter=delimiter, skipinitialspace=True, strict=True)
    for cells in reader:
        yield reader.line_num, [cell.strip() for cell in cells]


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%")) and not SPREADSHEET_ERROR.match(line)


def _uncommented(line: str, delimiter: str) -> str:
    """A row without the comment at its end. In a cell of its own, or within quotation marks, # is text."""
    comment = _COMMENT.search(line)
    if not comment or line.count('"', 0, comment.start()) % 2:
        return line
    return line if delimiter != " " and delimiter in comment[0] else line[: comment.start()]


def _is_footnote(cells: list[str]) -> bool:
    """Whether a row is words in the first cell alone."""
    return not any(cells[1:]) and len(re.findall(r"\b[^\W\d]{2,}\b", cells[0])) >= 2
