import logging
from dataclasses import replace

import numpy as np
import pytest
from arrays import beyond_timing_model, dense_common, dense_noise, observed_array, uneven_array
from scipy.linalg import block_diag
from timed import LOUD, clean_array, timed_array

import ptaselect
from ptaselect.inference.fit import draws
from ptaselect.inference.forecast.expectation import expected_ratio
from ptaselect.model.pulsar import NoiseProcess, array_span
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND, PowerLaw

PULSARS = timed_array(5)


@pytest.fixture(scope="module")
def fit():
    return ptaselect.fit(PULSARS)


@pytest.fixture
def said(caplog):
    caplog.set_level(logging.INFO, "ptaselect")
    return lambda: [line for line in caplog.messages if line.startswith("Red noise: ")]


def with_red(pulsars, spectrum):
    return [replace(p, processes=(NoiseProcess("red", spectrum), *p.processes[1:])) for p in pulsars]


@pytest.mark.parametrize(
    ("pulsars", "treatment"),
    [
        (uneven_array(3), "intrinsic"),
        (observed_array(3), "total"),
        ([replace(p, residuals=1e-4 * p.residuals) for p in PULSARS], "total"),
        ([replace(p, background=LOUD) for p in PULSARS], "intrinsic"),
    ],
)
def test_auto_picks_by_the_data_and_says_so_once(pulsars, treatment, said):
    result = ptaselect.forecast(pulsars)
    (line,) = said()
    assert result.red_noise == treatment and line.startswith(f"Red noise: {treatment}, as ")
    assert result == ptaselect.forecast(pulsars, red_noise=treatment)
    assert PowerLaw(result.log10_amplitude, result.gamma) == (pulsars[0].background or FIDUCIAL_BACKGROUND)


def test_total_takes_the_background_out_of_the_stated_noise():
    def figures(factor, treatment):
        red = replace(FIDUCIAL_BACKGROUND, log10_A=FIDUCIAL_BACKGROUND.log10_A + np.log10(factor) / 2)
        return ptaselect.forecast(with_red(observed_array(3), red), red_noise=treatment).whole

    assert figures(3, "total") == pytest.approx(figures(2, "intrinsic"))
    assert figures(0.5, "total") == pytest.approx(figures(1e-12, "intrinsic"))


def test_total_takes_it_from_the_process_that_holds_it():
    faint, loud = NoiseProcess("red", PowerLaw(-19, 4)), NoiseProcess("high-frequency", PowerLaw(-14.4, 4))
    split, single = (
        [replace(p, processes=own) for p in observed_array(3)]
        for own in ((faint, loud), (replace(loud, name="red"),))
    )
    assert ptaselect.forecast(split).whole == pytest.approx(ptaselect.forecast(single).whole)
    assert ptaselect.forecast(split).snr_b > 1.01 * ptaselect.forecast(split, red_noise="intrinsic").snr_b


def test_continuous_waves_meet_the_total_noise():
    stated = ptaselect.rank(PULSARS, "cgw", red_noise="intrinsic").pulsars
    assert (
        stated
        == ptaselect.rank(PULSARS, "cgw").pulsars
        == ptaselect.rank(PULSARS, "cgw", red_noise="total").pulsars
    )
    quiet = with_red(PULSARS, PowerLaw(-20, 1))
    beside = ptaselect.rank([replace(p, background=LOUD) for p in quiet], "cgw", size=5)
    summed = [
        replace(p, processes=(NoiseProcess("red", LOUD, span=array_span(quiet)), p.processes[1]))
        for p in quiet
    ]
    assert [p.score for p in beside.pulsars] == pytest.approx(
        [p.score for p in ptaselect.rank(summed, "cgw", size=5).pulsars]
    )


def test_the_fit_ignores_the_stated_red_noise_and_the_order(fit):
    assert fit.detected and fit.converged and fit.r_hat <= 1.01 and fit.effective_samples >= 1000
    assert fit.log10_amplitude.low < LOUD.log10_A + 0.1 and LOUD.log10_A - 0.1 < fit.log10_amplitude.high
    assert ptaselect.fit(with_red(timed_array(5), PowerLaw(-12, 1))[::-1]) == fit


def test_the_ranking_cannot_see_the_correlations(fit):
    """Negating a pulsar's residuals negates its correlations, and nothing else."""
    flipped = [
        replace(p, residuals=p.residuals * sign) for p, sign in zip(PULSARS, [1, -1, 1, -1, -1], strict=True)
    ]
    ours, theirs = ptaselect.rank(PULSARS, size=3, fit=fit), ptaselect.rank(flipped, size=3)
    assert ours.red_noise == "fit" and ours.names == theirs.names
    assert ours.pulsars[-1].score == pytest.approx(theirs.pulsars[-1].score)
    assert ours.pulsars[-1].score == pytest.approx(
        ptaselect.forecast(PULSARS, ours.names, fit=fit).ln_ratio_curn
    )


def test_the_score_is_the_mean_over_the_draws(fit, monkeypatch):
    """With the whole pool it is the dense mean, and the few draws that are picked come near to that."""
    joint, g, span = fit._joint, beyond_timing_model(PULSARS), array_span(PULSARS)
    noise = draws.NoiseDraws(joint.own, joint.common)

    def score(pool, picked):
        monkeypatch.setattr(draws, "POOL", pool)
        monkeypatch.setattr(draws, "DRAWS", picked)
        return expected_ratio(draws.drawn_modes(PULSARS, draws.pick(PULSARS, noise, 14), joint.basis), "curn")

    dense = []
    for index in (len(joint.common) // 4, 3 * len(joint.common) // 4):
        own = block_diag(
            *(
                dense_noise(replace(p, processes=p.processes[1:]))
                + dense_common([p], "curn", PowerLaw(*joint.own[p.name]["red"][index]), span, 30)
                for p in PULSARS
            )
        )
        totals = (
            own + dense_common(PULSARS, name, PowerLaw(*joint.common[index]), span, 14)
            for name in ("curn", "hd")
        )
        curn, hd = (np.linalg.slogdet(g.T @ total @ g)[1] for total in totals)
        dense.append((curn - hd) / 2)
    assert score(2, 2) == pytest.approx(np.mean(dense), rel=1e-5)
    assert score(128, 16) == pytest.approx(score(128, 128), rel=0.02)


def test_a_stated_background_replaces_the_draws_or_is_fixed_in_the_fit(fit):
    whole = ptaselect.forecast(PULSARS, fit=fit, log10_amplitude=-14.5, gamma=5)
    assert (whole.log10_amplitude, whole.gamma, whole.red_noise) == (-14.5, 5, "fit")
    steep = ptaselect.forecast(PULSARS, fit=fit, gamma=6)
    assert steep.gamma == 6 and steep.log10_amplitude < fit.log10_amplitude.low - 0.3


def test_without_a_detection_the_assumed_background_is_used(said):
    result = ptaselect.forecast(clean_array(3, None))
    assert "do not detect a common process" in said()[0] and result.red_noise == "fit"
    assert PowerLaw(result.log10_amplitude, result.gamma) == FIDUCIAL_BACKGROUND


@pytest.mark.filterwarnings("ignore:the table rows")
def test_each_kind_of_pulsar_gets_its_own_treatment(said, fit):
    others = [replace(observed_array(1, 5)[0], name="A"), replace(uneven_array(1, 6)[0], name="B")]
    result = ptaselect.rank([*PULSARS, *others], fit=fit)
    assert len(result.pulsars) == 7 and all(p.score > 0 for p in result.pulsars[1:])
    assert all(words in said()[0] for words in ("fit for 5", "total for 1", "intrinsic for 1"))
