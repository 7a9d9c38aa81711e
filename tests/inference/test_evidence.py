from functools import partial

import numpy as np
import pytest
from arrays import uneven_array, white_array
from scipy.special import logsumexp
from scipy.stats import norm
from simulated import compressed_data

from ptaselect.inference.evidence import dynesty, quadrature
from ptaselect.inference.evidence.importance import ImportanceSampler
from ptaselect.inference.evidence.native import NativeEvidence
from ptaselect.inference.likelihood.hypotheses import HYPOTHESES, Prior
from ptaselect.inference.likelihood.kernels import amplitude_scan
from ptaselect.inference.likelihood.native import log_likelihood
from ptaselect.model.spectra import PowerLaw
from ptaselect.simulation.injection import Injection


def native(array, coefficients, hypothesis, prior=None, seed=0):
    integrator, members = NativeEvidence(array, prior or Prior()), np.arange(len(array.scale))
    if hypothesis == "systematics":
        return integrator.systematics([members], coefficients, np.random.default_rng(seed))[0]
    return (
        integrator.hd(members, [coefficients])[0]
        if hypothesis == "hd"
        else integrator.curn(members, coefficients)
    )


@pytest.mark.parametrize("hypothesis", ["hd", "curn"])
@pytest.mark.parametrize(
    ("make", "log10_A", "prior"),
    [
        (white_array, -14.5, Prior()),
        (uneven_array, -14.0, Prior()),
        (uneven_array, -17.0, Prior()),  # all plateau
        (white_array, -14.3, Prior((-16, -14.3), (2, 4))),  # the peak is beyond a corner
    ],
)
def test_quadrature_equals_a_dense_grid(make, log10_A, prior, hypothesis):
    array, coefficients, _ = compressed_data(make(4), Injection(PowerLaw(log10_A, 13 / 3)), n_frequencies=4)
    axes = [np.polynomial.legendre.leggauss(count) for count in (130, 30)]
    unit = np.stack(np.meshgrid(*[(nodes + 1) / 2 for nodes, _ in axes], indexing="ij"), axis=-1)
    values = log_likelihood(array, coefficients[0], hypothesis)(prior.from_unit(unit).reshape(-1, 1, 2))
    expected = logsumexp(values, b=np.outer(axes[0][1], axes[1][1]).ravel() / 4)
    evidence = native(array, coefficients[0], hypothesis, prior)
    assert evidence.error < 0.02
    assert evidence.log_z == pytest.approx(expected, abs=evidence.error + 0.002)


@pytest.mark.parametrize("lucky", [96, 160])
def test_quadrature_doubts_a_node_that_its_spline_predicts_by_chance(lucky):
    # The first spline is the parabola. The ripple vanishes on its nodes, and on one that tests it.
    nodes = np.arange(257)
    ripple = np.sin(np.pi * nodes / 64) * (nodes - lucky) / 64
    log_values = 200 - ((nodes - lucky) / 12) ** 2 / 2 + ripple

    def scan_at(node):  # one mode of unit power, whose ln L at A = 1 is y²/4 − ln(2)/2
        return partial(amplitude_scan, np.ones(1), np.sqrt([4 * log_values[node] + 2 * np.log(2)]))

    evidence = quadrature.integrate(scan_at, len(nodes), (0.0, 1e-12), 0.02)
    assert abs(evidence.log_z - logsumexp(log_values, b=1 / 256)) <= evidence.error <= 0.02


def test_quadrature_resolves_the_narrow_peak_of_200_pulsars():
    array, coefficients, _ = compressed_data(
        white_array(200, rms=(1e-7, 1e-7)), Injection(highest_harmonic=20)
    )
    likelihood = log_likelihood(array, coefficients[0], "hd")
    sampled = ImportanceSampler(1, Prior((-14.9, -14.2), (3.5, 5)), np.random.default_rng(0), 0.05).integrate(
        likelihood
    )
    evidence = native(array, coefficients[0], "hd")
    assert evidence.log_z == pytest.approx(
        sampled.log_z + np.log(0.7 * 1.5 / 49), abs=3 * sampled.error + 0.01
    )


@pytest.mark.parametrize("hypothesis", ["hd", "curn", "systematics"])
@pytest.mark.parametrize(
    "pulsars", [uneven_array(5), white_array(5, spread=0.15)], ids=["spread", "clustered"]
)
@pytest.mark.slow
def test_evidences_agree_with_dynesty(pulsars, hypothesis):
    array, coefficients, _ = compressed_data(pulsars, Injection(PowerLaw(-14.3, 13 / 3)), n_frequencies=5)
    likelihood = log_likelihood(array, coefficients[0], hypothesis)
    peer = dynesty.integrate(likelihood, len(HYPOTHESES[hypothesis]), Prior(), np.random.default_rng(0), 0.15)
    ours = native(array, coefficients[0], hypothesis)
    assert ours.error <= 0.1
    assert ours.log_z == pytest.approx(peer.log_z, abs=3 * np.hypot(ours.error, peer.error))


def test_the_sampler_finds_each_process_that_could_carry_the_signal():
    # Any one of three processes sits on a narrow peak, and the other two lie below a cliff.
    heights = np.log([1, 3, 0.5])

    def likelihood(points):
        peak = norm.logpdf(points, [-14.5, 4.3], [0.05, 0.2]).sum(axis=2)
        quiet = norm.logcdf(-15 - points[..., 0], scale=0.1)
        return logsumexp(heights + peak - quiet + quiet.sum(axis=1, keepdims=True), axis=1)

    expected = np.log(4.5 / 49 * (3 / 7) ** 2)
    for seed in range(5):
        evidence = ImportanceSampler(3, Prior(), np.random.default_rng(seed), 0.05).integrate(likelihood)
        assert evidence.log_z == pytest.approx(expected, abs=4 * evidence.error)


@pytest.mark.parametrize("spread", [None, 0.15])
def test_reported_errors_cover_the_scatter_of_repeated_runs(spread):
    array, coefficients, _ = compressed_data(white_array(10, spread=spread), n_frequencies=6)
    integrator, subsets = NativeEvidence(array, Prior()), [np.arange(size) for size in range(1, 11)]
    runs = [
        integrator.systematics(subsets, coefficients[0], np.random.default_rng(seed)) for seed in range(12)
    ]
    values, errors = (
        np.array([[getattr(e, name) for e in run] for run in runs]) for name in ("log_z", "error")
    )
    assert errors.max() <= 0.1
    # The errors are those of independent samples, and evenly spread ones scatter less.
    assert 0.5 < np.sqrt(np.mean(values.var(axis=0, ddof=1) / np.mean(errors**2, axis=0))) < 1.1


def test_a_subsets_hd_evidence_does_not_depend_on_the_other_realizations():
    array, coefficients, _ = compressed_data(uneven_array(5), count=3, n_frequencies=5)
    integrator, members = NativeEvidence(array, Prior()), np.array([0, 2, 3])
    assert integrator.hd(members, list(coefficients))[2] == integrator.hd(members, [coefficients[2]])[0]


def test_the_last_digits_of_the_data_move_no_evidence():
    array, (z,), _ = compressed_data(white_array(8), n_frequencies=6)
    integrator, subsets = NativeEvidence(array, Prior()), [np.arange(size) for size in range(1, 9)]
    first, second = (
        [e.log_z for e in integrator.systematics(subsets, z * factor, np.random.default_rng(0))]
        for factor in (1, 1 + 1e-15 * np.random.default_rng(0).normal(size=z.shape))
    )
    assert first == pytest.approx(second, abs=1e-7)
