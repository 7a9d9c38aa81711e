"""The compiled algebra, at sizes on either side of its bands and lanes."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit

from ptaselect.inference.likelihood import abreast, algebra
from ptaselect.inference.likelihood.hypotheses import HYPOTHESES
from ptaselect.inference.likelihood.kernels import amplitude_scan
from ptaselect.inference.likelihood.lanes import WIDTH, padded
from ptaselect.inference.likelihood.native import log_likelihood
from ptaselect.inference.likelihood.tridiagonal import amplitude_scans
from ptaselect.model.compression import CompressedArray
from ptaselect.model.sky import isotropic_positions, overlap_reduction
from ptaselect.model.spectra import variances


@pytest.mark.parametrize("hypothesis", HYPOTHESES)
@settings(max_examples=25, deadline=None)
@given(
    count=st.integers(1, 11), harmonics=st.integers(1, 13), shapes=st.integers(1, 3), seed=st.integers(0, 99)
)
def test_any_number_of_pulsars_and_harmonics_gives_the_normal_density(
    hypothesis, count, harmonics, shapes, seed
):
    rng, m = np.random.default_rng(seed), 2 * harmonics
    roots = np.linalg.qr(rng.normal(size=(shapes, m, m)))[0] * rng.uniform(0, 1, (shapes, 1, m))
    positions, frequencies = isotropic_positions(count, rng), 3e-9 * np.arange(1, harmonics + 1)
    array = CompressedArray(
        frequencies=frequencies,
        positions=positions,
        shapes=roots,
        shape_of=np.arange(count) % shapes,
        scale=rng.uniform(1e6, 1e7, count),
    )
    z, points = (
        rng.normal(size=(count, m)),
        rng.uniform([-15, 1], [-13, 5], (2, len(HYPOTHESES[hypothesis]), 2)),
    )

    def dense(point):
        signal = sum(
            np.einsum("ab,afi,f,bfj->aibj", overlap_reduction(positions, name), array.roots, phi, array.roots)
            for name, phi in zip(HYPOTHESES[hypothesis], variances(frequencies, point), strict=True)
        )
        covariance = np.eye(z.size) + signal.reshape(z.size, -1)
        return (
            np.sum(z**2)
            - z.ravel() @ np.linalg.solve(covariance, z.ravel())
            - np.linalg.slogdet(covariance)[1]
        ) / 2

    assert log_likelihood(array, z, hypothesis)(points) == pytest.approx(list(map(dense, points)), abs=1e-7)


@pytest.mark.parametrize("count", [1, 8, 9])
def test_a_scan_of_many_loud_modes_does_not_overflow(count):
    rng = np.random.default_rng(count)
    power, data, amplitudes = (
        10 ** rng.uniform(-5, 40, 3000),
        rng.normal(size=3000),
        np.linspace(-20, 0, count),
    )
    x = np.outer(100**amplitudes, power)
    expected = np.sum(data**2 * x / (1 + x) - np.log1p(x), axis=1) / 2
    assert amplitude_scan(power, data, amplitudes) == pytest.approx(expected, rel=1e-12, abs=1e-10)


@pytest.mark.parametrize("tile", [1, 2])
def test_the_tile_of_either_kind_of_processor_gives_the_product(tile, monkeypatch):
    monkeypatch.setattr(algebra, "TILE", tile)
    multiply_rows = njit(algebra.multiply_rows.py_func)
    left, right = np.random.default_rng(0).normal(size=(2, 5, 40))
    for rows, columns in itertools.product(range(1, 18), range(1, 26)):
        out = padded(rows, columns) + 1
        for row in range(0, rows, 8):
            multiply_rows(out, left, right, row, rows, 0, columns, 5, -1.0)
        assert out[:rows, :columns] == pytest.approx((1 - left.T @ right)[:rows, :columns], abs=1e-12)


@pytest.mark.parametrize("tile", [1, 2])
def test_the_tile_of_either_kind_of_processor_gives_eight_products_abreast(tile, monkeypatch):
    monkeypatch.setattr(abreast, "TILE", tile)
    monkeypatch.setattr(abreast, "_dots", njit(abreast._dots.py_func))
    left, right = np.random.default_rng(0).normal(size=(2, 8, 5, WIDTH))
    out = np.zeros((8, 8, WIDTH))
    njit(abreast.gram.py_func)(out.reshape(8, -1), left.reshape(8, -1), right.reshape(8, -1), 7, 7, 5)
    lower = np.tril_indices(7)
    assert out[lower] == pytest.approx(np.einsum("ikl,jkl->ijl", left, right)[lower], abs=1e-12)


@pytest.mark.parametrize(("size", "rank"), [(2, 2), (9, 9), (70, 70), (70, 40)])
def test_a_tridiagonal_scan_gives_the_normal_density(size, rank):
    rng, amplitudes = np.random.default_rng(size), np.linspace(-6, 2, 9)
    root, data = rng.normal(size=(size, rank)) * np.logspace(-3, 0, rank), rng.normal(size=(3, size))
    scans = amplitude_scans(root @ root.T, data)
    covariances = np.eye(size) + np.multiply.outer(100**amplitudes, root @ root.T)
    for scan, z in zip(scans, data, strict=True):
        dense = z @ z - np.linalg.solve(covariances, z) @ z - np.linalg.slogdet(covariances)[1]
        assert scan(amplitudes) == pytest.approx(dense / 2, abs=1e-8)
    assert np.array_equal(amplitude_scans(root @ root.T, data[2:])[0](amplitudes), scans[2](amplitudes))


def test_a_tridiagonal_scan_stays_low_where_rounding_outweighs_the_noise():
    rng = np.random.default_rng(0)
    root = rng.normal(size=(300, 100))
    (scan,) = amplitude_scans(root @ root.T, rng.normal(size=(1, 300)))
    values = scan(np.linspace(5, 15, 41))
    assert np.isfinite(values).all()
    assert values.max() < -1000
