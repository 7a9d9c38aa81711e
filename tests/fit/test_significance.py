import json

import numpy as np
import pytest
from arrays import beyond_timing_model, dense_common, dense_noise
from residuals import BACKGROUND, KNOWN, with_residuals
from scipy.linalg import block_diag, eigvalsh
from scipy.special import softmax
from scipy.stats import kstest, norm

import ptaselect
from ptaselect.cores import one_core
from ptaselect.inference.chi_squared import log_tail
from ptaselect.inference.fit.bridge import BLOCKS
from ptaselect.inference.fit.correlations import Whitened, distinct_overlap
from ptaselect.inference.fit.false_alarm import Null, averaged_p
from ptaselect.inference.fit.measurement import observe_as_stated
from ptaselect.inference.fit.scrambles import phase_shifts
from ptaselect.model.compression import Basis
from ptaselect.model.pulsar import array_span


@pytest.fixture(scope="module")
def pulsars():
    return with_residuals()


def test_the_p_value_is_that_of_the_dense_covariances(pulsars):
    beyond, span = beyond_timing_model(pulsars), array_span(pulsars)
    hd, curn = (
        beyond.T @ dense_common(pulsars, name, BACKGROUND, span, 14) @ beyond for name in ("hd", "curn")
    )
    values = eigvalsh(hd - curn, curn + beyond.T @ block_diag(*map(dense_noise, pulsars)) @ beyond)
    result = ptaselect.measure(pulsars, **KNOWN)
    assert np.log(result.p_value) == pytest.approx(
        log_tail(values / np.sqrt(2 * values @ values), result.snr), abs=1e-4
    )
    assert result.sigma == pytest.approx(norm.isf(result.p_value))
    assert result.p_value_averaged is None and "at the stated noise" in str(result)
    snr, density = (np.array(result.null_density[key]) for key in ("snr", "density"))
    assert [density @ snr**power * (snr[1] - snr[0]) for power in range(3)] == pytest.approx(
        [1, 0, 1], abs=0.02
    )


def test_p_values_are_uniform_under_curn_and_small_under_hellings_downs():
    def p_values(correlation, count):
        arrays = (with_residuals(6, seed, correlation) for seed in range(count))
        seen = (observe_as_stated(each, Basis.of(each), BACKGROUND) for each in arrays)
        return np.exp([each.null.log_p(each.statistic.snr) for each in seen])

    assert kstest(p_values("curn", 60), "uniform").pvalue > 0.01
    assert kstest(p_values("hd", 30), "uniform", alternative="greater").pvalue < 0.001


def test_the_average_over_draws_is_that_of_each_ones_own_p_value(pulsars):
    basis, rng = Basis.of(pulsars), np.random.default_rng(0)
    base = observe_as_stated(pulsars, basis, BACKGROUND).null
    draws = [
        Whitened(base.whitened.response * rng.uniform(0.1, 1, (6, 1, 1)), base.whitened.data)
        for _ in range(64)
    ]
    snrs, log_weights = rng.normal(4, 1, 64), np.tile(rng.normal(0, 0.5, 64), (1 + BLOCKS, 1))
    each = [Null(draw, base.positions).log_p(snr) for draw, snr in zip(draws, snrs, strict=True)]
    value, error = averaged_p(base, draws.__getitem__, snrs, log_weights, one_core)
    assert (
        value == pytest.approx(softmax(log_weights[0]) @ np.exp(each), abs=3 * error) and error < 0.1 * value
    )


def test_a_fit_gives_both_p_values_and_so_do_the_subsets_of_a_curve(pulsars):
    array = ptaselect.Array(pulsars[:4], bad_data="keep", gamma=13 / 3)
    result = array.measure(along="rms", size=3, random_subsets=1)
    assert 0 < result.p_value_averaged_error < result.p_value_averaged < 1
    assert "at the median noise" in str(result) and "Averaged over the noise draws" in str(result)
    alone = array.measure(result.curve[-1].names)
    assert result.curve[-1].sigma == pytest.approx(alone.sigma, abs=0.2)
    assert all(
        step.sigma == pytest.approx(norm.isf(step.p_value)) for step in (*result.curve, *result.random)
    )
    assert [axes.get_xlabel() for axes in result.plot().axes][-1] == "S/N of Hellings-Downs"


def test_phase_shifts_of_noise_follow_the_exact_distribution(pulsars):
    null, rng = observe_as_stated(pulsars, Basis.of(pulsars), BACKGROUND).null, np.random.default_rng(1)
    noises = (Whitened(null.whitened.response, rng.standard_normal((6, 28))) for _ in range(400))
    snrs = np.concatenate([phase_shifts(each, null.positions, 1, rng) for each in noises])
    assert kstest(np.exp([null.log_p(snr) for snr in snrs]), "uniform").pvalue > 0.01
    assert null.whitened.snr(distinct_overlap(null.positions)) == pytest.approx(
        ptaselect.measure(pulsars, **KNOWN).snr
    )


@pytest.mark.filterwarnings("ignore:too few independent")
@pytest.mark.parametrize("method", ["phase-shifts", "sky-scrambles"])
def test_the_data_themselves_confirm_the_p_value(method, monkeypatch):
    pulsars = with_residuals(12, 3, "curn")
    result = ptaselect.measure(pulsars, null=method, null_count=600, seed=5, **KNOWN)
    check = result.null_check
    assert (check.count, check.seed, check.p_value) == (600, 5, (check.exceeding + 1) / 601)
    assert check.p_value == pytest.approx(result.p_value, abs=0.12)
    assert check.p_value_error == pytest.approx(np.sqrt(check.p_value * (1 - check.p_value) / 600), rel=0.1)
    assert json.loads(result._json())["null_check"]["method"] == method
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert ptaselect.measure(pulsars, null=method, null_count=600, seed=5, **KNOWN).null_check == check
    assert (
        ptaselect.measure(pulsars, null=method, null_count=600, **KNOWN).null_check.density != check.density
    )


def test_too_few_independent_scrambles_are_said_to_be(pulsars):
    with pytest.warns(ptaselect.InputWarning, match="too few independent sky scrambles"):
        check = ptaselect.measure(
            with_residuals(12, 2), null="sky-scrambles", null_count=300, **KNOWN
        ).null_check
    assert 1 < check.independent < 66  # there are no more directions than pairs
    with pytest.raises(ptaselect.InputError, match="too few pairs"):
        ptaselect.measure(pulsars[:2], null="sky-scrambles", null_count=10, **KNOWN)
    with pytest.raises(ptaselect.InputError, match="--null-count"):
        ptaselect.measure(pulsars, null_count=100)
