import numpy as np
import pytest
from arrays import (
    YEAR,
    beyond_timing_model,
    dense_common,
    dense_noise,
    dense_overlap,
    observed_array,
    white_array,
)
from scipy.linalg import block_diag

from ptaselect.model.compression import compress, compress_residuals
from ptaselect.model.pulsar import array_span
from ptaselect.model.seeds import stream
from ptaselect.model.spectra import PowerLaw
from ptaselect.simulation.injection import Injection
from ptaselect.simulation.native import simulate


def generators(realizations):
    return [stream(1, "test", k) for k in realizations]


def test_the_periodogram_is_the_power_law_plus_white_noise():
    pulsar = white_array(1, rms=(1e-7, 1e-7), n_toas=256)[0]
    residuals = simulate(
        [pulsar], Injection(PowerLaw(-12.5, 13 / 3), highest_harmonic=127), generators(range(1500))
    )[0]
    step, window = 10 * YEAR / 255, np.blackman(256)
    periodogram = 2 * step * np.abs(np.fft.rfft(residuals * window)) ** 2 / np.sum(window**2)
    bins = np.r_[16:124]  # above the annual fit, and where the window does not smear a steep spectrum
    frequencies = bins / (256 * step)
    red = 1e-25 / (12 * np.pi**2) * (frequencies * YEAR) ** (-13 / 3) * YEAR**3
    white = 2 * 1e-14 * step
    assert red[0] > 50 * white and white > 20 * red[-1]
    np.testing.assert_allclose(periodogram.mean(axis=0)[bins], red + white, rtol=0.12)


@pytest.mark.parametrize("correlation", ["hd", "curn", "monopole", "dipole"])
def test_pairs_follow_the_injected_correlation(correlation):
    pulsars = white_array(12, rms=(1e-10, 1e-10))
    injection = Injection(PowerLaw(-13, 1), correlation, oversample=2, highest_harmonic=25)
    residuals = np.array(simulate(pulsars, injection, generators(range(300)))).reshape(12, -1)
    np.testing.assert_allclose(np.corrcoef(residuals), dense_overlap(pulsars, correlation), atol=0.04)


def test_real_sampling_has_the_dense_covariance_down_to_a_tenth_of_one_over_t():
    pulsars, spectrum, count = observed_array(2), PowerLaw(-14, 4.5), 3000
    residuals = np.hstack(
        simulate(pulsars, Injection(spectrum, highest_harmonic=10), generators(range(count)))
    )
    basis, span = beyond_timing_model(pulsars), array_span(pulsars)
    covariance = block_diag(*map(dense_noise, pulsars)) + dense_common(
        pulsars, "hd", spectrum, 10 * span, 100
    )
    variances, axes = np.linalg.eigh(basis.T @ covariance @ basis)
    measured = np.mean((residuals @ basis @ axes) ** 2, axis=0) / variances
    assert np.abs(measured - 1).max() < 4.5 * np.sqrt(2 / count)
    assert abs(measured.mean() - 1) < 4 * np.sqrt(2 / count / len(measured))


def test_the_timing_model_is_fitted_out():
    pulsar = observed_array(1)[0]
    residuals = simulate([pulsar], Injection(), generators([0]))[0][0]
    weighted = residuals / pulsar.white_variance
    assert np.all(np.abs(weighted @ pulsar.design) < 1e-10 * (np.abs(weighted) @ np.abs(pulsar.design)))


def test_a_realization_does_not_depend_on_its_batch():
    pulsars = observed_array(3)
    array = compress(pulsars)
    together, alone = (simulate(pulsars, Injection(), generators(batch)) for batch in (range(5), [3]))
    np.testing.assert_array_equal(np.hstack(together)[3], np.hstack(alone)[0])
    assert not np.allclose(together[0][3], together[0][2], atol=0)
    np.testing.assert_array_equal(
        compress_residuals(pulsars, array, together)[3], compress_residuals(pulsars, array, alone)[0]
    )
