"""The evidence that a release's residuals hold, along each method's ranking."""

import math

from matplotlib.figure import Figure

from ptaselect.paper.summaries.measured import measured_subsets
from ptaselect.paper.summaries.subsets import methods_of
from ptaselect.plots.measurement import draw_correlations, draw_curve
from ptaselect.plots.style import GREY, PAGE, journal, new_figure, shared_legend, shortened
from ptaselect.ranking.registry import METHODS
from ptaselect.study.study_file import RANDOM_SUBSETS, WHOLE_ARRAY, Study


@journal()
def measured_figure(study: Study) -> Figure:
    """A panel for each method, all on one scale, and one for the whole array's pair correlations."""
    methods, whole = methods_of(study), study.evaluations[WHOLE_ARRAY]
    n_rows, everyone = math.ceil((len(methods) + 1) / 2), f"All {len(study.pulsars['name'])} pulsars"
    figure, first = new_figure(PAGE, 0.6 + 2.5 * n_rows), None
    for place, method in enumerate(methods, 1):
        axes = figure.add_subplot(n_rows, 2, place, sharey=first)
        first = first or axes
        draw_curve(axes, measured_subsets(study, method), measured_subsets(study, RANDOM_SUBSETS))
        axes.axhline(whole["ln_bayes_curn"].item(), color=GREY, linestyle=":", label=everyone)
        axes.set_title(f"Ranked by: {METHODS[method].label}")
        if "fit" not in study.parameters["steps"]:
            axes.set_ylabel("ln Λ at the stated noise, HD over CURN")
    axes = figure.add_subplot(n_rows, 2, len(methods) + 1)
    draw_correlations(axes, {k.removeprefix("pairs_"): v[0].tolist() for k, v in whole.items()})
    axes.set_title(f"{everyone} of {shortened(study.parameters['dataset'])}")
    doubtful = sum(int((~held["converged"]).sum()) for held in study.evaluations.values())
    note = f"{doubtful} of these values have not converged; see the summary."
    shared_legend(figure, 3, note if doubtful else None)
    return figure
