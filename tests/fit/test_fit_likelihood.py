from dataclasses import replace

import numpy as np
import pytest
from arrays import beyond_timing_model, dense_common, dense_log_likelihood, dense_noise, dense_overlap
from hypothesis import given
from hypothesis import strategies as st
from timed import LOUD, timed_array

from ptaselect.inference.fit import kernels
from ptaselect.inference.fit.correlations import COMPONENTS, Whitened, distinct_overlap, optimal_statistic
from ptaselect.inference.fit.model import CHAINS, ENSEMBLE, Model, _tiled
from ptaselect.inference.fit.projection import project
from ptaselect.inference.fit.sweeps import _explain
from ptaselect.inference.fit.tiles import entry, solve_back, tile
from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.model.compression import Basis
from ptaselect.model.pulsar import NoiseProcess
from ptaselect.model.spectra import PowerLaw

PULSARS = timed_array(4)
BASIS = Basis.of(PULSARS)


def model_of(free):
    return Model([project(pulsar, BASIS, free) for pulsar in PULSARS], BASIS, Prior())


def at(draw, model):
    """The pulsars with a draw's noise.

    The dense code knows no span but the pulsar's, so red noise is apart.
    """
    pulsars, reds = [], []
    for pulsar, rows in zip(PULSARS, model.rows, strict=True):
        *dm, red = (PowerLaw(*point) for point in draw[rows])
        pulsars.append(replace(pulsar, processes=(NoiseProcess("dm", *dm or [PowerLaw(-13.5, 2)], 2, 20),)))
        reds.append(dense_common([pulsar], "curn", red, BASIS.span, 30))
    return pulsars, reds


def log_normal(pulsar, covariance):
    g = beyond_timing_model([pulsar])
    data, projected = g.T @ pulsar.residuals, g.T @ covariance @ g
    return -(data @ np.linalg.solve(projected, data) + np.linalg.slogdet(projected)[1]) / 2


@given(st.integers(0, 10**6), st.integers(1, 12))
def test_the_kernel_is_the_formula(seed, count):
    rng, size = np.random.default_rng(seed), 2 * count
    root = rng.standard_normal((rng.integers(1, 2 * size + 1), size + 1))  # B is often singular
    bordered = root.T @ root
    bordered[-1, -1] = 0
    rest = _tiled(bordered)[:, None].repeat(ENSEMBLE, axis=1)
    red, shared = 10 ** rng.uniform(-6, 3, (count, ENSEMBLE)), 10 ** rng.uniform(-6, 0, count)
    means, matrix = rng.standard_normal(size) * np.sqrt(shared).repeat(2), np.empty_like(rest)
    kernels.finish(rest, red, shared, means, matrix, np.empty_like(red))
    corner = matrix[tile(count, count)].copy()
    solve_back(matrix, count, 0)
    for lane, variances in enumerate((red.T + shared).repeat(2, axis=1)):
        covariance = np.eye(len(root)) + root[:, :-1] * variances @ root[:, :-1].T
        miss = root[:, -1] - root[:, :-1] @ means
        weighted = np.linalg.solve(covariance, miss)
        dense = root[:, -1] @ root[:, -1] - miss @ weighted - np.linalg.slogdet(covariance)[1]
        assert -corner[lane] == pytest.approx(dense, abs=1e-6)
        likeliest = matrix[[entry(size, column) for column in range(size)], lane]
        assert likeliest == pytest.approx(means + variances * (weighted @ root[:, :-1]), abs=1e-6)


@given(st.integers(0, 10**6), st.integers(1, 9), st.integers(1, 20))
def test_the_earth_terms_correction_is_the_formula(seed, count, n_frequencies):
    rng = np.random.default_rng(seed)
    overlap, coupling = (
        np.cov(rng.standard_normal((count, 4))).reshape(count, count),
        rng.random((count, n_frequencies)),
    )
    given = rng.standard_normal((count, 2 * n_frequencies))
    _explain(overlap, coupling, found := given.copy())
    for scale, column, result in zip(coupling.T.repeat(2, axis=0), given.T, found.T, strict=True):
        assert result == pytest.approx(
            scale * np.linalg.solve(np.eye(count) + np.outer(scale, scale) * overlap, column)
        )


@pytest.mark.parametrize("free", [("red",), ("red", "dm")])
def test_draws_that_are_whitened_together_are_as_each_alone(free):
    model = model_of(free)
    draws = Prior((-18, -12.5), (0, 6)).from_unit(
        np.random.default_rng(0).random((5, model.rows[-1].stop + 1, 2))
    )
    for draw, found in zip(draws, Whitened.each(model, draws), strict=True):
        common = PowerLaw(*draw[-1]).variances(BASIS.common)
        totals = (
            p.variances(draw[None, rows])[:, 0] for p, rows in zip(model.pulsars, model.rows, strict=True)
        )
        parts = [
            p.whitened(own + np.pad(common, (len(own) - 28, 0)), 28)
            for p, own in zip(model.pulsars, totals, strict=True)
        ]
        alone = Whitened.of(parts, common)
        np.testing.assert_allclose(found.response, alone.response, atol=1e-6 * abs(alone.response).max())
        np.testing.assert_allclose(found.data, alone.data, atol=1e-5)


@pytest.mark.parametrize("free", [("red",), ("red", "dm")])
def test_the_likelihood_with_free_noise_is_the_dense_one(free):
    model, rng = model_of(free), np.random.default_rng(0)
    draws = Prior((-16, -12.5), (0, 6)).from_unit(rng.random((model.rows[-1].stop + 1, CHAINS, 2)))
    ours, dense = np.einsum("kak->ak", model.log_likelihoods(draws[:-1], draws[-1])), []
    for draw in draws.swapaxes(0, 1):
        common = PowerLaw(*draw[-1])
        dense.append(
            [
                log_normal(p, dense_noise(p) + red + dense_common([p], "curn", common, BASIS.span, 14))
                for p, red in zip(*at(draw, model), strict=True)
            ]
        )
    assert np.ptp(dense, axis=0).min() > 1
    np.testing.assert_allclose(np.diff(ours), np.diff(np.transpose(dense)), atol=1e-4)


@pytest.fixture(scope="module")
def whitened():
    """At the pulsars' stated noise."""
    common = LOUD.variances(BASIS.common)
    projected = [project(pulsar, BASIS, ()) for pulsar in PULSARS]
    return Whitened.of([p.whitened(p.stated + np.pad(common, (60, 0)), 28) for p in projected], common)


def dense_ratio(pulsars):
    residuals = [pulsar.residuals for pulsar in pulsars]
    hd, curn = (dense_log_likelihood(pulsars, residuals, {name: LOUD}, BASIS.span) for name in ("hd", "curn"))
    return hd - curn


def test_the_ratio_and_its_losses_are_the_dense_ones(whitened):
    ratio, _, losses = whitened.log_ratio(distinct_overlap(model_of(()).positions), leave_out=True)
    assert ratio == pytest.approx(dense_ratio(PULSARS), abs=1e-4)
    rest = [dense_ratio([*PULSARS[:a], *PULSARS[a + 1 :]]) for a in range(4)]
    np.testing.assert_allclose(ratio - losses, rest, atol=1e-4)


def test_the_optimal_statistic_is_the_dense_one(whitened):
    """Each component's power is the least-squares fit of its covariance to the pairs' products."""
    g, owner = beyond_timing_model(PULSARS), np.repeat(range(4), [p.n_toas for p in PULSARS])
    curn = dense_common(PULSARS, "curn", LOUD, BASIS.span, 14)
    for a, pulsar in enumerate(PULSARS):
        curn[np.ix_(owner == a, owner == a)] += dense_noise(pulsar)
    precision = g @ np.linalg.solve(g.T @ curn @ g, g.T)
    weighted, apart = precision @ np.concatenate([p.residuals for p in PULSARS]), owner[:, None] != owner
    shapes = [dense_common(PULSARS, name, LOUD, BASIS.span, 14) * apart for name in COMPONENTS]
    seen = np.array([weighted @ shape @ weighted / 2 for shape in shapes])
    fisher = np.array([[np.sum((precision @ a) * (b @ precision)) / 2 for a in shapes] for b in shapes])
    overlaps = np.array([dense_overlap(PULSARS, name) - np.eye(4) for name in COMPONENTS])
    for count in (1, 3):
        power, error = optimal_statistic(whitened.pairs(), overlaps[:count])
        inverse = np.linalg.inv(fisher[:count, :count])
        np.testing.assert_allclose([power, error**2], [inverse @ seen[:count], np.diag(inverse)], rtol=1e-5)
    assert optimal_statistic(whitened.pairs()[:, :2, :2], overlaps[:, :2, :2]) is None
