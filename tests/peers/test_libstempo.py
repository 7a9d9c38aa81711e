"""Runs against a real tempo2, or not at all."""

from dataclasses import replace

import numpy as np
import pytest
from arrays import (
    YEAR,
    beyond_timing_model,
    dense_common,
    dense_noise,
    intricate_pulsar,
    observed_array,
    white_array,
)
from scipy.linalg import block_diag

from ptaselect.errors import InputError
from ptaselect.model.noise import fit_out
from ptaselect.model.pulsar import NoiseProcess, array_span
from ptaselect.model.spectra import PowerLaw, fourier_basis, harmonics
from ptaselect.simulation import libstempo, native
from ptaselect.simulation.injection import Injection

pytestmark = pytest.mark.usefixtures("tempo2")

LOUD = Injection(PowerLaw(-13.3, 13 / 3), oversample=4, highest_harmonic=15)


def generators(seeds):
    return [np.random.default_rng(seed) for seed in seeds]


def whitened(pulsars, injection, residuals):
    """(n_realizations, n_modes), which is standard normal if the residuals have the model's covariance."""
    span, count = (
        injection.oversample * array_span(pulsars),
        injection.oversample * injection.highest_harmonic,
    )
    covariance = block_diag(*map(dense_noise, pulsars))
    covariance += dense_common(pulsars, injection.correlation, injection.spectrum, span, count)
    basis = beyond_timing_model(pulsars)
    values, vectors = np.linalg.eigh(basis.T @ covariance @ basis)
    return np.hstack(residuals) @ basis @ vectors / np.sqrt(values)


def assert_unit_variance_in_every_band(modes):
    for band in np.array_split(modes, 10, axis=1):
        assert np.mean(band**2) == pytest.approx(1, abs=4 * np.sqrt(2 / band.size))


@pytest.mark.parametrize("correlation", ["hd", "curn", "monopole", "dipole"])
def test_spectrum_and_correlations_are_the_native_ones(correlation):
    pulsars = white_array(5, n_toas=40, rms=(5e-8, 1e-7))
    injection, count = replace(LOUD, correlation=correlation), 200
    basis = fourier_basis(pulsars[0].toas, harmonics(10 * YEAR, 8))
    transform = np.linalg.pinv(fit_out(pulsars[0], basis.T))
    theirs, ours = (
        simulator.simulate(pulsars, injection, generators(range(count))) for simulator in (libstempo, native)
    )
    assert_unit_variance_in_every_band(whitened(pulsars, injection, theirs))

    theirs, ours = np.array(theirs) @ transform, np.array(ours) @ transform
    power = [np.mean(one**2, axis=(0, 1)) for one in (theirs, ours)]
    np.testing.assert_allclose(np.log(power[0] / power[1]), 0, atol=4 * np.sqrt(4 / count))
    overlaps = [np.corrcoef((one / np.sqrt(power[1])).reshape(5, -1)) for one in (theirs, ours)]
    np.testing.assert_allclose(*overlaps, atol=0.15)


def test_white_noise_ecorr_and_chromatic_noise():
    pulsars = observed_array(2)
    scattering = NoiseProcess("chromatic", PowerLaw(-13.0, 2.5), 4.0, 10)
    red = NoiseProcess("red", PowerLaw(-12.8, 3.0))
    pulsars[0] = replace(pulsars[0], processes=(red, scattering))
    injection = replace(LOUD, spectrum=PowerLaw(-16.0, 13 / 3))
    residuals = libstempo.simulate(pulsars, injection, generators(range(150)))
    for pulsar, rows in zip(pulsars, residuals, strict=True):
        assert_unit_variance_in_every_band(whitened([pulsar], injection, [rows]))
        np.testing.assert_allclose(fit_out(pulsar, rows), rows, atol=1e-15)


def test_selections_and_overlapping_ecorr():
    pulsar, injection = intricate_pulsar(), replace(LOUD, spectrum=PowerLaw(-16.0, 13 / 3))
    residuals = libstempo.simulate([pulsar], injection, generators(range(100)))
    assert_unit_variance_in_every_band(whitened([pulsar], injection, residuals))


def test_toas_keep_their_order():
    (pulsar,) = white_array(1)
    order = np.random.default_rng(0).permutation(pulsar.n_toas)
    shuffled = replace(pulsar, toas=pulsar.toas[order], design=pulsar.design[order])
    residuals = libstempo.simulate([shuffled], LOUD, generators(range(30)))
    assert_unit_variance_in_every_band(whitened([shuffled], LOUD, residuals))


def test_a_realization_depends_on_its_generator_alone():
    pulsars = observed_array(2)
    pulsars[1] = replace(pulsars[1], position=pulsars[0].position)  # as in a globular cluster
    batch = libstempo.simulate(pulsars, LOUD, generators([1, 2, 3]))
    alone = libstempo.simulate(pulsars, LOUD, generators([3]))
    for rows, row in zip(batch, alone, strict=True):
        np.testing.assert_array_equal(rows[2], row[0])
        assert np.all(rows[0] != rows[1])


def test_a_crash_inside_tempo2_is_an_exception(tmp_path, monkeypatch):
    monkeypatch.setenv("TEMPO2", str(tmp_path))
    with pytest.raises(RuntimeError, match="tempo2 stopped"):
        libstempo.simulate(white_array(1), LOUD, generators([0]))


@pytest.mark.parametrize(
    ("n_toas", "injection", "message"),
    [
        (60, replace(LOUD, oversample=1), "oversample 1"),
        (20000, LOUD, "P0 has 20000 TOAs"),
        (60, replace(LOUD, spectrum=PowerLaw(-8.0, 5.0)), "lose count of pulses"),
    ],
)
def test_what_libstempo_cannot_do_is_refused(n_toas, injection, message):
    with pytest.raises(InputError, match=message):
        libstempo.simulate(white_array(1, n_toas=n_toas), injection, generators([0]))
