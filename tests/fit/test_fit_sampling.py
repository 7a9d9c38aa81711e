from dataclasses import replace

import numpy as np
import pytest
from arrays import beyond_timing_model
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.special import logsumexp
from timed import clean_array, timed_array

from ptaselect.inference.evidence.native import NativeEvidence
from ptaselect.inference.fit import chains, posterior
from ptaselect.inference.fit.bridge import Bridge, log_shares
from ptaselect.inference.fit.convergence import r_hat_and_size
from ptaselect.inference.fit.correlations import Whitened, distinct_overlap
from ptaselect.inference.fit.measurement import observe
from ptaselect.inference.fit.model import Model
from ptaselect.inference.fit.posterior import BRIEF, Effort, sample
from ptaselect.inference.fit.projection import project
from ptaselect.inference.fit.proposal import Proposals
from ptaselect.inference.fit.subsets import quick
from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.model.compression import Basis, compress, compress_residuals
from ptaselect.model.spectra import PowerLaw, fourier_basis


def model_of(pulsars, prior=None, n_common=14):
    basis = Basis.of(pulsars, n_common)
    return Model([project(pulsar, basis) for pulsar in pulsars], basis, prior or Prior())


@given(st.integers(0, 10**6), st.sampled_from([Prior(), Prior(gamma=(3, 3)), Prior(log10_A=(-14, -14))]))
def test_a_proposal_draws_from_its_own_density(seed, prior):
    rng, (low, high) = np.random.default_rng(seed), prior.bounds.T
    samples = np.clip(prior.from_unit(rng.random((2, 1, 2))) + rng.normal(0, 0.3, (2, 50, 2)), low, high)
    proposals = Proposals(prior, samples)
    points = proposals.draw(20_000, rng)
    weights = np.exp(-proposals.log_over_prior(points))
    assert ((low <= points) & (points <= high)).all() and weights.min() < 0.5
    for values, mean in ((weights[..., None], 1), (weights[..., None] * (points - low), (high - low) / 2)):
        assert (abs(values.mean(axis=1) - mean) <= 5 * values.std(axis=1) / np.sqrt(20_000)).all()


@pytest.mark.parametrize("memory", [0, 0.5, 0.9])
def test_the_effective_size_is_that_of_an_autoregressive_chain(memory):
    draws = lfilter([1], [1, -memory], np.random.default_rng(0).standard_normal((4000, 8, 5)), axis=0)
    r_hat, size = r_hat_and_size(np.exp(draws))
    assert size.mean() == pytest.approx(32_000 * (1 - memory) / (1 + memory), rel=0.1) and r_hat.max() < 1.01
    draws[:, 0] += 2 * draws.std()
    assert r_hat_and_size(draws)[0].min() > 1.1
    assert r_hat_and_size(np.ones((100, 8, 1)))[0] > 2  # stuck chains


def test_the_posterior_is_that_of_a_grid():
    """At a fixed slope, with each pulsar's red noise summed over a grid, on the dense covariance."""
    pulsars = clean_array(3, PowerLaw(-14.45, 4), n_toas=30)
    model, amplitudes = model_of(pulsars, Prior(gamma=(4, 4))), np.arange(-17.975, -11, 0.05)
    frequencies = np.arange(1, 31) / model.basis.span
    reds = np.array([(a, g) for a in np.arange(-19.9, -11, 0.2) for g in np.arange(0.25, 7, 0.5)])
    log_posterior = np.zeros(len(amplitudes))
    for pulsar in pulsars:
        g = beyond_timing_model([pulsar])
        f, data, values = g.T @ fourier_basis(pulsar.toas, frequencies), g.T @ pulsar.residuals, []
        common = f[:, :28] * np.sqrt(PowerLaw(0, 4).variances(frequencies[:14]))
        for red in reds:
            root = np.linalg.cholesky(
                g.T * pulsar.white_variance @ g + f * PowerLaw(*red).variances(frequencies) @ f.T
            )
            modes, power, _ = np.linalg.svd(np.linalg.solve(root, common))
            total = 1 + np.outer(10 ** (2 * amplitudes), power**2)
            seen = (modes.T @ np.linalg.solve(root, data)) ** 2
            values.append(-np.sum(seen / total + np.log(total), axis=1) / 2 - np.log(np.diag(root)).sum())
        log_posterior += logsumexp(values, axis=0)
    below = np.cumsum(np.exp(log_posterior - logsumexp(log_posterior)))
    sampled = sample(model, np.random.default_rng(0), Effort())
    ours = np.mean(sampled.draws[:, -1, :1] < amplitudes + 0.025, axis=0)
    assert sampled.converged and below[20] > 0.01  # it has a flat tail
    assert abs(ours - below).max() < 1.95 / np.sqrt(
        sampled.convergence.effective_samples
    )  # Kolmogorov's 0.1%


def test_chains_that_cannot_converge_say_so(monkeypatch):
    monkeypatch.setattr(posterior, "MOST_SWEEPS", 32)
    assert not sample(model_of(clean_array(2)), np.random.default_rng(0), Effort()).converged


def test_pooled_draws_give_the_ratios_of_normal_densities():
    means, rng = np.array([0, 1.5, 3, 4.5]), np.random.default_rng(0)
    draws = (means[:, None] + rng.standard_normal((4, 3000))).ravel()
    log_z, _ = log_shares(np.outer(draws, means) + np.array([0, 100, 300, 900]))
    np.testing.assert_allclose(log_z, means**2 / 2 + [0, 100, 300, 900], atol=0.15)


@pytest.mark.slow
def test_a_loud_bayes_factor_is_that_of_quadrature(monkeypatch):
    """Red noise is kept too faint to matter, which leaves the common process's two parameters."""
    monkeypatch.setattr(chains, "OWN_PRIOR", Prior(log10_A=(-20, -19.9)))
    pulsars = clean_array(16, PowerLaw(-13, 3), rms=(2e-8, 5e-8), spread=0.15)
    array, everyone = compress(pulsars), np.arange(16)
    (z,) = compress_residuals(pulsars, array, [pulsar.residuals[None] for pulsar in pulsars])
    exact = NativeEvidence(array, Prior(), 0.01)
    ln_bayes = exact.hd(everyone, [z])[0].log_z - exact.curn(everyone, z).log_z
    model, rng, effort = model_of(pulsars), np.random.default_rng(0), Effort(BRIEF, 96)
    observed = observe(model, sample(model, rng, effort), rng, effort)
    assert ln_bayes > 30 and observed.ln_bayes_error < 0.3 and observed.effective_draws > 50
    assert abs(observed.ln_bayes - ln_bayes) < 3.5 * observed.ln_bayes_error + 0.02


@pytest.mark.slow
def test_a_faint_bayes_factor_and_its_losses_are_those_of_plain_reweighting():
    model, rng, effort = model_of(timed_array(3), n_common=5), np.random.default_rng(0), Effort()

    def plain(model):
        draws, overlap = sample(model, rng, effort).thinned(1000), distinct_overlap(model.positions)
        ratios = np.exp([Whitened.at(model, draw).log_ratio(overlap)[0] for draw in draws])
        return np.log(ratios.mean()), ratios.std() / ratios.mean() / np.sqrt(len(ratios) / 2)

    observed, (whole, error) = observe(model, sample(model, rng, effort), rng, effort, True), plain(model)
    assert abs(observed.ln_bayes - whole) < 3.5 * np.hypot(error, observed.ln_bayes_error)
    for index, loss in enumerate(observed.losses):
        rest, own = plain(model.without(index))
        assert abs(loss.ln_bayes_curn - (whole - rest)) < 3.5 * np.linalg.norm(
            [error, own, loss.ln_bayes_curn_error]
        )
    assert max(abs(loss.ln_bayes_curn) / loss.ln_bayes_curn_error for loss in observed.losses) > 10


def test_strengths_are_added_until_posteriors_overlap(monkeypatch):
    model, rng, effort = model_of(timed_array(3), n_common=5), np.random.default_rng(0), Effort(BRIEF, 32)
    curn = sample(model, rng, effort)
    assert len(Bridge(model, curn, rng, effort, False).draws) == 2 * 32
    monkeypatch.setattr("ptaselect.inference.fit.bridge.LEAST_OVERLAP", 1.01)
    monkeypatch.setattr("ptaselect.inference.fit.bridge.MOST_STRENGTHS", 3)
    bridge = Bridge(model, replace(curn), rng, effort, False)
    assert len(bridge.draws) == 3 * 32 and not bridge.converged


def test_weak_correlations_are_reweighted_to_enough_draws_and_strong_ones_are_sampled(monkeypatch):
    rng, effort, strengths = np.random.default_rng(0), quick(Effort()), []
    weak, strong = model_of(timed_array(3), n_common=5), model_of(clean_array(6, spread=0.1), n_common=5)
    weak_curn, strong_curn = sample(weak, rng, effort), sample(strong, rng, effort)
    sampled = observe(weak, weak_curn, rng, replace(effort, enough=np.inf))
    monkeypatch.setattr(
        "ptaselect.inference.fit.bridge.sample", lambda *given: strengths.append(given[3]) or sample(*given)
    )
    reweighted = observe(weak, weak_curn, rng, effort)
    assert not strengths and reweighted.effective_draws >= sampled.effective_draws
    error = np.hypot(sampled.ln_bayes_error, reweighted.ln_bayes_error)
    assert abs(reweighted.ln_bayes - sampled.ln_bayes) < 3.5 * error < abs(sampled.ln_bayes)
    observe(strong, strong_curn, rng, effort)
    assert 1 in strengths
