"""`ptaselect compare`."""

import shlex
from pathlib import Path
from typing import Any

import click

from ptaselect.api import comparison
from ptaselect.api.comparison import DEFAULT_SHARE, DEFAULT_SIZE
from ptaselect.cli import files, options
from ptaselect.store.whole_files import write_whole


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
@options.red_noise
@options.future
@click.option(
    "--no-measure", "measure", flag_value=False, default=True, help="Leave out the evidence in the residuals."
)
@options.seed
@options.reading
def compare(output: Path, test: Any, **arguments: Any) -> None:
    """Compare the methods on one page, with the subset to take."""
    files.check_outputs({"--output": output}, arguments)
    result = comparison.compare(test=test or "curn", **arguments)
    page = result.html(click.get_current_context().meta["command"])
    write_whole(output.resolve(), page.encode(errors="backslashreplace"))
    share = result.forecast.share[f"ln_ratio_{result.test}"]
    click.echo(
        f"Wrote {click.format_filename(output)}: {len(result.names)} of {result.forecast.array_size} pulsars "
        f"keep {share:.1%} of the expected evidence.",
        err=True,
    )
