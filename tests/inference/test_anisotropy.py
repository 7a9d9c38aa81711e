"""Anisotropic correlations against a sky integral, and their Fisher matrix against the dense likelihood."""

from dataclasses import replace

import numpy as np
import pytest
from arrays import beyond_timing_model, dense_common, dense_noise, dense_overlap, uneven_array, white_array
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation
from scipy.special import sph_harm_y

from ptaselect.errors import InputError
from ptaselect.inference.forecast.fisher import MultipoleFisher, anisotropy_information, prefix_fishers
from ptaselect.inference.forecast.multipoles import multipole_overlaps, own_overlaps
from ptaselect.inference.forecast.signal_modes import signal_modes
from ptaselect.model.compression import compress
from ptaselect.model.pulsar import array_span, positions_of
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND as BACKGROUND
from ptaselect.ranking import anisotropy
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import run


def overlaps_of(positions, l_max):
    return np.stack([multipole_overlaps(positions, index, l_max) for index in range(len(positions))], axis=1)


def sky_integral(positions, l_max, count=200):
    """Γ^lm from the antenna patterns, summed over a grid of source directions."""
    heights, weights = np.polynomial.legendre.leggauss(count)
    theta, phi = (
        grid.ravel() for grid in np.meshgrid(np.arccos(heights), np.arange(2 * count) * np.pi / count)
    )
    source = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    east = np.array([-np.sin(phi), np.cos(phi), 0 * phi])
    u, v = positions @ east, positions @ np.cross(source, east, axis=0)
    plus, cross = np.array([u**2 - v**2, 2 * u * v]) / (2 * (1 - positions @ source))
    overlaps = []
    for degree in range(l_max + 1):
        for order in range(-degree, degree + 1):
            harmonic = sph_harm_y(degree, abs(order), theta, phi) * np.sqrt(2 if order else 1)
            power = (
                (harmonic.imag if order < 0 else harmonic.real) * np.tile(weights, 2 * count) * np.pi / count
            )
            overlaps.append(plus * power @ plus.T + cross * power @ cross.T)
    return 3 / (8 * np.pi) * np.array(overlaps) * (1 + np.eye(len(positions)))


def test_overlaps_match_a_sky_integral():
    positions = positions_of(white_array(5))
    close = Rotation.from_rotvec([0.02, 0, 0]).apply(positions[1])
    positions = np.vstack([positions, -positions[0], positions[2], close, [0, 0, 1]])
    expected = sky_integral(positions, 4)
    assert overlaps_of(positions, 4) == pytest.approx(expected, abs=1e-4)
    assert own_overlaps(positions, 4) == pytest.approx(np.einsum("iaa->ia", expected), abs=1e-9)


def test_the_monopole_is_hellings_downs_and_high_multipoles_are_symmetric():
    pulsars = white_array(6) + white_array(4, spread=0.01)
    overlaps = overlaps_of(positions_of(pulsars), anisotropy.HIGHEST_L_MAX)
    assert np.sqrt(4 * np.pi) * overlaps[0] == pytest.approx(dense_overlap(pulsars, "hd"), abs=1e-7)
    assert overlaps == pytest.approx(overlaps.mT, abs=1e-7)


@pytest.mark.parametrize(("pulsars", "l_max"), [(white_array(4, n_toas=30), 2), (uneven_array(3), 1)])
def test_fisher_matrix_is_the_curvature_of_the_dense_expected_likelihood(pulsars, l_max):
    basis = beyond_timing_model(pulsars)
    owner = np.repeat(np.arange(len(pulsars)), [pulsar.n_toas for pulsar in pulsars])
    kernel, hd = (
        dense_common(pulsars, name, BACKGROUND, array_span(pulsars), 14) for name in ("monopole", "hd")
    )
    truth = basis.T @ (block_diag(*map(dense_noise, pulsars)) + hd) @ basis
    parts = basis.T @ (overlaps_of(positions_of(pulsars), l_max)[:, owner][:, :, owner] * kernel) @ basis

    def expected_log_likelihood(multipoles):
        quotient = np.linalg.solve(truth + np.tensordot(multipoles, parts, 1), truth)
        return (np.linalg.slogdet(quotient)[1] - np.trace(quotient)) / 2

    steps = 3e-3 * np.eye(len(parts))
    differences = [
        [sum(s * t * expected_log_likelihood(s * i + t * j) for s in (1, -1) for t in (1, -1)) for j in steps]
        for i in steps
    ]
    fisher = prefix_fishers(signal_modes(compress(pulsars), BACKGROUND), l_max)[-1]
    assert fisher == pytest.approx(-np.array(differences) / (2 * 3e-3) ** 2, abs=1e-4 * fisher.max())


@pytest.mark.parametrize("make", [white_array, uneven_array])
def test_each_candidate_gets_the_matrix_of_its_own_subset(make):
    modes = signal_modes(compress(make(7)), BACKGROUND)
    fisher = MultipoleFisher(modes, 2)
    for index in (5, 1, 3):
        fisher.add(index)
    direct = [prefix_fishers(modes.subset([index, 1, 3, 5]), 2)[-1] for index in (0, 2, 6)]
    assert fisher.with_each(np.array([0, 2, 6])) == pytest.approx(np.array(direct), abs=1e-7)


def test_information_is_the_shrinking_of_the_marginal_covariance():
    fisher = prefix_fishers(signal_modes(compress(white_array(9)), BACKGROUND), 2)[-1]
    covariance = np.linalg.inv(np.eye(9) + fisher)[1:, 1:]
    assert anisotropy_information(fisher) == pytest.approx(-np.linalg.slogdet(covariance)[1] / 2)


@pytest.mark.parametrize("pulsars", [white_array(12, rms=(1e-7, 1e-7)), uneven_array(8)])
def test_the_ranking_grows_to_the_whole_and_ignores_the_frame(pulsars):
    rotation, request = Rotation.random(rng=1), Request(l_max=3)
    ranking = run("anisotropy", Candidates(pulsars), request)
    turned = [replace(pulsar, position=rotation.apply(pulsar.position)) for pulsar in pulsars]
    part = run("anisotropy", Candidates(turned), replace(request, size=5))
    assert np.all(np.diff(ranking.score) > 0) and ranking.fraction[-1] == 1
    assert list(part.order) == list(ranking.order[:5])
    assert part.fraction == pytest.approx(ranking.fraction[:5])


def test_the_share_of_a_large_array_is_named_as_snr_b(monkeypatch):
    monkeypatch.setattr(anisotropy, "WHOLE_PULSARS", 5)
    ranking = run("anisotropy", Candidates(white_array(8)), Request(size=3, start=(4,)))
    assert ranking.merit_name == "SNR_B" and ranking.order[0] == 4


@pytest.mark.parametrize("l_max", [0, 1.5, 13])
def test_a_bad_l_max_is_refused(l_max):
    with pytest.raises(InputError, match="from 1 to 12"):
        run("anisotropy", Candidates(white_array(3)), Request(l_max=l_max))


def test_a_ranking_that_would_take_too_long_is_refused_at_once():
    with pytest.raises(InputError, match=r"ask for at most \d+"):
        run("anisotropy", Candidates(white_array(1500, n_toas=20)), Request())
