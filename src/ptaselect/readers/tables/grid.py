"""A table as its file holds it, in any format, before its headings have a meaning."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ptaselect.errors import InputError

MAX_TABLE_BYTES = 50_000_000
MAX_COLUMNS = 20_000
#: The header must be among this many first lines.
HEADER_LINES = 200


class NoHeaderError(InputError):
    """A file in which no line is the header that was looked for."""


def check_columns(path: Path, count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(f"{path}: more than the limit of {MAX_COLUMNS:,} columns; remove those not needed")


class Heading(NamedTuple):
    text: str
    unit: str = ""  #: where the file gives it apart from the text


class Record(NamedTuple):
    place: str  #: file, and line or row
    cells: list[str]
    ended: bool = True  #: false for a last line without a line end, which may be cut short


@dataclass(frozen=True)
class Grid:
    place: str  #: of the header
    headings: list[Heading]
    records: list[Record]
    spaced: bool = False  #: whether only spaces part the cells, so that a blank one cannot be seen
    decimal: str | None = None  #: the decimal mark, where the format fixes it


@dataclass(frozen=True)
class Wanted:
    """The table that a reader looks for in a file."""

    is_header: Callable[[list[Heading]], bool]
    description: str  #: of what the header names, for messages
    max_rows: int

    def check_rows(self, path: Path, count: int) -> None:
        if count > self.max_rows:
            raise InputError(
                f"{path}: more than the limit of {self.max_rows:,} rows; remove those not needed"
            )

    def not_found(self, path: Path) -> NoHeaderError:
        return NoHeaderError(f"{path}: found no header line; a table needs one that names {self.description}")
