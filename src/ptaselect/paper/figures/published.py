"""Our values on the public releases, beside each collaboration's."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from ptaselect.paper.summaries.published import QUANTITIES, compared
from ptaselect.plots.style import BLUE, ORANGE, PAGE, journal, new_figure, shared_legend
from ptaselect.study.study_file import Study

SHOWN = ("ln_bayes_curn", "snr", "amplitude_13_3", "gamma")


@journal()
def published_figure(studies: Mapping[str, Study]) -> Figure:
    """A panel for each quantity, with a row for each release."""
    values = compared(studies)
    labels = {c.title: f"{c.title}\n{c.pulsars} of {c.pulsars + len(c.absent)} pulsars" for c in values}
    figure = new_figure(PAGE, 0.9 + 0.45 * len(labels))
    panels = dict(zip(SHOWN, figure.subplots(1, len(SHOWN), sharey=True), strict=True))
    for each in (each for each in values if each.quantity in panels):
        row = list(labels).index(each.title)
        for (value, low, high), shift, style in (
            (each.ours, -0.13, {"color": BLUE, "marker": "o", "label": "ptaselect"}),
            (each.published, 0.13, {"color": ORANGE, "marker": "s", "label": "Published"}),
        ):
            errors = [[value - low], [high - value]]
            panels[each.quantity].errorbar(
                value, row + shift, xerr=errors, linestyle="", markersize=3.5, **style
            )
    for quantity, axes in panels.items():
        axes.set_xlabel(QUANTITIES[quantity])
        axes.set_yticks(range(len(labels)), list(labels.values()))
        axes.set_ylim(len(labels) - 0.5, -0.5)
        axes.margins(x=0.1)
        for row in range(1, len(labels), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="0.95", linewidth=0, zorder=0)
    shared_legend(
        figure, 2, "Our bars hold 90% for A and γ, and are 1σ otherwise. Published bars are as quoted."
    )
    return figure
