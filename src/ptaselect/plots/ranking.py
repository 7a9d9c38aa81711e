"""The growth curve of one ranking."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ptaselect.model.units import Floats
from ptaselect.plots.style import line_of, new_figure, shortened
from ptaselect.ranking.registry import METHODS

#: A longer ranking has numbers on its axis.
MAX_NAMED = 70
RELEASE_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")


def ranking_figure(
    method: str,
    names: Sequence[str],
    fraction: Floats,
    toa_share: Floats,
    merit_name: str,
    array_size: int,
    releases: Sequence[str] = (),
) -> Figure:
    """The cumulative shares of the figure of merit and of the TOAs, pulsar by pulsar.

    With `releases`, each step is one data set, and is marked by its release.
    """
    noun = "data set" if releases else "pulsar"
    line, named = line_of(method), len(names) <= MAX_NAMED
    places = np.arange(1, len(names) + 1)
    figure = new_figure(max(6.4, 1.2 + 0.15 * len(names) * named), 4.6)
    axes = figure.subplots()
    axes.axhline(1, color="black", linewidth=0.8, label=f"Whole array ({array_size} {noun}s)")
    line["label"] = merit_name.replace("SNR_A", METHODS["snr-a"].label).replace(
        "SNR_B", METHODS["snr-b"].label
    )
    marker = "o" if named and not releases else ""
    axes.plot(places, fraction, marker=marker, markersize=4, **line)
    axes.plot(places, toa_share, color="0.55", linewidth=1, marker="." if named else "", label="TOAs")
    for release, marker, colour in zip(sorted(set(releases)), cycle("os^Dv"), cycle(RELEASE_COLOURS)):
        own = np.equal(releases, release)
        label = shortened(release).replace("$", "").lstrip("_")
        axes.plot(places[own], fraction[own], marker, color=colour, markersize=5, label=label)
    if named:
        labels = list(map(shortened, names))
        axes.set_xticks(places, labels, rotation=90, fontsize=8, parse_math=False, usetex=False)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlim=(0.3, len(names) + 0.7), ylim=(-0.02, 1.04), title=f"Ranking: {METHODS[method].label}")
    axes.set(
        xlabel=f"{noun.capitalize()} added" if named else f"Number of {noun}s",
        ylabel="Share of the whole array",
    )
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(color="0.92")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=3, fontsize=8, frameon=False, columnspacing=1)
    return figure
