"""`ptaselect forecast`."""

from collections.abc import Callable
from typing import Any

import click

from ptaselect.api import forecasting
from ptaselect.api.forecasting import Forecast
from ptaselect.cli import options
from ptaselect.cli.output import as_csv, as_json, as_table, significant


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
        ]
    )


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
    rows = [(*labels, *map(figures.get, result.whole)) for *labels, figures in [*summary, *losses]]
    return as_csv([("quantity", "name", "n_toas", *result.whole), *rows])


FORMATS: dict[str, Callable[[Forecast], str]] = {"table": _table, "csv": _csv, "json": as_json}


@click.command(epilog=options.INPUT_HELP)
@options.subset
@options.exclude
@options.background
@options.red_noise
@options.seed
@options.reading
@options.output_format(*FORMATS)
def forecast(form: str, **arguments: Any) -> None:
    """Forecast a subset's SNR and evidence, and each pulsar's part in them."""
    result = forecasting.forecast(**arguments)
    click.echo(FORMATS[form](result))
