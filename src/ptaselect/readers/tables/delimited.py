"""Text tables with a header, as spreadsheets, journals and scripts write them."""

import csv
import re
import warnings
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ptaselect.errors import InputError, InputWarning
from ptaselect.readers.tables.cells import BLANKS, decimal_mark, parse_number
from ptaselect.readers.text import read_text

MAX_TABLE_BYTES = 50_000_000
#: The header must be among this many first lines.
HEADER_LINES = 200
#: In order of preference. A space stands for any run of white space.
DELIMITERS = ("\t", ";", ",", "|", "&", " ")
#: At the start of a row, these look like a comment.
SPREADSHEET_ERROR = re.compile(r"\s*#(N/A|[A-Z/0]+[!?])")

_RULE = re.compile(r"[\s\-=_+|:,;\"]*|\s*(```|\\hline|\\\w+rule|\\end\{).*")
_COMMENT = re.compile(r"(?<=[^\s,;|&]) +# .*")
_SPACED_CELL = re.compile(r"\"([^\"]*)\"|((?:PSR +)?\S+(?: +[(\[][^\s\d]\S*[)\]])?)")


class NoHeaderError(InputError):
    """A text file in which no line is the header that was looked for."""


@dataclass(frozen=True)
class Row:
    """One line of a table. Its cells are keyed by the sheet's `columns`."""

    place: str  #: file and line
    cells: dict[str, str]
    decimal: str | None = None  #: the decimal mark that the rest of the table uses, if that is clear
    fault: str | None = None  #: why the cells cannot be matched to the columns

    def text(self, column: str) -> str:
        """The cell, or "" where it is absent or a placeholder such as "--"."""
        if self.fault:
            raise InputError(f"{self.place}: {self.fault}")
        cell = self.cells.get(column, "")
        return "" if cell.lower() in BLANKS else cell

    def number(self, column: str, grouped: bool = False) -> float | None:
        """The cell as a finite number, or None where blank. `grouped` allows thousands separators."""
        cell = self.text(column)
        try:
            return parse_number(cell, self.decimal, grouped) if cell else None
        except ValueError as error:
            raise InputError(f"{self.place}, column {column}: {error}") from None


@dataclass(frozen=True)
class Sheet:
    """A table's named columns and its rows."""

    columns: tuple[str, ...]
    rows: list[Row]


def read_sheet(
    path: Path,
    is_header: Callable[[list[str]], bool],
    *,
    expected: str,
    max_rows: int,
    column_name: Callable[[str], str] = str,
    optional: Collection[str] = (),
    max_bytes: int = MAX_TABLE_BYTES,
) -> Sheet:
    """Read the rows below the first line whose cells, renamed by `column_name`, satisfy `is_header`.

    `expected` describes that header in messages. Where spaces separate the cells, a row may leave out its
    last columns only if they are `optional`.
    """
    lines = read_text(path, max_bytes).split("\n")
    first, delimiter, header = _find_header(path, lines, is_header, column_name, expected)
    columns = tuple(filter(None, header))
    if len(set(columns)) < len(columns):
        twice = next(name for index, name in enumerate(columns) if name in columns[:index])
        raise InputError(f"{path}, line {first}: two columns mean {twice}; remove or rename one")
    records = list(islice(_records(path, lines, first, delimiter), max_rows + 1))
    if len(records) > max_rows:
        raise InputError(f"{path}: more than the limit of {max_rows:,} rows; remove those not needed")
    while records and delimiter != " " and _is_footnote(records[-1][1]):
        warnings.warn(f"{path}, line {records.pop()[0]}: passed over as a note", InputWarning, stacklevel=2)
    if not records:
        raise InputError(f"{path}: no rows below the header on line {first}; add some")
    decimal = decimal_mark(cell for _, cells in records for cell in cells)
    rows = []
    for number, cells in records:
        if column_name(cells[0]) == header[0] and [*map(column_name, cells)] == header:
            continue  # repeated on a new page, or by joining files
        may_lack = () if number == len(lines) else optional if delimiter == " " else columns
        fault = _misfit(cells, header, may_lack)
        rows.append(Row(f"{path}, line {number}", dict(zip(header, cells, strict=False)), decimal, fault))
    return Sheet(columns, rows)


def _find_header(
    path: Path,
    lines: list[str],
    is_header: Callable[[list[str]], bool],
    column_name: Callable[[str], str],
    expected: str,
) -> tuple[int, str, list[str]]:
    """The header's line number, the delimiter and the columns' names."""
    comments_last = sorted(enumerate(lines[:HEADER_LINES], 1), key=lambda item: _is_comment(item[1]))
    for number, line in comments_last:
        for delimiter in DELIMITERS:
            try:
                cells = next(_split([line.lstrip("#% ")], delimiter))[1]
            except csv.Error:
                continue
            header = [column_name(cell) for cell in cells]
            aligned_by_tabs = delimiter == "\t" and "\t\t" in line.strip()
            if len(header) > 1 and is_header(header) and not aligned_by_tabs:
                return number, delimiter, header
    raise NoHeaderError(f"{path}: found no header line; a table needs one that names {expected}")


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


def _misfit(cells: list[str], header: list[str], may_lack: Collection[str]) -> str | None:
    if SPREADSHEET_ERROR.match(cells[0]):
        return f"{cells[0]} is a spreadsheet's error; correct it or remove the row"
    counts = f"{len(cells)} cells under {len(header)} headings"
    named = max(index for index, name in enumerate(header) if name) + 1
    if any(cells[named:]):
        return f"{counts}; remove the extra ones, and quote any cell that holds the separator"
    if any(name not in may_lack for name in header[len(cells) : named]):
        return f"{counts}; complete the row with -- for a blank, or copy the file again if it was cut short"
    return None
