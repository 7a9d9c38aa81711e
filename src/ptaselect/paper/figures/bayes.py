"""ln BF against subset size: Figs. 4 to 6, A1, B1 and B2."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ptaselect.paper.figures.curves import curves_of, draw_curves, spread_note
from ptaselect.paper.figures.titles import dataset_title
from ptaselect.paper.summaries.text import TESTS
from ptaselect.plots.style import COLUMN, PAGE, journal, new_figure, shared_legend
from ptaselect.study.study_file import Study


@journal()
def both_tests_figure(study: Study) -> Figure:
    """The two tests side by side."""
    figure = new_figure(PAGE, 3.1)
    for axes, test in zip(figure.subplots(1, 2), TESTS, strict=True):
        _panel(axes, test, study)
    shared_legend(figure, 5, spread_note(study))
    return figure


@journal()
def stacked_figure(*studies: Study) -> Figure:
    """The two tests in one column, with the methods of several studies of one dataset."""
    return _column([(test, studies) for test in TESTS])


@journal()
def weights_figure(*studies: Study) -> Figure:
    """The test against all systematics, with a panel for each study."""
    return _column([("systematics", (study,)) for study in studies])


def _column(panels: list[tuple[str, tuple[Study, ...]]]) -> Figure:
    figure = new_figure(COLUMN, 0.8 + 2.35 * len(panels))
    for axes, (test, studies) in zip(figure.subplots(len(panels), squeeze=False)[:, 0], panels, strict=True):
        _panel(axes, test, *studies)
    shared_legend(figure, 2, spread_note(*(study for _, studies in panels for study in studies), joint="\n"))
    return figure


def _panel(axes: Axes, test: str, *studies: Study) -> None:
    draw_curves(axes, curves_of(f"ln_bf_{test}", *studies), f"{dataset_title(studies[0])}: {TESTS[test]}")
    axes.set_ylabel("ln BF")
