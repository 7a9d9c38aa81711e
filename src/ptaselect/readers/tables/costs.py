"""Each pulsar's cost, from a column of the input tables or of a table of its own."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ptaselect.errors import InputError
from ptaselect.readers.input_kinds import discover
from ptaselect.readers.names import canonical_name
from ptaselect.readers.recipe_rows import table_path
from ptaselect.readers.remarks import listing
from ptaselect.readers.tables.columns import RED_COLUMNS
from ptaselect.readers.tables.grid import Heading, NoHeaderError, Wanted
from ptaselect.readers.tables.headings import column_names, is_heading, meaning, split_constants
from ptaselect.readers.tables.pulsar_sheets import MAX_PULSARS, pulsar_name, without_totals
from ptaselect.readers.tables.sheet import read_sheet


def input_tables(inputs: Sequence[object], headings: Mapping[str, str]) -> list[Path]:
    """The tables among the inputs, with those behind bundled arrays."""
    sources = discover(inputs, headings)
    return [*sources.tables, *(table_path(r["table"]) for r in sources.bundled.values() if "table" in r)]


def read_costs(
    tables: Sequence[Path], column: str, names: Sequence[str], headings: Mapping[str, str]
) -> tuple[float, ...]:
    """The cost of each of `names`, by B or J name. Rows of other pulsars are passed over."""
    costs: dict[str, float] = {}
    for path in tables:
        for name, cost in read_column(path, column, headings).items():
            if cost < 0:
                raise InputError(f"{path}, column {column}: {name} costs {cost:g}; give zero or more")
            if costs.setdefault(canonical_name(name), cost) != cost:
                raise InputError(f"{path}, column {column}: {name} already has another cost; keep one row")
    if missing := [name for name in names if canonical_name(name) not in costs]:
        raise InputError(
            f"{listing(map(str, tables))}, column {column}: there is no cost for {listing(missing)}; "
            "give each one, or leave them out with --exclude"
        )
    return tuple(costs[canonical_name(name)] for name in names)


def read_column(path: Path, column: str, headings: Mapping[str, str] | None = None) -> dict[str, float]:
    """Any numeric column as it stands, by pulsar name. The table needs no other column but `name`."""
    given, _ = split_constants(headings or {})
    ours = meaning(Heading(column), {})

    def naming(header: list[Heading]) -> list[str]:
        """The column is the first of these that the table has: as typed, but for its unit, or by our name."""
        names = column_names(header, given)
        matches = (
            [heading.text.casefold() == column.strip().casefold() for heading in header],
            [is_heading(column, heading) for heading in header],
            [ours is not None and (meaning(heading, given) or ())[:2] == ours[:2] for heading in header],
        )
        chosen = next(filter(any, matches), matches[0])
        return [
            column if hit else name if name in ("name", *RED_COLUMNS) else ""
            for hit, name in zip(chosen, names, strict=True)
        ]

    wanted = Wanted(lambda header: {"name", column} <= {*naming(header)}, "", MAX_PULSARS)
    try:
        sheet = read_sheet(path, wanted, naming, RED_COLUMNS)
    except NoHeaderError:
        raise InputError(
            f"{path}: no header has the columns name and {column}; add them, or give their headings with "
            "--column name=HEADING and --cost-column"
        ) from None
    values: dict[str, float] = {}
    for row in without_totals(sheet.rows):
        name, value = pulsar_name(row), row.number(column, grouped=True)
        if name in values:
            raise InputError(f"{row.place}: {name} is listed twice; remove one row")
        if value is not None:
            values[name] = value
    return values
