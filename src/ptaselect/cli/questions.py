"""The commands that ask about an array. Their options and help are those of the API's functions."""

import inspect as introspection
import json
import re
import shlex
from collections.abc import Callable
from pathlib import Path
from textwrap import fill
from typing import Any

import click

from ptaselect import api
from ptaselect.analysis.array import Array
from ptaselect.analysis.forecast import NOTHING_TO_DRAW
from ptaselect.analysis.options import Sources
from ptaselect.analysis.records import Record
from ptaselect.cli import files
from ptaselect.errors import InputError
from ptaselect.options import Option, declared, flag_of
from ptaselect.store import cache
from ptaselect.store.whole_files import write_whole

INPUT_HELP = """An INPUT is a table, a feather, HDF5, par, tim or noise file, a folder of them, or a bundled
array: uniform, galaxy, meertime, epta_simplified, epta_realistic, epta_cadence or ipta."""
FORMATS: dict[str, Callable[[Any], str]] = {
    "table": lambda result: result._text(),
    "csv": lambda result: result._rows().csv(),
    "json": lambda result: result._json(),
    "names": lambda result: "\n".join(result.names),
}


class _ForRelease(click.Choice):
    """A choice, perhaps after NAME=."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        name, sign, choice = str(value).rpartition("=")
        return name + sign + super().convert(choice, param, ctx)


class _Question(click.Command):
    """Keeps its command line, for a page to quote."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["command"] = shlex.join(["ptaselect", str(self.name), *args])
        return super().parse_args(ctx, args)


def _flagged(text: str) -> str:
    return re.sub(r"`(\w+)`", lambda found: flag_of(found[1]), text)


def _option(name: str, option: Option) -> click.Option:
    flag, kind, gather = option.flag or flag_of(name), option.kind, option.gather
    settings: dict[str, Any] = {"help": _flagged(option.help)}
    if "\n" in option.help:  # a list, which click is not to fill again
        lines = (
            fill(line, 48, subsequent_indent="  ", break_on_hyphens=False) for line in option.help.split("\n")
        )
        settings["help"] = "\n".join(["\b", *lines])
    if kind is bool:
        if option.default:
            flag, settings["help"] = (
                flag.replace("--", "--no-"),
                settings["help"].replace("Whether to", "Do not"),
            )
        return click.Option([flag, name], flag_value=not option.default, default=option.default, **settings)
    if gather:
        settings |= {"multiple": True, "callback": lambda _, __, given: gather(given)}
    elif option.default is not None:
        settings |= {"default": option.default, "show_default": True}
    if isinstance(kind, tuple):
        kind = (_ForRelease if gather else click.Choice)(kind)
    metavar = option.metavar or {int: "N", float: "X"}.get(option.kind)
    return click.Option([flag, name], type=option.parse or kind, metavar=metavar, **settings)


def question(*own: click.Option, formats: str = "", plot: str = "") -> Callable[[Any], click.Command]:
    """A command that takes the options of the API's function of its name, and its `own`."""

    def command(callback: Callable[..., None]) -> click.Command:
        function = getattr(api, callback.__name__)
        parameters: list[click.Parameter] = [
            *own,
            click.Argument(["inputs"], metavar="INPUT...", nargs=-1, required=True),
        ]
        parameters += [
            _option(name, option) for name, (_, option) in declared(function).items() if name != "inputs"
        ]
        parameters.append(
            click.Option(
                ["--no-cache"],
                is_flag=True,
                expose_value=False,
                callback=lambda context, _, given: given and context.with_resource(cache.turned_off()),
                help="Neither read nor write the cache; see `ptaselect cache`.",
            )
        )
        if formats:
            choice = click.Choice(formats.split())
            parameters.append(
                click.Option(["--format", "form"], type=choice, default="table", show_default=True)
            )
        if plot:
            parameters.append(_output("--plot", help=f"Draw {plot} in a PNG, PDF or SVG file."))
        text = _flagged((introspection.getdoc(function) or "").partition("\n\nArgs:")[0])
        return _Question(
            callback.__name__, callback=callback, params=parameters, help=text, epilog=INPUT_HELP
        )

    return command


def _output(*flags: str, **settings: Any) -> click.Option:
    return click.Option(flags, type=Path, metavar="FILE", **settings)


def _show(result: Record, form: str, plot: Path | None) -> None:
    if plot is not None:
        files.write_figure(plot, result.plot())  # type: ignore[attr-defined]  # first, as a closed pipe ends it
    click.echo(FORMATS[form](result))


@question(formats="table csv json names", plot="the ranking")
def rank(form: str, plot: Path | None, **arguments: Any) -> None:
    files.check_outputs({"--plot": plot}, arguments)
    _show(result := api.rank(**arguments), form, plot)
    if form == "table" or (form == "names" and result.draws):  # stdout stays a plain list
        click.echo(result._verdict() if form == "table" else result._text(), err=True)


@question(formats="table csv json", plot="the coming years, and the reach for continuous waves,")
def forecast(form: str, plot: Path | None, **arguments: Any) -> None:
    if plot is not None and all(arguments[name] is None for name in ("years", *declared(Sources))):
        raise InputError(NOTHING_TO_DRAW)
    files.check_outputs({"--plot": plot}, arguments)
    _show(result := api.forecast(**arguments), form, plot if result.years or result.reach else None)


@question(
    _output("-o", "--output", help="The HDF5 file of draws, for --fit or --posterior."),
    _output("--noise-out", help="Write the medians as an enterprise noise dictionary."),
    formats="table csv json",
    plot="the posterior and the spectra",
)
def fit(output: Path | None, noise_out: Path | None, plot: Path | None, form: str, **arguments: Any) -> None:
    files.check_outputs({"--output": output, "--noise-out": noise_out, "--plot": plot}, arguments)
    result = api.fit(**arguments)
    if output is not None:
        result.save(output.resolve())
    if noise_out is not None:
        write_whole(noise_out.resolve(), (json.dumps(result.noise_dictionary(), indent=2) + "\n").encode())
    _show(result, form, plot)
    click.echo(result._verdict(), err=True)


@question(
    formats="table csv json", plot="the pair correlations, the null distribution, and any curve or scan"
)
def measure(form: str, plot: Path | None, **arguments: Any) -> None:
    files.check_outputs({"--plot": plot}, arguments)
    _show(api.measure(**arguments), form, plot)


@question(_output("-o", "--output", required=True, help="The HTML page to write."))
def compare(output: Path, **arguments: Any) -> None:
    files.check_outputs({"--output": output}, arguments)
    result = Array._unread(arguments.pop("inputs"), arguments)._compared({}, for_page=True)
    page = result.html(click.get_current_context().meta["command"])
    write_whole(output.resolve(), page.encode(errors="backslashreplace"))
    click.echo(f"Wrote {click.format_filename(output)}: {result._verdict()}", err=True)


@question(
    click.Option(
        ["-o", "--output", "folder"], type=Path, metavar="DIR", required=True, help="The new folder to write."
    )
)
def export(**arguments: Any) -> None:
    api.export(**arguments)


@question(plot="the residuals and their problems")
def inspect(plot: Path | None, **arguments: Any) -> None:
    files.check_outputs({"--plot": plot}, arguments)
    if plot is not None:
        arguments["timing"] = arguments["timing"] or "auto"
    summaries = api.inspect(**arguments)
    if plot is not None:
        files.write_figure(plot, summaries.plot())
    click.echo("\n\n".join([*map(str, summaries), summaries._verdict()]))
