"""The `ptaselect` command. Each subcommand is the function of its own name in the module of that name."""

import click

from ptaselect import __version__
from ptaselect.cli import cache, compare, download, fit, forecast, init, inspect, measure, rank, workflow
from ptaselect.cli.messages import ReportingGroup
from ptaselect.process import collect_rarely


@click.group(
    cls=ReportingGroup,
    commands=[
        rank.rank,
        forecast.forecast,
        compare.compare,
        fit.fit,
        measure.measure,
        inspect.inspect,
        download.download,
        workflow.workflow,
        init.init,
        cache.cache,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="ptaselect")
def main() -> None:
    """Find the pulsars that carry a timing array's gravitational-wave signal.

    To begin, try: ptaselect rank meertime --size 10
    """
    collect_rarely()
