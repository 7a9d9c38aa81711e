"""The maximum-likelihood estimates of the background: Fig. 8."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ptaselect.paper.figures.titles import dataset_title
from ptaselect.plots.style import COLUMN, counted, journal, new_figure, shared_legend
from ptaselect.study.study_file import Study


@journal()
def estimates_figure(study: Study) -> Figure:
    """Each realization's estimate: among the pulsars' own red noise, and enlarged below."""
    figure = new_figure(COLUMN, 4.8)
    wide, close = figure.subplots(2)
    for axes in (wide, close):
        _estimates(axes, study)
    pulsars, is_start = study.pulsars, _is_start(study)
    for group, marker, label in ((is_start, "^", "starting"), (~is_start, "x", "other")):
        chosen = group & np.isfinite(pulsars["red_gamma"])
        if chosen.any():
            noise = pulsars["red_gamma"][chosen], pulsars["red_log10_A"][chosen]
            style = {"color": "#D55E00", "markersize": 4, "markeredgewidth": 0.7}
            wide.plot(*noise, marker, label=f"Red noise, {label} pulsars", **style)
    wide.set_title(f"{dataset_title(study)}, from {counted(int(is_start.sum()), 'pulsar')}")
    close.set_title("The estimates alone")
    shared_legend(figure, 2)
    return figure


def _estimates(axes: Axes, study: Study) -> None:
    gamma, amplitude = study.estimate["gamma"], study.estimate["log10_A"]
    alpha, label = 0.8 if len(gamma) < 100 else 0.4, counted(len(gamma), "estimate")
    axes.plot(
        gamma, amplitude, "o", color="#0072B2", alpha=alpha, markersize=2.5, markeredgewidth=0, label=label
    )
    dashed: dict[str, Any] = {"color": "black", "linestyle": (0, (4, 2)), "linewidth": 0.7}
    axes.axvline(np.median(gamma), **dashed)
    axes.axhline(np.median(amplitude), label="Their medians", **dashed)
    truth = study.parameters["background"]
    star: dict[str, Any] = {
        "color": "#E69F00",
        "markeredgecolor": "black",
        "markeredgewidth": 0.5,
        "zorder": 4,
    }
    axes.plot(truth["gamma"], truth["log10_A"], "*", markersize=8, label="Injected", **star)
    axes.set(xlabel="Spectral index γ", ylabel=r"log$_{10}A$ at $f$ = 1 yr$^{-1}$")


def _is_start(study: Study) -> np.ndarray:
    """From a ranking, which begins with them: the config may spell their names in another way."""
    marks = np.isin(study.pulsars["name"], study.parameters["start"])
    for method in study.parameters["methods"][:1]:
        marks[study.rankings[method]["order"][0, : len(study.parameters["start"])]] = True
    return marks
