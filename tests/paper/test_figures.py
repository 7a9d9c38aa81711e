import io
from importlib import import_module

import numpy as np
import pytest
from matplotlib.patches import StepPatch
from PIL import Image
from studies import COUNT, made_up, settings

from ptaselect.paper.catalog import PAPER, beyond
from ptaselect.paper.figures import animations, bayes, estimates, gain, ratios, selection, waves
from ptaselect.paper.writing import animated, rendered
from ptaselect.ranking.registry import METHODS

pytestmark = pytest.mark.filterwarnings("error")

FIGURES = [product for product in (*PAPER, *beyond(["gain_galaxy"])) if ".pdf" in product.suffixes]
#: Figures that are the same function of the same kind of study as another.
TWINS = ("fig05", "fig06", "figB2")
STUDIES = settings()["studies"]
AWKWARD = [r"$\nonsense$", "_first", "x" * 60, *(f"P{a}" for a in range(COUNT - 3))]


def line(axes, method):
    (found,) = (each for each in axes.lines if each.get_label() == METHODS[method].label)
    return found


def stairs(axes):
    return [patch for patch in axes.patches if isinstance(patch, StepPatch)]


def legend_texts(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize("product", [p for p in FIGURES if p.name not in TWINS], ids=lambda p: p.name)
@pytest.mark.parametrize("tiny", [False, True])
def test_nothing_leaves_the_figure(product, tiny):
    changes = {"realizations": 1, "sizes": [2, 5], "names": AWKWARD} if tiny else {}
    studies = [made_up(**STUDIES[need.study] | changes) for need in product.needs]
    module, name = product.function.split(":")
    figure = getattr(import_module(f"ptaselect.{module}"), name)(*studies)
    figure.get_layout_engine().execute(figure)
    drawn, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
    assert min(drawn.x0, drawn.y0, width - drawn.x1, height - drawn.y1) >= 0


def test_curves_are_means_with_standard_errors_and_deviations():
    study = made_up(statistic="bayes_factor", sizes=[2, 5, 9], realizations=4, methods=["chimera"], whole=6)
    for axes, test in zip(bayes.both_tests_figure(study).axes, ("curn", "systematics"), strict=True):
        values, curve = study.evaluations["chimera"][f"ln_bf_{test}"], line(axes, "chimera")
        mean, sd = values.mean(axis=0), values.std(axis=0, ddof=1)
        assert curve.get_xydata() == pytest.approx(np.column_stack([[2, 5, 9], mean]))
        assert curve.get_color() == METHODS["chimera"].colour
        band = axes.collections[0].get_paths()[0].vertices[:, 1]
        assert np.unique(band) == pytest.approx(np.sort([*(mean - sd / 2), *(mean + sd / 2)]))
        bar = axes.collections[1].get_segments()[0][:, 1]
        assert bar == pytest.approx([mean[-1] - sd[-1], mean[-1] + sd[-1]])


@pytest.mark.parametrize("realizations", [1, 5])
@pytest.mark.parametrize(("whole", "is_broken"), [(-20, False), (13, False), (300, True)])
def test_the_whole_array_is_in_sight_and_leaves_the_curves_room(whole, is_broken, realizations):
    study = made_up(statistic="bayes_factor", sizes=25, realizations=realizations, whole=whole)
    axes = bayes.both_tests_figure(study).axes[0]
    assert bool(axes.child_axes) == is_broken
    holder, mean = (axes.child_axes or [axes])[0], study.evaluations["all"]["ln_bf_curn"].mean()
    (drawn,) = (each for each in holder.lines if each.get_label() == "Whole array")
    assert drawn.get_ydata()[0] == pytest.approx(mean)
    assert holder.get_ylim()[0] < mean < holder.get_ylim()[1]
    assert axes.get_ylim()[1] < 20


def test_studies_that_share_a_panel_keep_their_own_sizes():
    first = made_up(statistic="bayes_factor", sizes=[2, 5])
    second = made_up(statistic="bayes_factor", sizes=[3, 4, 8], methods=["rms"])
    axes = bayes.stacked_figure(first, second).axes[0]
    assert [list(line(axes, method).get_xdata()) for method in ("snr-b", "rms")] == [[2, 5], [3, 4, 8]]


def test_each_test_is_paired_with_its_own_evidence_method():
    study = made_up(**STUDIES["gain_galaxy"])
    for axes, test in zip(gain.gain_figure(study).axes[2:], ("curn", "systematics"), strict=True):
        ours, other = (study.evaluations[name][f"ln_bf_{test}"] for name in (f"evidence-{test}", "snr-b"))
        assert line(axes, "snr-b").get_ydata() == pytest.approx((ours - other).mean(axis=0))


def test_a_forecast_without_an_evidence_method_says_so():
    figure = gain.gain_figure(made_up(statistic="bayes_factor", sizes=[5], forecast=True))
    assert "needs evidence-curn" in figure.axes[2].texts[0].get_text()


def test_an_unresolved_p_value_is_a_bound():
    hd, curn = (made_up(statistic="true_ratio", sizes=[5], realizations=100, methods=["snr-b"]) for _ in "ab")
    hd.evaluations["snr-b"]["ln_ratio"][:] = 96.5
    hd.evaluations["all"]["ln_ratio"][:] = 200
    for values in curn.evaluations.values():
        values["ln_ratio"][:, 0] = range(100)
    labels = legend_texts(ratios.injections_figure(hd, curn))
    assert [label.rpartition(", ")[2] for label in labels if "HD" in label] == ["p = 3/100", "p < 0.03"]


def test_histograms_hold_every_value():
    study = made_up(statistic="maximum_ratio", sizes=[5, 9], realizations=50)
    for patch, name in zip(
        stairs(ratios.ratio_figure(study).axes[0]), ("snr-b", "random", "all"), strict=True
    ):
        density, edges, _ = patch.get_data()
        counts = np.histogram(study.evaluations[name]["ln_ratio"][:, -1], edges)[0]
        assert density * np.diff(edges) * 50 == pytest.approx(counts)
    study = made_up(statistic="cgw_coverage", realizations=50)
    study.evaluations["snr-b"]["coverage"][0] = 1 + 1e-15
    assert [patch.get_data().values.sum() for patch in stairs(waves.coverage_figure(study).axes[0])] == [
        50
    ] * 3


def test_separations_of_an_octahedron():
    study = made_up(sizes=[6], methods=["snr-b"])
    study.pulsars["position"][study.rankings["snr-b"]["order"][0]] = np.vstack([np.eye(3), -np.eye(3)])
    counts = stairs(selection.separations_figure(study).axes[0])[0].get_data().values
    assert {index: count for index, count in enumerate(counts) if count} == {0: 3, 10: 12}


def test_selection_bars_stand_over_their_names():
    study = made_up(sizes=[8], realizations=7, methods=["snr-b"])
    axes = selection.frequency_of_selection_figure(study).axes[0]
    chosen = list(study.pulsars["name"][study.rankings["snr-b"]["order"]].flat)
    expected = [chosen.count(label.get_text()) / 7 for label in axes.get_xticklabels()]
    assert [bar.get_height() for bar in axes.patches] == pytest.approx(expected)
    assert [bar.get_center()[0] for bar in axes.patches] == pytest.approx(axes.get_xticks())


def test_estimates_are_slope_against_amplitude():
    study = made_up(**STUDIES["epta_estimates"])
    expected = np.column_stack([study.estimate["gamma"], study.estimate["log10_A"]])
    assert estimates.estimates_figure(study).axes[0].lines[0].get_xydata() == pytest.approx(expected)


def test_the_cumulative_share_counts_the_pulsar_that_crosses_the_threshold():
    study = made_up(statistic="cgw_shares")
    study.evaluations["all"]["shares"][0] = [0.04, 0.3, 0.6, 0.06] + [0] * (COUNT - 4)
    axes = waves.cumulative_figure(study).axes[0]
    assert axes.lines[1].get_ydata() == pytest.approx([0.6, 0.9, 0.96])
    assert axes.get_xticklabels()[0].get_text() == study.pulsars["name"][2]
    assert f"3 of {COUNT}" in axes.get_title()


def test_a_pdf_has_real_text_and_is_the_same_each_time():
    first, second = (rendered(selection.growth_figure(made_up(sizes=[3])), ".pdf") for _ in "ab")
    assert first == second
    assert b"/FontFile2" in first


@pytest.mark.parametrize(
    "frames", [animations.sky_frames, animations.separations_frames, animations.cgw_frames]
)
def test_animations_have_a_frame_for_each_step(frames, monkeypatch):
    monkeypatch.setattr(animations, "MOST_FRAMES", 3)
    gif = Image.open(io.BytesIO(animated(frames(made_up(statistic="cgw_shares", sizes=5, names=AWKWARD)))))
    assert gif.n_frames == 3
