"""Arguments and options that several commands take. Each has the name of the API's argument."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from ptaselect.api.arrays import DM_CONVENTIONS, TIMING_PACKAGES
from ptaselect.api.checks import names
from ptaselect.inference.fit.own_noise import TREATMENTS
from ptaselect.inference.forecast.expectation import TESTS
from ptaselect.readers.tables.headings import heading_pairs
from ptaselect.store import cache

Command = TypeVar("Command", bound=Callable[..., Any])

INPUT_HELP = """An INPUT is a table, a feather, HDF5, par, tim or noise file, a folder of them, or a bundled
array: uniform, galaxy, meertime, epta_simplified, epta_realistic, epta_cadence or ipta."""


class _ForRelease(click.Choice):
    """A choice, perhaps after NAME=."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        name, sign, choice = str(value).rpartition("=")
        return name + sign + super().convert(choice, param, ctx)


def reading(command: Command) -> Command:
    """INPUT..., and how to read it."""
    return _decorated(
        command,
        click.argument("inputs", metavar="INPUT...", nargs=-1, required=True),
        click.option(
            "--noise",
            metavar="FILE",
            multiple=True,
            help="A noise JSON file, or a folder of them; NAME=FILE for one release. May be repeated.",
        ),
        click.option(
            "--dm-convention",
            type=_ForRelease(DM_CONVENTIONS),
            multiple=True,
            callback=lambda _, __, given: ",".join({c.rpartition("=")[0]: c for c in given}.values()) or None,
            help="How DM noise amplitudes are normalised, where the files do not say; NAME=... for "
            "one release.",
        ),
        click.option(
            "--combine",
            is_flag=True,
            help="Take each INPUT, or NAME=INPUT, for one release, and join each pulsar's data from them.",
        ),
        click.option("--skip-unreadable", is_flag=True, help="Go on without pulsars that cannot be read."),
        click.option(
            "--timing",
            type=click.Choice(TIMING_PACKAGES),
            help="The timing package that gives par and tim files their residuals.  [default: auto where "
            "there is a fit, else none]",
        ),
        click.option(
            "--no-cache",
            is_flag=True,
            expose_value=False,
            callback=lambda context, _, given: given and context.with_resource(cache.turned_off()),
            help="Neither read nor write the cache; see `ptaselect cache`.",
        ),
        click.option(
            "--column",
            "headings",
            metavar="OURS=YOURS",
            multiple=True,
            callback=lambda _, __, given: heading_pairs(given),
            help="What a table calls a column, such as rms_us=sigma. May be repeated.",
        ),
    )


def future(command: Command) -> Command:
    """Looking ahead."""
    return _decorated(
        command,
        click.option(
            "--years",
            type=float,
            metavar="Y",
            help="Continue the data for this many years after the last TOA.",
        ),
        click.option(
            "--candidates", metavar="TABLE", help="With --years, pulsars whose timing would start now."
        ),
    )


def background(command: Command) -> Command:
    """The assumed gravitational-wave background."""
    return _decorated(
        command,
        click.option(
            "--log10-amplitude",
            type=float,
            metavar="X",
            help="Fix the background's strain at 1/yr.  [default: fitted where there are residuals, "
            "else stated with the noise, else -14.52]",
        ),
        click.option(
            "--gamma", type=number, metavar="X", help="Fix its slope.  [default: likewise, or 13/3]"
        ),
        click.option(
            "--harmonics",
            type=int,
            metavar="N",
            help="Its frequencies k/T, in a fit and in the evidence.  [default: 14]",
        ),
    )


def red_noise(command: Command) -> Command:
    """How to tell the pulsars' own red noise from the background."""
    return _decorated(
        command,
        click.option(
            "--red-noise",
            type=click.Choice(TREATMENTS),
            default="auto",
            help="Fit it beside a common process; or take the stated values for the total, with the "
            "background in it, or for the pulsar's own.  [default: auto]",
        ),
        click.option(
            "--fit", metavar="FILE", help="A file from `ptaselect fit`, which spares fitting again."
        ),
    )


def number(text: str) -> float:
    """A decimal number, or a ratio such as 13/3."""
    numerator, slash, denominator = text.partition("/")
    try:
        return float(numerator) / (float(denominator) if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"{text!r} is not a number such as 4.33 or 13/3") from None


def pulsar_names(flag: str, help_text: str) -> Callable[[Command], Command]:
    """An option that takes names with commas between them, and may be repeated."""
    return click.option(
        flag,
        metavar="A,B",
        multiple=True,
        callback=lambda _, __, given: names(",".join(given)),
        help=help_text,
    )


exclude = pulsar_names("--exclude", "Pulsars to leave out of the array, or data sets as PULSAR:RELEASE.")
subset = click.option(
    "--pulsars",
    metavar="A,B",
    multiple=True,
    callback=lambda _, __, given: ",".join(given) if given else None,
    help="The subset.  [default: the whole array]",
)
test = click.option(
    "--test",
    type=click.Choice(TESTS),
    help="The rival of Hellings-Downs in the expected evidence: common uncorrelated red noise, or that with "
    "a monopole and a dipole.  [default: curn]",
)
seed = click.option(
    "--seed", type=int, default=0, metavar="N", help="Fixes sampling, random choices and ties.  [default: 0]"
)


def output_format(*choices: str) -> Callable[[Command], Command]:
    return click.option(
        "--format", "form", type=click.Choice(choices), default="table", help="[default: table]"
    )


def _decorated(command: Command, *decorators: Callable[[Command], Command]) -> Command:
    for decorator in reversed(decorators):
        command = decorator(command)
    return command
