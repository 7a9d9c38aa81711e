"""The expected S/N, and the chance of a detection, in the coming years."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ptaselect.plots.style import BLUE, ORANGE, PAGE, journal, new_figure, shared_legend


@journal()
def outlook_figure(years: Sequence[float], curves: Mapping[str, Sequence[Mapping[str, float]]]) -> Figure:
    """`curves` has, by label, the figures of each year."""
    figure = new_figure(PAGE, 3.0)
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
    shared_legend(figure, 4)
    return figure
