"""Each pulsar's cost, from a column of the input tables or of a table of its own."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ptaselect.errors import InputError
from ptaselect.readers.input_kinds import discover
from ptaselect.readers.names import canonical_name
from ptaselect.readers.recipe_rows import table_path
from ptaselect.readers.remarks import listing
from ptaselect.readers.tables.pulsars import read_column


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
