"""Continuous waves: Figs. 2, 3 and 12."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from ptaselect.model.units import YEAR, Floats
from ptaselect.paper.figures.titles import dataset_title
from ptaselect.paper.summaries.subsets import KEPT_SHARE, best_first, methods_of, sizes_of
from ptaselect.plots.style import COLUMN, GREY, counted, journal, line_of, name_ticks, new_figure, shortened
from ptaselect.study.study_file import WHOLE_ARRAY, Study

NANOHERTZ = 1e-9
#: The paper's figure shows this many pulsars. Ours shows more where 95% needs them, while their names fit.
LEAST_SHOWN, MOST_SHOWN = 22, 36
COVERAGE_EDGES = np.linspace(0, 1, 41)
#: The colours and markers of the best pulsars, which are no methods.
PULSAR_STYLES = (("#000000", "o"), ("#EE7733", "s"), ("#0077BB", "^"), ("#EE3377", "D"), ("#33BBEE", "v"))


def shown_count(needed: int) -> int:
    return int(np.clip(needed + 3, LEAST_SHOWN, MOST_SHOWN))


def cumulative_axes(axes: Axes) -> None:
    axes.axhline(KEPT_SHARE, color=GREY, linestyle=(0, (4, 2)), linewidth=0.8)
    axes.set(ylim=(0, 1.03), yticks=[0, 0.2, 0.4, 0.6, 0.8, KEPT_SHARE], ylabel="Cumulative share of SNR²")
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def cumulative_title(study: Study, frequency: float, shares: Floats) -> str:
    held = f"{best_first(shares)[1]} of {counted(len(shares), 'pulsar')} hold {KEPT_SHARE:.0%}"
    return f"{dataset_title(study)} at {frequency / NANOHERTZ:.3g} nHz\n{held}"


@journal()
def cumulative_figure(study: Study) -> Figure:
    """The cumulative share of the SNR² at the study's frequency. The pulsars for 95% are filled."""
    shares = study.evaluations[WHOLE_ARRAY]["shares"][0]
    order, needed = best_first(shares)
    order = order[: shown_count(needed)]
    places, cumulative, line = np.arange(1, len(order) + 1), np.cumsum(shares[order]), line_of("cgw")
    figure = new_figure(COLUMN, 2.9)
    axes = figure.subplots()
    axes.plot(places, cumulative, marker="o", markerfacecolor="white", markeredgewidth=0.7, **line)
    axes.plot(places[:needed], cumulative[:needed], "o", color=line["color"])
    cumulative_axes(axes)
    name_ticks(axes, study.pulsars["name"][order], 6 if len(order) < 30 else 5)
    axes.set_title(cumulative_title(study, study.parameters["frequency"], shares))
    return figure


@journal()
def frequency_figure(study: Study) -> Figure:
    """The share of the five pulsars whose mean over the band is highest."""
    band, shares = (study.evaluations[WHOLE_ARRAY][name][0] for name in ("band", "band_shares"))
    figure = new_figure(COLUMN, 2.8)
    axes = figure.subplots()
    best = best_first(shares.mean(axis=1))[0][: len(PULSAR_STYLES)]
    for place, index in enumerate(best):
        colour, marker = PULSAR_STYLES[place]
        style: dict[str, Any] = {
            "color": colour,
            "marker": marker,
            "markevery": (2 * place, 10),
            "markersize": 2.5,
            "linewidth": 1,
        }
        axes.plot(band / NANOHERTZ, shares[index], **style)
    names = [shortened(name) for name in study.pulsars["name"][best]]
    legend = figure.legend(axes.lines, names, loc="outside lower center", ncols=3, handlelength=1.6)
    for text in legend.get_texts():
        text.set_parse_math(False)
    for harmonic in (1, 2):
        at = harmonic / YEAR / NANOHERTZ
        axes.axvline(at, color="0.8", linewidth=0.6, zorder=0)
        axes.text(
            at,
            1.01,
            f"{harmonic}/yr",
            transform=axes.get_xaxis_transform(),
            ha="center",
            fontsize=6,
            color="0.3",
        )
    axes.set(xscale="log", xlim=band[[0, -1]] / NANOHERTZ, ylim=(0, None))
    axes.set(xlabel="Frequency of the wave (nHz)", ylabel="Share of the array's SNR²")
    axes.set_title(dataset_title(study), pad=10)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return figure


@journal()
def coverage_figure(*studies: Study) -> Figure:
    """The share of each random source's SNR² that the largest subsets hold, with a panel for each study."""
    figure = new_figure(COLUMN, 0.4 + 1.9 * len(studies))
    for axes, study in zip(figure.subplots(len(studies), squeeze=False)[:, 0], studies, strict=True):
        methods = methods_of(study)
        for method in methods:
            line = line_of(method)
            name = f"{line['label']}, {counted(sizes_of(study, method)[-1], 'pulsar')}"
            _coverage(axes, study.evaluations[method]["coverage"][:, -1], name, line)
        _coverage(
            axes, study.evaluations[methods[0]]["random_coverage"], "Random, any size", line_of("random")
        )
        count = study.parameters["realizations"]
        axes.set(yscale="log", xlim=(-0.01, 1.01), ylim=(0.6, count ** (1.15 + 0.15 * len(methods)) + 3))
        axes.set(xlabel="Share of the source's SNR² in the subset", ylabel="Number of sources")
        axes.set_title(f"{dataset_title(study)}, {counted(count, 'source')}")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.tick_params(which="minor", labelleft=False)
        axes.legend(loc="upper left")
    return figure


def _coverage(axes: Axes, values: Floats, name: str, line: dict[str, Any]) -> None:
    # Rounding can lift a sum of shares just above 1, and so out of the last bin.
    counts = np.histogram(np.minimum(values, 1), COVERAGE_EDGES)[0]
    axes.stairs(counts, COVERAGE_EDGES, **line).set_label(f"{name}: mean {values.mean():.1%}")
