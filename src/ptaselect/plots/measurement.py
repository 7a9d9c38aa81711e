"""Measured evidence: along a ranking, and as pair correlations against the Hellings-Downs curve."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ptaselect.model.sky import hellings_downs
from ptaselect.plots.style import (
    BLUE,
    COLUMN,
    GREY,
    ORANGE,
    PAGE,
    journal,
    new_figure,
    shared_legend,
    size_axis,
)
from ptaselect.ranking.registry import METHODS

#: Each has the fields of a `MeasuredSubset`.
Subsets = Sequence[Mapping[str, Any]]


@journal()
def measurement_figure(
    correlations: Mapping[str, Sequence[float]], method: str | None, curve: Subsets, random: Subsets
) -> Figure:
    """The correlations alone, if there is no curve."""
    figure = new_figure(PAGE if curve else 1.3 * COLUMN, 3.1 if curve else 2.9)
    panels = figure.subplots(1, 1 + bool(curve), squeeze=False)[0]
    if curve and method:
        draw_curve(panels[0], curve, random)
        panels[0].set_title(f"Ranked by: {METHODS[method].label}")
    draw_correlations(panels[-1], correlations)
    shared_legend(figure, 3 if curve else 2)
    return figure


def draw_curve(axes: Axes, curve: Subsets, random: Subsets) -> None:
    """Observed ln BF at each size, within the band that was expected of it."""

    def column(subsets: Subsets, name: str) -> np.ndarray:
        return np.array([subset[name] for subset in subsets])

    sizes, expected, spread = (
        column(curve, k) for k in ("size", "expected_ln_ratio_curn", "expected_ln_ratio_spread")
    )
    axes.axhline(0, color="0.85", linewidth=0.6, zorder=0)
    along = sizes + ([-0.25, 0.25] if len(sizes) == 1 else 0)  # a band needs a width
    expected = np.broadcast_to(expected, along.shape)
    axes.fill_between(along, expected - spread, expected + spread, color=ORANGE, alpha=0.15, linewidth=0)
    axes.plot(along, expected, color=ORANGE, linestyle="--", label="Expected, ± one standard deviation")
    observed, error = column(curve, "ln_bayes_curn"), column(curve, "ln_bayes_curn_error")
    axes.errorbar(
        sizes, observed, error, color="black", marker="o", markersize=2.5, elinewidth=0.6, label="Observed"
    )
    if random:
        points = column(random, "size"), column(random, "ln_bayes_curn")
        axes.plot(*points, "x", color=GREY, markersize=3.5, markeredgewidth=0.8, label="Random subsets")
    axes.set_ylabel("ln BF, Hellings-Downs over CURN")
    size_axis(axes)


def draw_correlations(axes: Axes, correlations: Mapping[str, Sequence[float]]) -> None:
    """Binned pair correlations, in units of the common process's power."""
    angles = np.linspace(0, 180, 181)
    axes.axhline(0, color="0.85", linewidth=0.6, zorder=0)
    axes.plot(
        angles, hellings_downs(np.cos(np.radians(angles))), color=BLUE, linewidth=0.9, label="Hellings-Downs"
    )
    angle, correlation, error = (correlations[name] for name in ("angle_deg", "correlation", "error"))
    axes.errorbar(angle, correlation, error, fmt="s", color=BLUE, elinewidth=0.8, label="Pairs, binned")
    axes.set(xlabel="Separation (°)", ylabel="Correlation", xlim=(0, 180), xticks=range(0, 181, 30))
