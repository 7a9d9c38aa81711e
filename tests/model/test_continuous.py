import copy
from dataclasses import replace

import numpy as np
import pytest
from arrays import dense_noise, observed_array, uneven_array
from hypothesis import given
from hypothesis import strategies as st

import ptaselect
from ptaselect.model import noise
from ptaselect.model.continuous import BAND, optimal_snr_squared, random_source
from ptaselect.model.sky import isotropic_positions


def averaged_snr_squared(pulsar, frequencies, strain=1e-14):
    """Eq. (19)."""
    response = noise.InverseNoise(pulsar).sinusoid_response(frequencies)
    return 4 / 15 * (strain / (2 * np.pi * frequencies)) ** 2 * response


def hasasia_snr_squared(pulsar):
    """Eq. (19) for unit strain. hasasia's NcalInv is [(cos|cos) + (sin|sin)] / 2T."""
    sensitivity = pytest.importorskip("hasasia.sensitivity")
    design = pulsar.design / np.linalg.norm(pulsar.design, axis=0)
    theirs = sensitivity.Pulsar(
        pulsar.toas, np.sqrt(pulsar.white_variance), designmatrix=design, N=dense_noise(pulsar)
    )
    return (
        4 / 15 / (2 * np.pi * BAND) ** 2 * 2 * pulsar.span * sensitivity.Spectrum(theirs, freqs=BAND).NcalInv
    )


@pytest.mark.parametrize("pulsar", [*uneven_array(2), *observed_array(2)])
def test_sensitivity_agrees_with_hasasia(pulsar):
    np.testing.assert_allclose(averaged_snr_squared(pulsar, BAND, 1), hasasia_snr_squared(pulsar), rtol=1e-6)


@pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")
@pytest.mark.parametrize("name", ["J1751-2857", "J1801-1417"])
def test_real_sensitivity_agrees_with_hasasia(releases, name):
    (pulsar,) = ptaselect.load(releases / "epta_dr2" / f"{name}.feather")
    assert pulsar.processes
    np.testing.assert_allclose(averaged_snr_squared(pulsar, BAND, 1), hasasia_snr_squared(pulsar), rtol=0.01)


def test_the_fast_factorisation_is_as_good_as_qr_up_to_its_limit(monkeypatch):
    (pulsar,) = observed_array(1)
    pulsar = replace(pulsar, ecorr=None)
    trace = np.sum(noise.InverseNoise(pulsar).project(pulsar.process_basis()) ** 2)
    pulsar = replace(pulsar, white_variance=pulsar.white_variance * trace / (0.99 * noise.GRAM_LIMIT))
    fast = averaged_snr_squared(pulsar, BAND)
    monkeypatch.setattr(noise, "GRAM_LIMIT", 0)
    exact = averaged_snr_squared(copy.deepcopy(pulsar), BAND)
    assert 0 < np.abs(fast / exact - 1).max() < 1e-8


def test_the_average_is_that_of_random_sources():
    (pulsar,), rng = observed_array(1), np.random.default_rng(0)
    squared = optimal_snr_squared(pulsar, [random_source(4e-9, rng) for _ in range(4000)])
    error = squared.std() / np.sqrt(len(squared))
    assert error < 0.04 * squared.mean()
    assert abs(squared.mean() - averaged_snr_squared(pulsar, np.array([4e-9]))[0]) < 3 * error


@given(st.integers(0, 10**6))
def test_the_waveform_follows_the_tensor_formula(seed):
    """The delay is ½ pᵢpⱼ ∫hᵢⱼ dt / (1 + Ω·p), for a wave that travels along Ω."""
    rng = np.random.default_rng(seed)
    source, (p,) = random_source(1e-8, rng), isotropic_positions(1, rng)
    east = np.cross([0, 0, 1], source.direction)
    east /= np.linalg.norm(east)
    north = np.cross(source.direction, east)
    cos, sin = np.cos(source.polarisation), np.sin(source.polarisation)
    m, n = cos * east + sin * north, cos * north - sin * east
    plus, cross = np.outer(m, m) - np.outer(n, n), np.outer(m, n) + np.outer(n, m)
    f_plus, f_cross = (p @ tensor @ p / (2 * (1 - source.direction @ p)) for tensor in (plus, cross))
    toas = np.linspace(0, 3e8, 20)
    angle, tilt = 2 * np.pi * 1e-8 * toas + source.phase, source.cos_inclination
    wave = f_plus * (1 + tilt**2) * np.sin(angle) - f_cross * 2 * tilt * np.cos(angle)
    delay = replace(source, strain=2 * np.pi * 1e-8).earth_term(p, toas)
    np.testing.assert_allclose(delay, wave, atol=1e-9)
