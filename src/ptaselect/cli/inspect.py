"""`ptaselect inspect`."""

from typing import Any

import click

from ptaselect.api import inspection
from ptaselect.api.inspection import PulsarSummary
from ptaselect.cli import options
from ptaselect.cli.messages import one_line


@click.command(epilog=options.INPUT_HELP)
@options.reading
def inspect(**arguments: Any) -> None:
    """Show what was read, and the noise terms in force."""
    summaries = inspection.inspect(**arguments)
    click.echo("\n\n".join(map(_block, summaries)))
    n_toas = sum(summary.n_toas for summary in summaries)
    click.echo(f"\nPulsars: {len(summaries):,}. TOAs: {n_toas:,}.")


def _block(summary: PulsarSummary) -> str:
    sections = {
        "source": [summary.source],
        "releases": [", ".join(summary.releases)] if summary.releases else [],
        "position": [f"RA {summary.ra_deg:.4f}°, Dec {summary.dec_deg:+.4f}°"],
        "TOAs": [
            f"{summary.n_toas} over {summary.span_yr:.2f} yr, observed every {summary.cadence_days:.1f} days"
        ],
        "noise": summary.noise,
        "notes": summary.notes,
    }
    lines = [
        f"  {'' if index else title:<9} {one_line(text)}"
        for title, texts in sections.items()
        for index, text in enumerate(texts)
    ]
    return "\n".join([summary.name, *lines])
