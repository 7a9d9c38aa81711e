"""Selections, overlapping ECORR, sparse designs and wideband DM, against dense covariances."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from arrays import YEAR, dense_noise, intricate_pulsar, process_kernel
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag, null_space

from ptaselect.model import noise
from ptaselect.model.compression import compress
from ptaselect.model.noise import InverseNoise
from ptaselect.model.pulsar import Ecorr, NoiseProcess
from ptaselect.model.sinusoids import sinusoids
from ptaselect.model.spectra import PowerLaw, fourier_basis
from ptaselect.model.wideband import toa_model
from ptaselect.simulation.injection import Injection
from ptaselect.simulation.native import simulate
from ptaselect.store.pulsar_trees import from_tree, to_tree
from ptaselect.store.result_files import Result, read_result, write_result

FREQUENCIES = np.geomspace(2e-9, 1e-7, 5)


def marginalised(covariance, design):
    norms = np.linalg.norm(design, axis=0)
    basis = null_space((design[:, norms > 0] / norms[norms > 0]).T, rcond=1e-11)
    return basis @ np.linalg.solve(basis.T @ covariance @ basis, basis.T)


def dense_inverse(pulsar):
    """P⁻¹ of the TOAs and then the DM measurements."""
    covariance, dms, count = dense_noise(pulsar), pulsar.wideband, pulsar.n_toas
    if dms is None:
        return marginalised(covariance, pulsar.design)
    covariance = block_diag(covariance, np.diag(dms.variance))
    kernel = sum(process_kernel(pulsar, p) for p in pulsar.processes if p.chromatic_index == 2)
    covariance[count:, count:] += kernel[np.ix_(dms.toa, dms.toa)]
    covariance[count:, :count] = kernel[dms.toa] * (1400 / pulsar.radio_mhz) ** 2
    covariance[:count, count:] = covariance[count:, :count].T
    return marginalised(covariance, np.vstack([pulsar.design, dms.design]))


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=1e-8 * abs(expected).max())


@given(st.integers(0, 1000), st.booleans())
def test_delays_residuals_and_bases_share_the_dense_inner_product(seed, wideband):
    pulsar = intricate_pulsar(seed, wideband)
    operator, dms = InverseNoise(pulsar), pulsar.wideband
    delays = np.random.default_rng(seed).normal(0, pulsar.rms, (pulsar.n_toas, 2))
    waves = fourier_basis(pulsar.toas, np.array([1 / pulsar.span])) * pulsar.rms
    columns = np.column_stack([delays, pulsar.residuals, waves * (1400 / pulsar.radio_mhz[:, None]) ** 2])
    if wideband:
        columns = np.vstack([columns, np.column_stack([0 * delays[dms.toa], dms.residuals, waves[dms.toa]])])
    basis = operator.filter(pulsar.unit_basis(NoiseProcess("dm", PowerLaw(0, 0), 2.0, 1))) * pulsar.rms
    residuals = operator.filter(pulsar.measured_residuals()[:, None])
    rows = np.column_stack([operator.filter(delays), residuals, basis])
    assert_close(rows.T @ rows, columns.T @ dense_inverse(pulsar) @ columns)


@given(st.integers(0, 1000))
def test_the_toas_own_model_has_the_inner_product_of_the_whole(seed):
    pulsar = intricate_pulsar(seed, wideband=True)
    design, basis = toa_model(pulsar)
    covariance = dense_noise(replace(pulsar, processes=())) + basis @ basis.T
    assert_close(marginalised(covariance, design), dense_inverse(pulsar)[: pulsar.n_toas, : pulsar.n_toas])


@pytest.mark.parametrize("wideband", [False, True])
def test_simulated_residuals_are_white_under_the_operator(wideband):
    pulsar = intricate_pulsar(1, wideband)
    rngs = np.random.default_rng(0).spawn(2000)
    (rows,) = simulate([pulsar], Injection(PowerLaw(-30, 3), "curn"), rngs)
    values, vectors = np.linalg.eigh(dense_inverse(pulsar)[: pulsar.n_toas, : pulsar.n_toas])
    kept = values > 1e-9 * values.max()
    power = np.mean((rows @ vectors[:, kept]) ** 2, axis=0) * values[kept]
    assert abs(power - 1).max() < 4.5 * np.sqrt(2 / len(rows))


def test_a_very_loud_process_is_as_good_as_marginalised():
    pulsar = replace(intricate_pulsar(), processes=())
    loud = replace(pulsar, processes=(NoiseProcess("red", PowerLaw(-6, 2.0), n_frequencies=4),))
    fitted = replace(pulsar, design=np.hstack([pulsar.design, loud.process_basis()]))
    expected = InverseNoise(fitted).sinusoid_response(FREQUENCIES[2:])
    np.testing.assert_allclose(InverseNoise(loud).sinusoid_response(FREQUENCIES[2:]), expected, rtol=1e-6)


@given(st.floats(-6e9, 6e9) | st.integers(-64, 64).map(lambda quarters: quarters * 2.0**25))
def test_the_fourier_basis_is_a_sine_and_a_cosine(toa):
    frequencies = np.array([2.0**-27, 1e-9, 3.3e-7])
    phase = toa * (2 * np.pi * frequencies)
    expected = np.column_stack([np.sin(phase), np.cos(phase)]).ravel()
    np.testing.assert_allclose(fourier_basis(np.array([toa]), frequencies)[0], expected, rtol=0, atol=1e-15)


def test_sinusoids_of_crowded_toas_are_exact():
    rng = np.random.default_rng(0)
    toas = np.repeat(rng.uniform(0, 10 * YEAR, 20), 30) + rng.uniform(0, 20, 600)
    series, coefficients = sinusoids(toas, FREQUENCIES.max())
    waves, expected = series @ coefficients(FREQUENCIES), fourier_basis(toas, FREQUENCIES)
    np.testing.assert_allclose(
        waves.view(complex), expected[:, 1::2] + 1j * expected[:, ::2], rtol=0, atol=1e-12
    )


@pytest.mark.parametrize("wideband", [False, True])
@pytest.mark.parametrize("log10_A", [-14, -12, -10])
def test_the_response_of_crowded_toas_is_that_of_each_toa(wideband, log10_A):
    pulsar = intricate_pulsar(2, wideband)
    toas = pulsar.toas[np.arange(pulsar.n_toas) // 6 * 6] + np.arange(pulsar.n_toas) % 6 * 0.1
    design = np.column_stack([np.vander(toas / np.ptp(toas) - 10, 3), pulsar.design[:, 3:]])
    red = NoiseProcess("red", PowerLaw(log10_A, 4.0))
    pulsar = replace(pulsar, toas=toas, design=design, processes=(red, *pulsar.processes[1:]))
    frequencies = np.geomspace(1e-10, 1e-7, 12)
    assert sinusoids(toas, frequencies.max())[0] is not None
    waves = fourier_basis(toas, frequencies)
    expected = np.sum(InverseNoise(pulsar).filter(waves) ** 2, axis=0).reshape(-1, 2).sum(axis=1)
    np.testing.assert_allclose(InverseNoise(pulsar).sinusoid_response(frequencies), expected, rtol=1e-6)


def test_the_harmonics_basis_is_a_sine_and_a_cosine():
    toas, frequencies = np.random.default_rng(0).uniform(4e9, 5e9, 50), np.arange(1, 201) / (20 * YEAR)
    phase = 2 * np.pi * np.outer(toas, frequencies)
    expected = np.stack([np.sin(phase), np.cos(phase)], axis=-1).reshape(len(toas), -1)
    np.testing.assert_allclose(fourier_basis(toas, frequencies), expected, rtol=0, atol=1e-11)


def test_copies_with_other_processes_or_residuals_share_the_timing_fit(monkeypatch):
    pulsar = intricate_pulsar()
    first = compress([pulsar]).roots
    monkeypatch.setattr(noise, "Projection", None)
    copy = replace(pulsar, processes=pulsar.processes[:1], residuals=-pulsar.residuals)
    InverseNoise(copy).filter(copy.measured_residuals()[:, None])
    monkeypatch.setattr(InverseNoise, "filter", None)
    np.testing.assert_array_equal(compress([pulsar]).roots, first)


def changes(pulsar):
    *others, wind = pulsar.processes
    yield {"white_variance": pulsar.white_variance[::-1]}
    yield {"design": pulsar.design[::-1]}
    yield {"toas": pulsar.toas * 1.01}
    yield {"radio_mhz": pulsar.radio_mhz[::-1]}
    yield {"ecorr": None}
    yield {"ecorr": Ecorr(pulsar.ecorr.epoch, 2 * pulsar.ecorr.variance)}
    yield {"wideband": None}
    yield {"wideband": replace(pulsar.wideband, variance=2 * pulsar.wideband.variance)}
    for change in (
        {"weight": wind.weight[::-1]},
        {"span": YEAR},
        {"multiples": (0.5, 1, 2, 3, 4)},
        {"chromatic_index": 4.0},
        {"spectrum": PowerLaw(-13, 1.0)},
    ):
        yield {"processes": (*others, replace(wind, **change))}


def test_no_change_meets_a_stale_result():
    pulsar = intricate_pulsar(wideband=True)

    def response(pulsar):
        return InverseNoise(pulsar).sinusoid_response(FREQUENCIES)

    for change in changes(pulsar):
        before, changed = response(pulsar), replace(pulsar, **change)
        assert not np.allclose(response(changed), before, rtol=1e-6)
        np.testing.assert_allclose(response(changed), response(copy.deepcopy(changed)), rtol=1e-10)
    pulsar.design[5, 1] += 1
    assert not np.allclose(response(pulsar), before, rtol=1e-6)


def test_a_pickle_leaves_the_memory_behind():
    pulsar = intricate_pulsar()
    size = len(pickle.dumps(pulsar))
    compress([pulsar])
    assert len(pickle.dumps(pulsar)) == size


def test_every_term_survives_a_result_file(tmp_path):
    pulsars = [intricate_pulsar(0), replace(intricate_pulsar(1, True), background=PowerLaw(-14.5, 3.0))]
    pulsars.append(
        replace(
            pulsars[0],
            ecorr=None,
            processes=(replace(pulsars[0].processes[0], n_frequencies=2, multiples=(0.5, 3)),),
        )
    )
    write_result(tmp_path / "a.h5", Result("dataset", {"seed": 0}, to_tree(pulsars)))
    for pulsar, stored in zip(pulsars, from_tree(read_result(tmp_path / "a.h5").data), strict=True):
        assert (stored.processes, stored.background) == (pulsar.processes, pulsar.background)
        assert_close(*(InverseNoise(p).sinusoid_response(FREQUENCIES) for p in (stored, pulsar)))
