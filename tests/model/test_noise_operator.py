from dataclasses import replace

import numpy as np
import pytest
from arrays import YEAR, beyond_timing_model, dense_noise, observed_array, uneven_array, white_array
from hypothesis import given
from hypothesis import strategies as st

from ptaselect.model.compression import compress
from ptaselect.model.noise import InverseNoise, noise_density
from ptaselect.model.spectra import fourier_basis


def dense_inverse(pulsar):
    basis = beyond_timing_model([pulsar])
    return basis @ np.linalg.solve(basis.T @ dense_noise(pulsar) @ basis, basis.T)


@given(st.sampled_from([white_array, uneven_array, observed_array]), st.integers(0, 1000))
def test_inner_products_equal_the_dense_inverse(make, seed):
    pulsar = make(1, seed)[0]
    columns = np.random.default_rng(seed).standard_normal((pulsar.n_toas, 3))
    filtered = InverseNoise(pulsar).filter(columns)
    expected = columns.T @ dense_inverse(pulsar) @ columns
    np.testing.assert_allclose(filtered.T @ filtered, expected, atol=1e-7 * expected.max())


def test_only_the_span_of_the_design_matrix_matters():
    pulsar = observed_array(1)[0]
    design = pulsar.design
    awkward = np.column_stack([design * [1e-12, 1, 1e15, 3], design[:, 1] - design[:, 0], 0 * design[:, 0]])
    frequencies = np.geomspace(1e-9, 1e-7, 9)
    np.testing.assert_allclose(
        InverseNoise(replace(pulsar, design=awkward)).sinusoid_response(frequencies),
        InverseNoise(pulsar).sinusoid_response(frequencies),
        rtol=1e-7,
    )


def test_both_noise_spectra_are_2_sigma_squared_delta_t_away_from_the_timing_fit():
    row = white_array(1, rms=(1e-6, 1e-6), n_toas=1001)[0]
    frequencies = np.array([5.37, 11.1]) / YEAR
    white = 2 * 1e-12 * 10 * YEAR / 1000
    np.testing.assert_allclose(noise_density(row, frequencies), white)
    np.testing.assert_allclose(noise_density(replace(row, tabulated=False), frequencies), white, rtol=0.005)


@pytest.mark.parametrize("make", [white_array, uneven_array, observed_array])
def test_compression_holds_the_dense_gram_matrix(make):
    pulsars = make(3)
    array = compress(pulsars)
    toas = np.concatenate([pulsar.toas for pulsar in pulsars])
    middle = (toas.min() + toas.max()) / 2
    assert array.shares_shape == (make is white_array)
    for pulsar, root in zip(pulsars, array.roots, strict=True):
        basis = fourier_basis(pulsar.toas - middle, array.frequencies)
        expected = basis.T @ dense_inverse(pulsar) @ basis
        np.testing.assert_allclose(root @ root.T, expected, atol=1e-7 * expected.max())
