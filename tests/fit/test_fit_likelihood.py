from dataclasses import replace

import numpy as np
import pytest
from arrays import beyond_timing_model, dense_common, dense_log_likelihood, dense_noise, dense_overlap
from hypothesis import given
from hypothesis import strategies as st
from timed import LOUD, timed_array

from ptaselect.cores import one_core
from ptaselect.inference.fit import kernels
from ptaselect.inference.fit.correlations import COMPONENTS, Whitened, distinct_overlap, optimal_statistic
from ptaselect.inference.fit.ensembles import CHAINS, ENSEMBLE, OWN_PRIOR, POINTS, Ensembles, Model
from ptaselect.inference.fit.projection import project
from ptaselect.inference.fit.proposal import Proposals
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


@given(st.integers(0, 10**6), st.integers(0, 9), st.integers(1, 12))
def test_the_kernels_are_the_formula(seed, first, last):
    rng, size = np.random.default_rng(seed), first + last
    root = rng.standard_normal((rng.integers(1, 2 * size + 1), size + 1))  # B is often singular
    bordered = root.T @ root
    bordered[-1, -1] = 0
    variances, means = 10 ** rng.uniform(-6, 3, (size, POINTS)), np.zeros((size, POINTS))
    means[first:] = rng.standard_normal((last, POINTS)) * np.sqrt(variances[first:])
    rest = np.empty(((last + 1) * (last + 2) // 2, kernels.POINTS))
    kernels.condense(bordered, variances[:first], rest)
    values = -kernels.finish(rest, variances[first:], means[first:])[-1] / 2
    for point in (0, 37, POINTS - 1):
        covariance = np.eye(len(root)) + root[:, :-1] * variances[:, point] @ root[:, :-1].T
        miss = root[:, -1] - root[:, :-1] @ means[:, point]
        dense = (
            root[:, -1] @ root[:, -1]
            - miss @ np.linalg.solve(covariance, miss)
            - np.linalg.slogdet(covariance)[1]
        )
        assert values[point] == pytest.approx(dense / 2, abs=1e-6)


@pytest.mark.parametrize("free", [("red",), ("red", "dm")])
def test_the_likelihood_with_free_noise_is_the_dense_one(free):
    model, rng = model_of(free), np.random.default_rng(0)
    draws = Prior((-16, -12.5), (0, 6)).from_unit(rng.random((model.rows[-1].stop + 1, CHAINS, 2)))
    ensembles = Ensembles(model, one_core)
    ensembles.renew(draws, Proposals(OWN_PRIOR, np.empty((len(draws) - 1, 0, 2))), rng)
    flat = Proposals(OWN_PRIOR, np.empty((len(draws) - 1, 0, 2))).log_over_prior(ensembles.points)
    density = np.add.reduceat(flat, [rows.start for rows in model.rows])[:, ::ENSEMBLE]
    ours, dense = ensembles.log_weights(draws[-1])[:, :, 0] + density, []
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
