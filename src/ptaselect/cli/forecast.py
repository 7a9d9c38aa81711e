"""`ptaselect forecast`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ptaselect.api import forecasting
from ptaselect.api.forecasting import Forecast
from ptaselect.cli import files, options
from ptaselect.cli.output import as_csv, as_json, as_table, significant
from ptaselect.errors import InputError


def _table(result: Forecast) -> str:
    def estimate(value: float, error: float) -> str:
        return significant(value) + (f" ± {error:.2g}" if error else "")

    figures = [
        (
            name,
            estimate(getattr(result, name), result.error[name]),
            significant(result.spread[name]) if name in result.spread else "-",
            estimate(whole, result.whole_error[name]),
            f"{result.share[name]:.1%}",
        )
        for name, whole in result.whole.items()
    ]
    toa_share = f"{result.n_toas / result.array_toas:.1%}"
    figures.append(("n_toas", str(result.n_toas), "-", str(result.array_toas), toa_share))
    losses = [(p.name, str(p.n_toas), *map(significant, p.loss.values())) for p in result.pulsars]
    return "\n".join(
        [
            f"{len(result.pulsars)} of {result.array_size} pulsars, for a background of "
            f"log10 A = {result.log10_amplitude:.2f} and γ = {result.gamma:.2f}\n",
            as_table([("figure", "subset", "spread", "whole", "share"), *figures]),
            f"\nLost by dropping one pulsar{'' if result.exact_losses else ' (approximate for ln Λ)'}\n",
            as_table([("name", "n_toas", *result.whole), *losses]),
            *_years(result),
        ]
    )


def _years(result: Forecast) -> list[str]:
    def cells(figures: dict[str, float]) -> tuple[str, ...]:
        chances = (f"{figures[f'chance_{sigma}_sigma']:.0%}" for sigma in (3, 5))
        return f"{figures['snr']:.2f} ± {figures['snr_spread']:.2f}", *chances

    rows = [(f"{y.years:g}", f"{y.mjd:.0f}", *cells(y.subset), *cells(y.whole)) for y in result.years or ()]
    header = ("years", "MJD", "subset", "3σ", "5σ", "whole", "3σ", "5σ")
    title = "\nThe optimal statistic's expected S/N, and its chance of passing 3σ and 5σ\n"
    return [title, as_table([header, *rows])] if rows else []


def _csv(result: Forecast) -> str:
    """One table: a column for each figure, and a row for each quantity."""
    summary = [
        ("subset", "", result.n_toas, {name: getattr(result, name) for name in result.whole}),
        ("spread", "", "", result.spread),
        ("whole", "", result.array_toas, result.whole),
        ("share", "", result.n_toas / result.array_toas, result.share),
        ("error", "", "", result.error),
        ("whole_error", "", "", result.whole_error),
    ]
    losses = [("loss", pulsar.name, pulsar.n_toas, pulsar.loss) for pulsar in result.pulsars]
    years = [
        (f"{key}_in_years", f"{y.years:g}", "", getattr(y, key))
        for y in result.years or ()
        for key in ("subset", "whole")
    ]
    columns = [*result.whole, *(years[0][-1] if years else ())]
    rows = [(*labels, *map(figures.get, columns)) for *labels, figures in [*summary, *losses, *years]]
    return as_csv([("quantity", "name", "n_toas", *columns), *rows])


FORMATS: dict[str, Callable[[Forecast], str]] = {"table": _table, "csv": _csv, "json": as_json}


@click.command(epilog=options.INPUT_HELP)
@options.subset
@options.exclude
@options.background
@options.red_noise
@options.future
@options.seed
@options.reading
@options.output_format(*FORMATS)
@files.plot_option("the coming years")
def forecast(form: str, plot: Path | None, **arguments: Any) -> None:
    """Forecast a subset's SNR and evidence, and each pulsar's part in them."""
    if plot is not None and arguments["years"] is None:
        raise InputError("--plot: draws the forecast year by year; add --years")
    files.check_outputs({"--plot": plot}, arguments)
    result = forecasting.forecast(**arguments)
    if plot is not None and result.years:
        files.write_figure(plot, result.plot())
    click.echo(FORMATS[form](result))
