from dataclasses import replace

import numpy as np
import pytest
from arrays import (
    beyond_timing_model,
    dense_common,
    dense_log_likelihood,
    dense_noise,
    observed_array,
    uneven_array,
    white_array,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag
from simulated import compressed_data

from ptaselect.inference.evidence.native import NEGLIGIBLE
from ptaselect.inference.likelihood.hypotheses import HYPOTHESES, Prior
from ptaselect.inference.likelihood.native import log_likelihood
from ptaselect.inference.likelihood.slopes import CurnModes, SlopeTable
from ptaselect.model.pulsar import array_span
from ptaselect.model.spectra import PowerLaw
from ptaselect.simulation.injection import Injection

ARRAYS = [white_array, uneven_array, observed_array]
spectra = st.tuples(st.floats(-18, -13.5), st.floats(0, 5.5))


@pytest.mark.parametrize("hypothesis", HYPOTHESES)
@pytest.mark.parametrize("make", ARRAYS)
@settings(max_examples=5)
@given(point=st.tuples(spectra, spectra, spectra), members=st.sets(st.integers(0, 4), min_size=1))
def test_the_likelihood_equals_the_dense_one(make, hypothesis, point, members):
    pulsars, members = make(5), sorted(members)
    array, coefficients, residuals = compressed_data(pulsars)
    processes = {name: PowerLaw(*values) for name, values in zip(HYPOTHESES[hypothesis], point, strict=False)}
    expected = dense_log_likelihood(
        [pulsars[a] for a in members], [residuals[a][0] for a in members], processes, array_span(pulsars)
    )
    likelihood = log_likelihood(array.subset(members), coefficients[0, members], hypothesis)
    assert likelihood(np.array([point[: len(processes)]]))[0] == pytest.approx(expected, abs=1e-6, rel=0)


@pytest.mark.parametrize("hypothesis", HYPOTHESES)
@pytest.mark.parametrize("make", ARRAYS)
@pytest.mark.parametrize("count", [1, 3, 6])
def test_the_corners_of_the_widest_prior_are_finite(make, hypothesis, count):
    array, coefficients, _ = compressed_data(make(count))
    corners = np.array([[[a, g]] * len(HYPOTHESES[hypothesis]) for a in (-25, -10) for g in (0, 8)], float)
    values = log_likelihood(array, coefficients[0], hypothesis)(corners)
    assert np.isfinite(values).all()
    np.testing.assert_allclose(values[:2], 0, atol=1e-6)


@pytest.mark.parametrize("make", [white_array, uneven_array])
def test_dropping_faint_columns_moves_the_likelihood_by_less_than_0_02(make):
    array, coefficients, _ = compressed_data(make(12))
    points = Prior().from_unit(np.random.default_rng(0).random((400, 3, 2)))
    points[:, 0] = -14.5, 4.3
    modes = CurnModes(SlopeTable.of(array, np.array([4.3])), array, coefficients[0])
    exact, quick = (modes.with_systematics(np.zeros(400, np.int64), points, cut) for cut in (0.0, NEGLIGIBLE))
    assert 0 < np.abs(exact - quick).max() < 0.02


@settings(max_examples=20)
@given(st.integers(1, 6), st.integers(1, 14), st.integers(1, 40), st.sampled_from([0, NEGLIGIBLE, 1.0]))
def test_points_abreast_have_the_values_of_points_one_by_one(count, harmonics, n_points, cut):
    array, coefficients, _ = compressed_data(white_array(count), n_frequencies=harmonics)
    apart = replace(array, shapes=np.tile(array.shapes, (count + 1, 1, 1)), shape_of=np.arange(count))
    rng, slopes = np.random.default_rng(n_points), np.array([1.0, 3.0, 4.3])
    nodes, points = rng.integers(3, size=n_points), rng.uniform([-18, 0], [-13, 6], (n_points, 3, 2))
    abreast, one_by_one = (
        CurnModes(SlopeTable.of(each, slopes), each, coefficients[0]).with_systematics(nodes, points, cut)
        for each in (array, apart)
    )
    assert abreast == pytest.approx(one_by_one, rel=1e-8, abs=1e-7)


@pytest.mark.parametrize("injected", ["hd", "curn"])
def test_the_mean_ratio_at_the_true_parameters_is_the_analytic_one(injected):
    pulsars, spectrum = uneven_array(8), PowerLaw(-13.5, 13 / 3)
    injection = Injection(spectrum, injected, oversample=2, highest_harmonic=20)
    array, coefficients, _ = compressed_data(pulsars, injection, count=600)
    truth = np.array([[[-13.5, 13 / 3]]])
    ratios = [
        log_likelihood(array, z, "hd")(truth) - log_likelihood(array, z, "curn")(truth) for z in coefficients
    ]

    basis, span = beyond_timing_model(pulsars), array_span(pulsars)
    noise = block_diag(*map(dense_noise, pulsars))
    hd, curn, data = (
        basis.T @ (noise + dense_common(pulsars, name, spectrum, period, count)) @ basis
        for name, period, count in [("hd", span, 14), ("curn", span, 14), (injected, 2 * span, 40)]
    )
    traces = np.trace(np.linalg.solve(curn, data) - np.linalg.solve(hd, data))
    expected = (traces + np.linalg.slogdet(curn)[1] - np.linalg.slogdet(hd)[1]) / 2
    error = np.std(ratios) / np.sqrt(len(ratios))
    assert abs(expected) > 10 * error
    assert np.mean(ratios) == pytest.approx(expected, abs=3 * error)
