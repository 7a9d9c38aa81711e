"""`ptaselect fit`."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ptaselect.api import fitting
from ptaselect.api.fitted import Fit, Interval
from ptaselect.cli import files, options
from ptaselect.cli.output import as_csv, as_json, as_table
from ptaselect.store.whole_files import write_whole


def _rows(result: Fit) -> list[tuple[str, str, Interval, Interval]]:
    rows = [("common", "curn", result.log10_amplitude, result.gamma)]
    for pulsar in result.pulsars:
        rows.append((pulsar.name, "red", pulsar.log10_amplitude, pulsar.gamma))
        rows += [
            (pulsar.name, name, v["log10_amplitude"], v["gamma"]) for name, v in (pulsar.others or {}).items()
        ]
    return rows


def _table(result: Fit) -> str:
    def cells(values: Interval) -> tuple[str, str]:
        return f"{values.median:.2f}", f"{values.low:.2f} to {values.high:.2f}" * (
            values.high > values.low
        ) or "fixed"

    rows = [
        (name, process, *cells(amplitude), *cells(slope)) for name, process, amplitude, slope in _rows(result)
    ]
    return as_table([("name", "process", "log10 A", "90%", "γ", "90%"), *rows])


def _csv(result: Fit) -> str:
    header = [f"{name}_{key}" for name in ("log10_amplitude", "gamma") for key in vars(result.gamma)]
    rows = [
        (name, process, *vars(a).values(), *vars(slope).values()) for name, process, a, slope in _rows(result)
    ]
    return as_csv([("name", "process", *header), *rows])


FORMATS: dict[str, Callable[[Fit], str]] = {"table": _table, "csv": _csv, "json": as_json}


@click.command(epilog=options.INPUT_HELP)
@click.option(
    "-o", "--output", type=Path, metavar="FILE", help="The HDF5 file of draws, for --fit or --posterior."
)
@click.option(
    "--noise-out", type=Path, metavar="FILE", help="Write the medians as an enterprise noise dictionary."
)
@click.option("--log10-amplitude", type=float, metavar="X", help="Fix the common process's strain at 1/yr.")
@click.option("--gamma", type=options.number, metavar="X", help="Fix its slope, such as 13/3.")
@click.option("--harmonics", type=int, metavar="N", help="Its frequencies k/T.  [default: 14]")
@options.pulsar_names("--free", "Other processes to sample: dm, chromatic or both.")
@options.exclude
@options.seed
@options.reading
@options.output_format(*FORMATS)
@files.plot_option("the posterior and the spectra")
def fit(output: Path | None, noise_out: Path | None, plot: Path | None, form: str, **arguments: Any) -> None:
    """Fit every pulsar's red noise together with a common process."""
    files.check_outputs({"--output": output, "--noise-out": noise_out, "--plot": plot}, arguments)
    result = fitting.fit(**arguments)
    if output is not None:
        result.save(output.resolve())
    if noise_out is not None:
        write_whole(noise_out.resolve(), (json.dumps(result.noise_dictionary(), indent=2) + "\n").encode())
    if plot is not None:
        files.write_figure(plot, result.plot())
    click.echo(FORMATS[form](result))
    click.echo(_verdict(result), err=True)


def _verdict(result: Fit) -> str:
    odds = min(result.bayes_common or 0, 100)
    return (
        f"{'Converged' if result.converged else 'NOT converged'}: R-hat at most "
        f"{result.r_hat:.3f}, and at least "
        f"{result.effective_samples:,.0f} effective samples of {result.draws:,}."
    ) + (
        f" A common process is {'' if result.detected else 'not '}detected: its Bayes factor over none is "
        + (f"about {odds:.2g}." if odds < 99.5 else "above 100.")
    ) * (result.detected is not None)
