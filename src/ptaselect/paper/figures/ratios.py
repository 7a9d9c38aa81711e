"""Distributions of ln Λ over realizations: Figs. 10, 11 and B3."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ptaselect.model.units import Floats
from ptaselect.paper.figures.curves import Curves, curves_of
from ptaselect.paper.figures.titles import dataset_title, realizations_of
from ptaselect.paper.summaries.statistics import CONFIDENCE, Tail, median_tail
from ptaselect.plots.style import COLUMN, GREY, journal, line_of, new_figure, shared_legend, signed
from ptaselect.study.study_file import Study

_AT = {"maximum_ratio": "at each hypothesis's maximum", "true_ratio": "at the injected parameters"}


@journal()
def ratio_figure(study: Study) -> Figure:
    """Each method's largest subset, and the whole array."""
    return _column((study,))


@journal()
def simple_selections_figure(realistic: Study, simple: Study, cadence: Study) -> Figure:
    """The first two studies share the upper panel."""
    return _column((realistic, simple), (cadence,))


@journal()
def injections_figure(hd: Study, curn: Study) -> Figure:
    """HD and CURN injections, with the p-value of each HD median among the CURN values of the same size."""
    figure = new_figure(COLUMN, 3.2)
    axes = figure.subplots()
    signal, null = curves_of("ln_ratio", hd), curves_of("ln_ratio", curn)
    edges = _edges(signal, null)
    for method, (sizes, values) in signal.items():
        line = line_of(method)
        name = f"{line['label']} ({sizes[-1]})"
        label = f"{name}, HD: median {signed(np.median(values[:, -1]))}"
        if method in null and sizes[-1] in null[method][0]:
            nulls = null[method][1][:, null[method][0].index(sizes[-1])]
            label += f", {_p_text(median_tail(values[:, -1], nulls))}"
            shaded = f"{name}, CURN: median {signed(np.median(nulls))}"
            density = np.histogram(nulls, edges, density=True)[0]
            axes.stairs(density, edges, fill=True, alpha=0.3, color=line["color"], linewidth=0, label=shaded)
        _histogram(axes, values[:, -1], edges, line | {"label": label})
    _label(axes, hd)
    counts = f"{hd.parameters['realizations']} HD (lines) and {curn.parameters['realizations']} CURN (shaded)"
    shared_legend(figure, 1, f"{counts} injections.\nA bound on p is a {CONFIDENCE:.0%} upper limit.")
    return figure


def _column(*panels: tuple[Study, ...]) -> Figure:
    figure = new_figure(COLUMN, 2.85 * len(panels))
    for axes, studies in zip(figure.subplots(len(panels), squeeze=False)[:, 0], panels, strict=True):
        curves = curves_of("ln_ratio", *studies)
        edges = _edges(curves)
        for method, (sizes, values) in curves.items():
            line = line_of(method)
            label = f"{line['label']} ({sizes[-1]}): {signed(np.median(values[:, -1]))}"
            _histogram(axes, values[:, -1], edges, line | {"label": label})
        _label(axes, studies[0])
        # Below the panel, since no corner of a histogram is sure to be free.
        axes.legend(
            title=f"Method (pulsars): median of {realizations_of(*studies)}, marked ▼",
            loc="upper center",
            bbox_to_anchor=(0.42, -0.24),
            ncols=2,
            fontsize=6.5,
            handlelength=2.6,
            columnspacing=0.8,
            borderaxespad=0.3,
            borderpad=0,
        )
    return figure


def _edges(*panels: Curves) -> Floats:
    """Bins that hold every value, as many as the fewest realizations can fill."""
    samples = [values[:, -1] for curves in panels for _, values in curves.values()]
    count = int(np.clip(np.sqrt(min(map(len, samples))), 6, 30)) * len(panels)
    return np.histogram_bin_edges(np.concatenate(samples), count)


def _histogram(axes: Axes, values: Floats, edges: Floats, line: dict[str, Any]) -> None:
    # Histograms often coincide, so the whole array's is broad and lies below the others.
    depth = (
        {"linewidth": 2.2, "zorder": 1, "alpha": 0.7}
        if line["color"] == GREY
        else {"linewidth": 1, "zorder": 2}
    )
    axes.stairs(np.histogram(values, edges, density=True)[0], edges, **line | depth)
    median = float(np.median(values))
    axes.axvline(median, color=line["color"], linestyle=line["linestyle"], linewidth=0.6)
    axes.plot(median, 1, "v", color=line["color"], transform=axes.get_xaxis_transform(), clip_on=False)


def _label(axes: Axes, study: Study) -> None:
    axes.set(xlabel=f"ln Λ of HD vs CURN, {_AT[study.parameters['statistic']]}", ylabel="Probability density")
    axes.xaxis.label.set_fontsize(7.5)
    # Automatic ticks follow the panel's height, and may widen after the layout has made room for them.
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.set_title(dataset_title(study))


def _p_text(tail: Tail) -> str:
    return f"p < {tail.p_value:.2g}" if tail.is_bound else f"p = {tail.count}/{tail.total}"
