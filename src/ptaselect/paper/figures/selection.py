"""What the rankings chose: Figs. 1, 7 and 9."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ptaselect.model.units import Floats
from ptaselect.paper.figures.curves import draw_curves, spread_note
from ptaselect.paper.figures.titles import dataset_title
from ptaselect.paper.summaries.subsets import curve_of, methods_of, pair_cosines
from ptaselect.plots.style import (
    COLUMN,
    PAGE,
    counted,
    journal,
    line_of,
    name_ticks,
    new_figure,
    shared_legend,
)
from ptaselect.study.study_file import WHOLE_ARRAY, Study

COSINE_EDGES = np.linspace(-1, 1, 21)
#: The most pulsars whose names fit across the page.
MOST_NAMED = 65


def pair_counts(cosines: Floats) -> Floats:
    return np.histogram(cosines, COSINE_EDGES)[0].astype(float)


def separation_axis(axes: Axes) -> None:
    axes.set(xlim=(-1.02, 1.02), xticks=[-1, -0.5, 0, 0.5, 1], xlabel=r"cos $\theta_{ab}$")


@journal()
def separations_figure(study: Study) -> Figure:
    """The separations of all pairs in each method's subset, averaged over realizations."""
    methods = methods_of(study)
    figure = new_figure(COLUMN, 0.8 + 0.8 * len(methods))
    panels = figure.subplots(len(methods), sharex=True, squeeze=False)[:, 0]
    for axes, method in zip(panels, methods, strict=True):
        orders, line = study.rankings[method]["order"], line_of(method)
        each = np.array([pair_counts(pair_cosines(study, order)) for order in orders])
        counts, (low, high) = each.mean(axis=0), np.percentile(each, [16, 84], axis=0)
        axes.stairs(high, COSINE_EDGES, baseline=low, fill=True, color=line["color"], alpha=0.2, linewidth=0)
        axes.stairs(counts, COSINE_EDGES, **line)
        axes.set_ylim(0, 1.35 * max(high.max(), counts.max(), 1))
        axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
        label = f"{line['label']}, {counted(orders.shape[1], 'pulsar')}"
        axes.text(0.5, 0.98, label, transform=axes.transAxes, ha="center", va="top", fontsize=7)
    separation_axis(panels[-1])
    panels[0].set_title(f"{dataset_title(study)}, {counted(len(study.pulsars['name']), 'pulsar')}")
    figure.supylabel("Number of pairs", fontsize=8)
    if len(orders) > 1:
        figure.supxlabel(f"Mean of {len(orders)} realizations. Bands: their central 68%.", fontsize=7)
    return figure


@journal()
def growth_figure(study: Study) -> Figure:
    """Each method's share of the whole array's figure of merit, as pulsars are added."""
    figure = new_figure(COLUMN, 2.8)
    axes = figure.subplots()
    curves = {method: curve_of(study, method, "fraction") for method in methods_of(study)}
    varies = any(np.ptp(values, axis=0).any() for _, values in curves.values())
    draw_curves(axes, curves, dataset_title(study), spread=varies)
    axes.axhline(1, **line_of(WHOLE_ARRAY), zorder=1)
    start = study.parameters["start"]
    if isinstance(start, list) and start:
        axes.axvspan(
            0.5, len(start), color="0.92", linewidth=0, zorder=0, label=f"{len(start)} fixed at the start"
        )
    axes.set_ylabel(_merit_label(set(curves)))
    axes.set_ylim(min(axes.get_ylim()[0], 0), max(axes.get_ylim()[1], 1.04))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    shared_legend(figure, 2, spread_note(study, joint="\n") if varies else None)
    return figure


def _merit_label(methods: set[str]) -> str:
    """A method whose score is no share of anything is measured in SNR_B."""
    if methods <= {"snr-a", "snr-b"}:
        return "Share of the whole array's SNR"
    if any(method.startswith(("snr-a", "cgw", "evidence", "anisotropy")) for method in methods):
        return "Share of own figure of merit"
    return f"Share of the whole array's {line_of('snr-b')['label']}"


@journal()
def frequency_of_selection_figure(study: Study) -> Figure:
    """The share of realizations in which each pulsar is in each method's largest subset."""
    shares = {method: study.rankings[method]["members"][:, -1].mean(axis=0) for method in methods_of(study)}
    mean = np.mean(list(shares.values()), axis=0)
    order = np.argsort(-mean, kind="stable")[:MOST_NAMED]
    figure = new_figure(PAGE, 2.8)
    axes = figure.subplots()
    width = 0.8 / len(shares)
    for index, (method, share) in enumerate(shares.items()):
        line, size = line_of(method), study.rankings[method]["order"].shape[1]
        places = np.arange(len(order)) + 0.6 + (index + 0.5) * width
        axes.bar(
            places,
            share[order],
            width,
            color=line["color"],
            label=f"{line['label']}, {counted(size, 'pulsar')}",
        )
    name_ticks(axes, study.pulsars["name"][order])
    shown = "" if len(order) == len(mean) else f", the {len(order)} most selected of {len(mean)} pulsars"
    realizations = counted(study.parameters["realizations"])
    axes.set(
        ylim=(0, 1.03), ylabel="Share of realizations", title=f"{dataset_title(study)}, {realizations}{shown}"
    )
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    shared_legend(figure, 4)
    return figure
