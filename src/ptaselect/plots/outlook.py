"""The expected S/N, and the chance of a detection, in the coming years; and the reach for sources."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ptaselect.plots.style import BLUE, ORANGE, PAGE, journal, new_figure, shared_legend
from ptaselect.plots.waves import Fields, draw_reach

#: By label, the figures of each year.
Curves = Mapping[str, Sequence[Mapping[str, float]]]


@journal()
def forecast_figure(
    years: Sequence[float], curves: Curves, reach: Fields | None, sources: Sequence[Fields]
) -> Figure:
    """A row for the years, if there are any, and one for the reach."""
    count = bool(years) + bool(reach)
    figure = new_figure(PAGE, 3.0 * count)
    rows = figure.subfigures(count, squeeze=False)[:, 0] if count > 1 else [figure]
    if years:
        _draw_years(rows[0], years, curves)
    if reach:
        draw_reach(rows[-1], reach, sources)
    shared_legend(figure, 4 if years else 5)
    return figure


def _draw_years(figure: Figure | SubFigure, years: Sequence[float], curves: Curves) -> None:
    left, right = figure.subplots(1, 2, sharex=True)
    for (label, steps), colour in zip(curves.items(), (BLUE, ORANGE), strict=False):
        values = {key: np.array([step[key] for step in steps]) for key in steps[0]}
        snr, spread = values["snr"], values["snr_spread"]
        left.fill_between(years, snr - spread, snr + spread, color=colour, alpha=0.15, linewidth=0)
        left.plot(years, snr, color=colour, marker="o", label=label)
        for sigma, dashes in ((3, "-"), (5, "--")):
            right.plot(years, values[f"chance_{sigma}_sigma"], dashes, color=colour, marker="o")
    for sigma, dashes in ((3, "-"), (5, "--")):
        right.plot([], [], dashes, color="black", label=f"Chance of {sigma}σ")
    left.set(ylabel="Expected S/N, ± one standard deviation", ylim=(0, None))
    right.set(ylabel="Chance of passing the threshold", ylim=(-0.02, 1.02))
    right.yaxis.set_major_formatter(PercentFormatter(1))
    for axes in (left, right):
        axes.set_xlabel("Years after the last TOA")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(color="0.93")
