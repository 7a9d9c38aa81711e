"""A table in any format, as rows of cells under the names that its reader gives to the columns."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

from ptaselect.errors import InputError
from ptaselect.readers.tables import astropy_formats, deluxetable, psrcat
from ptaselect.readers.tables.cells import BLANKS, decimal_mark, parse_number
from ptaselect.readers.tables.delimited import SPREADSHEET_ERROR, delimited_grid
from ptaselect.readers.tables.grid import MAX_TABLE_BYTES, Grid, Heading, Wanted, check_columns
from ptaselect.readers.text import read_text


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
    """A table's rows, and its headings."""

    columns: dict[str, Heading]  #: by the reader's name
    others: list[Heading]  #: those that the reader has no name for
    rows: list[Row]


def read_sheet(
    path: Path, wanted: Wanted, naming: Callable[[list[Heading]], list[str]], optional: Collection[str] = ()
) -> Sheet:
    """Read the columns that `naming` gives a name. It gives "" to the others.

    Where spaces separate the cells, a row may leave out its last columns only if they are `optional`.
    """
    grid = _read_grid(path, wanted)
    names = naming(grid.headings)
    columns: dict[str, Heading] = {}
    others, keys = [], []
    for name, heading in zip(names, grid.headings, strict=True):
        if name in columns:
            raise InputError(f"{grid.place}: two columns mean {name}; remove or rename one")
        if name:
            columns[name] = heading
        elif heading.text:
            others.append(heading)
        keys.append(name or heading.text)
    if not grid.records:
        raise InputError(f"{grid.place}: no rows below the header; add some")
    decimal = grid.decimal or decimal_mark(cell for record in grid.records for cell in record.cells)
    rows = []
    for place, cells, ended in grid.records:
        fault = _misfit(cells, keys, () if not ended else optional if grid.spaced else keys)
        named = {name: cell for name, cell in zip(names, cells, strict=False) if name}
        rows.append(Row(place, named, decimal, fault))
    return Sheet(columns, others, rows)


def _read_grid(path: Path, wanted: Wanted) -> Grid:
    """The content decides the format, and never the file's name."""
    if astropy_formats.is_fits(path):
        return astropy_formats.fits_grid(path, wanted)
    lines = read_text(path, MAX_TABLE_BYTES).split("\n")
    for reader in (astropy_formats.text_grid, deluxetable.grid_of, psrcat.grid_of):
        if grid := reader(path, lines, wanted):
            check_columns(path, len(grid.headings))
            if not wanted.is_header(grid.headings):
                raise wanted.not_found(path)
            return grid
    return psrcat.without_false_counts(delimited_grid(path, lines, wanted))


def _misfit(cells: list[str], header: list[str], may_lack: Collection[str]) -> str | None:
    if SPREADSHEET_ERROR.match(cells[0]):
        return f"{cells[0]} is a spreadsheet's error; correct it or remove the row"
    counts = f"{len(cells)} cells under {len(header)} headings"
    named = max(index for index, name in enumerate(header) if name) + 1
    if any(cells[len(header) :]) or (any(cells[named:]) and all(header[1:named])):
        return f"{counts}; remove the extra ones, and quote any cell that holds the separator"
    if any(name not in may_lack for name in header[len(cells) : named]):
        return f"{counts}; complete the row with -- for a blank, or copy the file again if it was cut short"
    return None
