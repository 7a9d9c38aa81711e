"""`ptaselect rank`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ptaselect.api import ranking
from ptaselect.api.ranking import DEFAULT_METHOD, RankedArray
from ptaselect.cli import options
from ptaselect.cli.output import as_csv, as_json, as_table
from ptaselect.errors import InputError
from ptaselect.ranking.registry import METHODS

COLUMNS = ("rank", "name", "n_toas", "score", "fraction")
PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")


def _table(result: RankedArray) -> str:
    rows = [
        (str(place), p.name, str(p.n_toas), f"{p.score:#.4g}".rstrip("."), f"{p.fraction:.4f}")
        for place, p in enumerate(result.pulsars, 1)
    ]
    return as_table([COLUMNS, *rows], name_column=1)


def _csv(result: RankedArray) -> str:
    rows = [(place, p.name, p.n_toas, p.score, p.fraction) for place, p in enumerate(result.pulsars, 1)]
    return as_csv([COLUMNS, *rows])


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
    show_default=True,
    help=f"One of {', '.join(METHODS)}.",
)
@click.option("--size", type=int, metavar="N", help="Stop at this many pulsars.")
@click.option("--target", type=float, metavar="X", help="Stop at this share of the whole, such as 0.95.")
@options.pulsar_names("--start", "Pulsars that come first, in this order.")
@options.pulsar_names("--exclude", "Pulsars to leave out of the array.")
@options.background
@click.option("--frequency", type=float, metavar="HZ", help="For cgw.  [default: 1 to 100 nHz]")
@options.seed
@options.reading
@click.option("--format", "form", type=click.Choice(list(FORMATS)), default="table", help="[default: table]")
@click.option("--plot", type=Path, metavar="FILE", help="Draw the ranking in a PNG, PDF or SVG file.")
def rank(form: str, plot: Path | None, **arguments: Any) -> None:
    """Rank an array's pulsars, best first.

    With no --size or --target, the full order is printed; cgw with no --frequency prints the union of
    the 95% lists from 1 to 100 nHz.
    """
    if plot is not None:
        if plot.suffix.lower() not in PLOT_SUFFIXES:
            raise InputError(f"--plot: {plot} is of no known type; end it in {', '.join(PLOT_SUFFIXES)}")
        options.check_writable("--plot", plot)
    result = ranking.rank(**arguments)
    if plot is not None:
        result.plot().savefig(plot, dpi=200)  # first, since a closed pipe ends the command
    click.echo(FORMATS[form](result))
    if form == "table":
        click.echo(_verdict(result), err=True)


def _verdict(result: RankedArray) -> str:
    toa_share = sum(pulsar.n_toas for pulsar in result.pulsars) / result.array_toas
    return (
        f"{len(result.pulsars)} of {result.array_size} pulsars: {result.pulsars[-1].fraction:.1%} of the "
        f"{result.merit_name}, with {toa_share:.1%} of the TOAs. Score: {result.score_name}."
    )
