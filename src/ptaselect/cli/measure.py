"""`ptaselect measure`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ptaselect.api import measuring
from ptaselect.api.measured import Measurement
from ptaselect.cli import files, options
from ptaselect.cli.output import as_csv, as_json, as_table
from ptaselect.ranking.registry import METHODS

FIGURES = (
    "ln_bayes_curn",
    "ln_bayes_curn_error",
    "snr",
    "snr_spread",
    "expected_ln_ratio_curn",
    "expected_snr",
)


def _within(value: float, width: float) -> str:
    return f"{value:.2f}" + f" ± {width:.2f}" * bool(width)


def _table(result: Measurement) -> str:
    figures = [
        ("figure", "observed", "expected"),
        (
            "ln BF, HD over CURN" if result.red_noise == "fit" else "ln Λ, HD over CURN",
            _within(result.ln_bayes_curn, result.ln_bayes_curn_error),
            f"{result.expected_ln_ratio_curn:.2f}",
        ),
        ("S/N of HD", _within(result.snr, result.snr_spread), f"{result.expected_snr:.2f}"),
        *(
            (f"S/N in a fit of all three: {name}", _within(component["snr"], component["snr_spread"]), "-")
            for name, component in (result.components or {}).items()
        ),
    ]
    losses = [
        (
            p.name,
            str(p.n_toas),
            _within(p.loss["ln_bayes_curn"], p.loss["ln_bayes_curn_error"]),
            f"{p.loss['snr']:.2f}",
        )
        for p in result.pulsars
    ]
    parts = [
        f"{len(result.pulsars)} of {result.array_size} pulsars, with a common process of "
        f"log10 A = {result.log10_amplitude.median:.2f} and γ = {result.gamma.median:.2f}",
        as_table(figures),
        "Lost by dropping one pulsar",
        as_table([("name", "n_toas", "ln BF", "S/N"), *losses]),
    ]
    if result.curve:
        rows = [
            (
                str(step.size),
                step.names[-1] if index else ", ".join(step.names),
                _within(step.ln_bayes_curn, step.ln_bayes_curn_error),
                _within(step.expected_ln_ratio_curn, step.expected_ln_ratio_spread),
                _within(step.snr, step.snr_spread),
                f"{step.expected_snr:.2f}",
            )
            for index, step in enumerate(result.curve)
        ]
        header = ("size", "added", "ln BF", "expected", "S/N", "expected")
        parts += [f"Along the ranking by {result.along}", as_table([header, *rows], 1)]
    return "\n\n".join(parts)


def _csv(result: Measurement) -> str:
    """One table: a column for each figure, and a row for the subset, each loss and each smaller subset."""
    rows = [
        ("subset", "", len(result.pulsars), vars(result)),
        *(("loss", p.name, "", p.loss) for p in result.pulsars),
    ]
    rows += [("along", step.names[-1], step.size, vars(step)) for step in result.curve or ()]
    rows += [("random", " ".join(step.names), step.size, vars(step)) for step in result.random or ()]
    return as_csv(
        [("quantity", "name", "size", *FIGURES), *((*row, *map(v.get, FIGURES)) for *row, v in rows)]
    )


FORMATS: dict[str, Callable[[Measurement], str]] = {"table": _table, "csv": _csv, "json": as_json}


@click.command(epilog=options.INPUT_HELP)
@options.subset
@click.option(
    "--along",
    type=click.Choice(list(METHODS)),
    metavar="METHOD",
    help="Measure each size of this method's ranking too, such as evidence.",
)
@click.option("--size", type=int, metavar="N", help="With --along, the largest size.  [default: all]")
@click.option(
    "--random-subsets",
    type=int,
    metavar="N",
    help=f"With --along, how many to measure beside it.  [default: {measuring.RANDOM_SUBSETS}]",
)
@options.exclude
@options.background
@options.red_noise
@options.seed
@options.reading
@options.output_format(*FORMATS)
@files.plot_option("the pair correlations and any curve")
def measure(form: str, plot: Path | None, **arguments: Any) -> None:
    """Measure the evidence for Hellings-Downs correlations in the residuals."""
    files.check_outputs({"--plot": plot}, arguments)
    result = measuring.measure(**arguments)
    if plot is not None:
        files.write_figure(plot, result.plot())
    click.echo(FORMATS[form](result))
