from dataclasses import replace

import numpy as np
import pytest
from arrays import YEAR, beyond_timing_model, dense_noise

from ptaselect.inference.fit.white import fit_white
from ptaselect.model.pulsar import Ecorr, NoiseProcess, Pulsar
from ptaselect.model.spectra import PowerLaw

RED, DM = NoiseProcess("red", PowerLaw(-12.8, 4)), NoiseProcess("dm", PowerLaw(-12.6, 2.5), 2)


def bare_pulsar(processes, visits=150, seed=0):
    """Backend A has four TOAs a visit, with EFAC 1.5, EQUAD 1 µs and ECORR 2 µs. B has one, with EFAC 0.7."""
    rng = np.random.default_rng(seed)
    toas = np.repeat(rng.uniform(0, 10 * YEAR, visits), 5) + np.tile([0, 0.1, 0.2, 0.3, 1e5], visits) + 5e9
    is_a, errors = np.tile([True] * 4 + [False], visits), 10 ** rng.uniform(-6.7, -5.5, len(toas))
    true = Pulsar(
        "P",
        np.eye(3)[0],
        toas,
        np.where(is_a, 1.5**2 * errors**2 + 1e-12, 0.7**2 * errors**2),
        rng.uniform(700, 3000, len(toas)),
        np.vander((toas - toas.mean()) / YEAR, 3),
        processes,
        Ecorr(np.where(is_a, np.arange(len(toas)) // 5, -1), np.full(visits, 4e-12)),
    )
    residuals = np.linalg.cholesky(dense_noise(true)) @ rng.standard_normal(len(toas))
    bare = {
        "white_variance": errors**2,
        "ecorr": None,
        "processes": (),
        "bare_backends": np.where(is_a, "A", "B"),
    }
    return replace(true, residuals=residuals, **bare)


@pytest.mark.parametrize("processes", [(), (RED,), (RED, DM)])
def test_white_noise_is_found_beside_red_and_dm_noise(processes):
    fit = fit_white(bare_pulsar(processes))
    (efac, equad, ecorr), other = fit.values
    assert fit.backends == ("A", "B") and fit.has_dm == (DM in processes)
    np.testing.assert_allclose([efac, equad * 1e6, ecorr * 1e6, other[0]], [1.5, 1, 2, 0.7], rtol=0.25)
    assert other[1] < 3e-7 and other[2] == 0


def test_the_values_are_a_maximum_of_the_dense_likelihood():
    pulsar = bare_pulsar((), visits=60, seed=1)
    fit, g = fit_white(pulsar), beyond_timing_model([pulsar])

    def log_likelihood(values):
        covariance = g.T @ dense_noise(replace(fit, values=values).applied(pulsar)) @ g
        data = g.T @ pulsar.residuals
        return -(data @ np.linalg.solve(covariance, data) + np.linalg.slogdet(covariance)[1]) / 2

    for place in [(0, 0), (0, 1), (0, 2), (1, 0)]:
        for factor in (0.8, 1.25):
            moved = fit.values.copy()
            moved[place] *= factor
            assert log_likelihood(moved) < log_likelihood(fit.values)


def test_a_backend_with_few_toas_keeps_its_errors():
    pulsar = bare_pulsar(())
    backends, residuals = pulsar.bare_backends.copy(), pulsar.residuals.copy()
    backends[[4, 9, 14]], residuals[[4, 9, 14]] = "C", 0
    assert fit_white(replace(pulsar, bare_backends=backends, residuals=residuals)).values[2, 0] == 1
