"""Measured evidence: the pair correlations, the S/N under the null, and the evidence along a ranking."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ptaselect.model.sky import hellings_downs
from ptaselect.plots.style import (
    BLUE,
    GREY,
    ORANGE,
    PAGE,
    journal,
    new_figure,
    shared_legend,
    signed,
    size_axis,
)
from ptaselect.plots.waves import Fields, draw_scan, draw_sources
from ptaselect.ranking.registry import METHODS

#: Each has the fields of a `MeasuredSubset`.
Subsets = Sequence[Fields]


@journal()
def measurement_figure(result: Fields) -> Figure:
    """From the fields of a `Measurement`. Continuous waves get a row of their own."""
    curve, random, sources = ([*map(vars, result[key] or ())] for key in ("curve", "random", "sources"))
    has_waves = bool(sources or result["scan"])
    figure = new_figure(PAGE, 3.1 + 2.7 * has_waves)
    rows: Any = figure.subfigures(2) if has_waves else [figure]
    panels = rows[0].subplots(1, 2 + bool(curve))
    if curve:
        draw_curve(panels[0], curve, random)
        panels[0].set_title(f"Ranked by: {METHODS[result['along']].label}")
    draw_correlations(panels[-2], result["correlations"])
    check = result["null_check"]
    draw_null(panels[-1], result["null_density"], result["snr"], result["sigma"], check and vars(check))
    if result["scan"]:
        draw_scan(rows[1], vars(result["scan"]), sources)
    elif sources:
        draw_sources(rows[1], sources)
    shared_legend(figure, 4)
    return figure


def draw_null(axes: Axes, null: Fields, snr: float, sigma: float, check: Fields | None = None) -> None:
    """The S/N's density under CURN, with the observed value."""
    middles, density = np.array(null["snr"]), np.array(null["density"])
    shown = density > 1e-14
    axes.semilogy(middles[shown], density[shown], color="black", label="S/N under CURN")
    if check:
        counted = np.where(np.array(check["density"]) > 0, check["density"], np.nan)
        label = check["method"].replace("-", " ").capitalize()
        axes.plot(middles, counted, "o", color="#009E73", markersize=2, label=label)
    axes.axvline(snr, color=ORANGE, label="Observed S/N")
    axes.set(xlabel="S/N of Hellings-Downs", ylabel="Probability density")
    axes.set_ylim(max(min(density[-1], 1e-4), 1e-14), None)
    axes.set_title(f"Significance: {signed(sigma, 1)}σ")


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
