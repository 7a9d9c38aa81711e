"""Each pulsar's cost, from a column of the input tables or of a table of its own."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ptaselect.errors import InputError, listing
from ptaselect.model.data_sets import data_sets, label, releases_of
from ptaselect.model.pulsar import Pulsar
from ptaselect.readers.input_kinds import discover
from ptaselect.readers.names import canonical_name
from ptaselect.readers.recipe_rows import table_path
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
    tables: Sequence[Path],
    column: str,
    pulsars: Sequence[Pulsar],
    headings: Mapping[str, str],
    as_read: Sequence[Pulsar] = (),
) -> tuple[float, ...]:
    """Each pulsar's cost, by B or J name: the sum over its data sets. Other rows are passed over.

    A row with a `release` is the cost of that data set, and one without that of each of the pulsar's others.
    The release must be one of theirs, or of the pulsars `as_read`, before any was excluded.
    """
    releases = sorted({name for pulsar in (*pulsars, *as_read) for name in releases_of(pulsar) or ()})
    costs: dict[str, float] = {}
    for path in tables:
        for name, cost in read_column(path, column, headings).items():
            if cost < 0:
                raise InputError(f"{path}, column {column}: {name} costs {cost:g}; give zero or more")
            if ":" in name:
                name = _with_known_release(name, releases, path)
            if costs.setdefault(_key(name), cost) != cost:
                raise InputError(f"{path}, column {column}: {name} already has another cost; keep one row")

    def cost_of(part: Pulsar) -> float | None:
        return costs.get(_key(label(part)), costs.get(_key(part.name)))

    each = [data_sets(pulsar) for pulsar in pulsars]
    if missing := [label(part) for parts in each for part in parts if cost_of(part) is None]:
        raise InputError(
            f"{listing(map(str, tables))}, column {column}: there is no cost for {listing(missing)}; "
            "give each one, or leave them out with --exclude"
        )
    return tuple(sum(cost_of(part) or 0.0 for part in parts) for parts in each)


def _with_known_release(label: str, releases: Sequence[str], path: Path) -> str:
    """A data set's label, with its release spelled as the inputs have it. Case and punctuation may differ."""
    name, _, release = label.partition(":")

    def bare(text: str) -> str:
        return "".join(filter(str.isalnum, text.casefold()))

    alike = (
        [release] if release in releases else [known for known in releases if bare(known) == bare(release)]
    )
    if len(alike) != 1:
        remedy = f"use one of {', '.join(releases)}" if releases else "add --combine, or leave it blank"
        raise InputError(f"{path}, column release: no release is named {release!r}; {remedy}")
    return f"{name}:{alike[0]}"


def _key(label: str) -> str:
    name, colon, release = label.partition(":")
    return canonical_name(name) + colon + release


def read_column(path: Path, column: str, headings: Mapping[str, str] | None = None) -> dict[str, float]:
    """Any numeric column as it stands, by pulsar or data set. The table needs no other column but `name`."""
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
        kept = [
            name if name in ("name", *RED_COLUMNS) else "release" * is_heading("release", heading)
            for name, heading in zip(names, header, strict=True)
        ]
        return [column if hit else name for hit, name in zip(chosen, kept, strict=True)]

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
        name += f":{release}" if (release := row.text("release")) else ""
        if name in values:
            raise InputError(f"{row.place}: {name} is listed twice; remove one row")
        if value is not None:
            values[name] = value
    return values
