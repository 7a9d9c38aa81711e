"""`ptaselect compare`."""

import shlex
import warnings
from pathlib import Path
from typing import Any

import click

from ptaselect.api import comparison
from ptaselect.api.comparison import DEFAULT_SHARE, DEFAULT_SIZE
from ptaselect.cli import options
from ptaselect.errors import InputError, InputWarning
from ptaselect.readers.inputs import source_files
from ptaselect.readers.whole_files import write_whole


class RememberingCommand(click.Command):
    """Keeps its command line, for the page to quote."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["command"] = shlex.join(["ptaselect", str(self.name), *args])
        return super().parse_args(ctx, args)


@click.command(cls=RememberingCommand, epilog=options.INPUT_HELP)
@click.option("-o", "--output", type=Path, metavar="FILE", required=True, help="The HTML page to write.")
@click.option(
    "--size",
    type=int,
    metavar="N",
    help=f"Of the subset.  [default: enough for {DEFAULT_SHARE:.0%} of the evidence, at most {DEFAULT_SIZE}]",
)
@options.test
@options.pulsar_names("--start", "Pulsars that every method must take.")
@options.exclude
@options.background
@options.seed
@options.reading
def compare(output: Path, test: Any, **arguments: Any) -> None:
    """Compare the methods on one page, with the subset to take."""
    options.check_writable("--output", output)
    if output.exists():
        _check_replaceable(output, arguments["inputs"], arguments["noise"])
    result = comparison.compare(test=test or "curn", **arguments)
    page = result.html(click.get_current_context().meta["command"])
    write_whole(output.resolve(), page.encode(errors="backslashreplace"))
    share = result.forecast.share[f"ln_ratio_{result.test}"]
    click.echo(
        f"Wrote {click.format_filename(output)}: {len(result.names)} of {result.forecast.array_size} pulsars "
        f"keep {share:.1%} of the expected evidence.",
        err=True,
    )


def _check_replaceable(output: Path, inputs: tuple[str, ...], noise: tuple[str, ...]) -> None:
    if not output.is_file():
        raise InputError(f"--output: {output} is not an ordinary file; choose another")
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the reading repeats them
        files = source_files(inputs, noise)
    if any(file.exists() and output.samefile(file) for file in files):
        raise InputError(f"--output: {output} is one of the inputs; choose another file")
