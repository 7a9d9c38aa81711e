import numpy as np
import pytest
from arrays import uneven_array, white_array
from simulated import compressed_data

from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.inference.likelihood.kernels import amplitude_scan
from ptaselect.inference.likelihood.maximum import Maximiser
from ptaselect.inference.likelihood.native import log_likelihood
from ptaselect.inference.likelihood.tridiagonal import correlated_power
from ptaselect.model.spectra import PowerLaw
from ptaselect.simulation.injection import Injection


def fit(array, coefficients, hypothesis, prior):
    likelihood = log_likelihood(array, coefficients, hypothesis)
    return likelihood, Maximiser(array, prior).guide(array, coefficients).maximise(likelihood)


@pytest.mark.parametrize("log10_A", [-13.8, -14.5, -15.0, -17.0])
@pytest.mark.parametrize("make", [white_array, uneven_array])
def test_no_point_of_a_dense_grid_beats_the_maximum(make, log10_A):
    array, realizations, _ = compressed_data(
        make(6), Injection(PowerLaw(log10_A, 13 / 3)), 12, n_frequencies=8
    )
    modes = [np.linalg.eigh(correlated_power(array, slope)) for slope in np.linspace(0, 7, 71)]
    for coefficients in realizations:
        likelihood, maximum = fit(array, coefficients, "hd", Prior())
        amplitudes = np.linspace(-18, -11, 701)
        grid = max(
            amplitude_scan(power.clip(0), coefficients.ravel() @ axes, amplitudes).max()
            for power, axes in modes
        )
        assert grid - 2e-3 < maximum.log_likelihood < grid + 0.1
        at_maximum = likelihood(np.array([[[maximum.spectrum.log10_A, maximum.spectrum.gamma]]]))[0]
        assert at_maximum == pytest.approx(maximum.log_likelihood, abs=1e-4)


@pytest.mark.parametrize("hypothesis", ["hd", "curn"])
@pytest.mark.parametrize(
    ("prior", "edge", "value"),
    [(Prior(gamma=(0, 3)), "gamma", 3), (Prior(log10_A=(-13.8, -11)), "log10_A", -13.8)],
)
def test_a_maximum_on_the_priors_edge(hypothesis, prior, edge, value):
    array, coefficients, _ = compressed_data(uneven_array(6), Injection(PowerLaw(-14.3, 5)), n_frequencies=8)
    likelihood, maximum = fit(array, coefficients[0], hypothesis, prior)
    unit = np.stack(np.meshgrid(np.linspace(0, 1, 71), np.linspace(0, 1, 29)), axis=-1).reshape(-1, 1, 2)
    assert getattr(maximum.spectrum, edge) == pytest.approx(value)
    assert maximum.log_likelihood >= likelihood(prior.from_unit(unit)).max() - 1e-4
