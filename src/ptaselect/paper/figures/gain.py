"""The ranking by expected evidence, beside the other methods."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ptaselect.paper.figures.curves import curves_of, draw_curves
from ptaselect.paper.figures.titles import dataset_title
from ptaselect.paper.summaries.gain import evidence_method, paired_differences
from ptaselect.paper.summaries.statistics import standard_error
from ptaselect.paper.summaries.subsets import sizes_of
from ptaselect.paper.summaries.text import TESTS
from ptaselect.plots.style import PAGE, counted, journal, line_of, new_figure, shared_legend, size_axis
from ptaselect.study.study_file import Study


@journal()
def gain_figure(study: Study) -> Figure:
    """For each test, the expected ln Λ above the paired differences of the simulated ln BF."""
    figure = new_figure(PAGE, 5.4)
    for (upper, lower), test in zip(figure.subplots(2, 2).T, TESTS, strict=True):
        title = f"{dataset_title(study)}: {TESTS[test]}"
        draw_curves(upper, curves_of(f"expected_{test}", study), title, spread=False)
        upper.set_ylabel("Expected ln Λ")
        _differences(lower, study, test)
    count = study.parameters["realizations"]
    note = f"Lower panels: mean of {counted(count)} that all methods share"
    shared_legend(figure, 4, f"{note}, with the paired standard error." if count > 1 else f"{note}.")
    return figure


def _differences(axes: Axes, study: Study, test: str) -> None:
    method, differences = evidence_method(study, test), paired_differences(study, test)
    if method is None or not differences:
        axes.set_axis_off()
        axes.text(
            0.5, 0.5, f"No pair: this needs evidence-{test}\nand another method.", ha="center", va="center"
        )
        return
    sizes = np.array(sizes_of(study, method))
    room = np.diff(sizes).min() if len(sizes) > 1 else 1
    shifts = (
        (np.arange(len(differences)) - (len(differences) - 1) / 2) * min(0.06, 0.5 / len(differences)) * room
    )
    axes.axhline(0, color="black", linewidth=0.6)
    for shift, (other, values) in zip(shifts, differences.items(), strict=True):
        line, mean = line_of(other), values.mean(axis=0)
        axes.plot(sizes + shift, mean, marker="o", **line)
        if len(values) > 1:
            axes.errorbar(
                sizes + shift, mean, standard_error(values), fmt="none", color=line["color"], linewidth=0.9
            )
    size_axis(axes)
    axes.set(ylabel="Difference in ln BF", title=f"“{line_of(method)['label']}” minus each other method")
