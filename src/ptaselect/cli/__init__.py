"""The `ptaselect` command."""

import click

from ptaselect import __version__
from ptaselect.cli import cache, download, init, questions, workflow
from ptaselect.cli.messages import ReportingGroup
from ptaselect.process import collect_rarely, reuse_memory


@click.group(
    cls=ReportingGroup,
    commands=[
        questions.rank,
        questions.forecast,
        questions.compare,
        questions.fit,
        questions.measure,
        questions.export,
        questions.inspect,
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
    reuse_memory()
