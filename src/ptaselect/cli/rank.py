"""`ptaselect rank`."""

from collections.abc import Callable
from pathlib import Path
from textwrap import fill
from typing import Any

import click

from ptaselect.api import ranking
from ptaselect.api.arrays import DM_CONVENTIONS
from ptaselect.api.draws import DEFAULT_DRAWS
from ptaselect.api.limits import BUDGET_UNITS
from ptaselect.api.ranked import RankedArray
from ptaselect.cli import files, options
from ptaselect.cli.output import as_csv, as_json, as_table, significant
from ptaselect.ranking.eigenvalue_ratio import FORMS
from ptaselect.ranking.registry import DEFAULT_METHOD, METHODS

#: Every column that a ranking can have, and how the table writes it.
COLUMNS: dict[str, Callable[[Any], str]] = {
    "rank": str,
    "name": str,
    "release": str,
    "releases": str,
    "n_toas": str,
    "score": significant,
    "fraction": "{:.4f}".format,
    "cost": "{:.10g}".format,
    "probability": "{:.3f}".format,
    "probability_error": "{:.3f}".format,
}


def _method_help() -> str:
    families: dict[str, list[str]] = {}
    for name, method in METHODS.items():
        families.setdefault(method.family, []).append(name + "  [default]" * (name == DEFAULT_METHOD))
    lines = (f"{family}: {', '.join(names)}" for family, names in families.items())
    return "\b\n" + "\n".join(
        fill(line, 48, subsequent_indent="  ", break_on_hyphens=False) for line in lines
    )


def _cells(result: RankedArray) -> tuple[list[str], list[list[Any]]]:
    """The columns that apply, and a row for each pulsar. Those outside the subset have no rank or score."""
    entries = [{"rank": place, **vars(pulsar)} for place, pulsar in enumerate(result.pulsars, 1)]
    for entry in entries:
        entry["releases"] = None if entry["release"] else " ".join(entry["releases"] or ()) or None
    entries += map(vars, result.others or ())
    columns = [column for column in COLUMNS if entries[0][column] is not None]
    return columns, [[entry.get(column) for column in columns] for entry in entries]


def _table(result: RankedArray) -> str:
    columns, rows = _cells(result)
    texts = [
        ["-" if cell is None else COLUMNS[column](cell) for column, cell in zip(columns, row, strict=True)]
        for row in rows
    ]
    return as_table(
        [columns, *texts], *(i for i, name in enumerate(columns) if name.startswith(("name", "release")))
    )


def _csv(result: RankedArray) -> str:
    columns, rows = _cells(result)
    return as_csv([columns, *rows])


FORMATS: dict[str, Callable[[RankedArray], str]] = {
    "table": _table,
    "csv": _csv,
    "json": as_json,
    "names": lambda result: "\n".join(result.names),
}


@click.command(epilog=options.INPUT_HELP)
@click.option(
    "--method",
    type=click.Choice(list(METHODS)),
    default=DEFAULT_METHOD,
    metavar="NAME",
    help=_method_help(),
)
@click.option(
    "--by",
    type=click.Choice(["pulsar", "data-set"]),
    default="pulsar",
    help="With --combine, data-set ranks each pulsar's data from each release.  [default: pulsar]",
)
@options.test
@click.option("--size", type=int, metavar="N", help="Stop at this many pulsars.")
@click.option("--target", type=float, metavar="X", help="Stop at this share of the whole, such as 0.95.")
@click.option("--budget", type=float, metavar="N", help="The most TOAs, or other cost, in all.")
@click.option("--budget-unit", type=click.Choice(BUDGET_UNITS), help="What --budget counts.  [default: toas]")
@click.option(
    "--cost-column", metavar="NAME", help="The column of the input tables, or of --costs, to budget."
)
@click.option("--costs", metavar="FILE", help="A table with the columns name and cost, and perhaps release.")
@options.pulsar_names("--start", "Pulsars that come first, in this order.")
@options.exclude
@options.background
@options.red_noise
@options.future
@click.option("--frequency", type=float, metavar="HZ", help="For cgw.  [default: 1 to 100 nHz]")
@click.option("--l-max", type=int, metavar="L", help="For anisotropy, the highest multipole.  [default: 2]")
@click.option(
    "--coupling-form",
    type=click.Choice(FORMS),
    help="For coupling and chimera; printed is the paper's Eq. (14).  [default: squared]",
)
@click.option(
    "--posterior",
    metavar="PATH",
    multiple=True,
    help="A PTMCMC folder or a table of noise samples, for probabilities of selection. May be repeated.",
)
@click.option("--draws", type=int, metavar="N", help=f"How many samples to rank.  [default: {DEFAULT_DRAWS}]")
@click.option(
    "--burn",
    type=float,
    metavar="F",
    help="The share to drop first.  [default: 0.25 of a chain, 0 of a table]",
)
@click.option(
    "--posterior-dm-convention",
    type=click.Choice(DM_CONVENTIONS),
    help="How the sampled DM amplitudes are normalised.",
)
@options.seed
@options.reading
@options.output_format(*FORMATS)
@files.plot_option("the ranking")
def rank(form: str, plot: Path | None, **arguments: Any) -> None:
    """Rank an array's pulsars, best first.

    With no --size, --target or --budget, the full order is printed; cgw with no --frequency prints the
    union of the 95% lists from 1 to 100 nHz.
    """
    files.check_outputs({"--plot": plot}, arguments)
    result = ranking.rank(**arguments)
    if plot is not None:
        files.write_figure(plot, result.plot())  # first, since a closed pipe ends the command
    click.echo(FORMATS[form](result))
    if form == "names" and result.draws:
        click.echo(_table(result), err=True)  # stdout stays a plain list
    if form == "table":
        click.echo(_verdict(result), err=True)


def _verdict(result: RankedArray) -> str:
    toa_share = sum(pulsar.n_toas for pulsar in result.pulsars) / result.array_toas
    noun = "data sets" if result.pulsars[0].release else "pulsars"
    costs = [pulsar.cost for pulsar in result.pulsars if pulsar.cost is not None]
    return (
        f"{len(result.pulsars)} of {result.array_size} {noun}: {result.pulsars[-1].fraction:.1%} of the "
        f"{result.merit_name}, with {toa_share:.1%} of the TOAs."
        + (f" Cost: {sum(costs):,.10g}." if costs else "")
        + ("" if result.score_name == result.merit_name else f" Score: {result.score_name}.")
        + (f" Scores are at the median of {result.draws} draws." if result.draws else "")
    )
