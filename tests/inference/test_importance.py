import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from ptaselect.inference.evidence.importance import ImportanceSampler
from ptaselect.inference.evidence.native import NativeEvidence
from ptaselect.inference.evidence.proposal import Proposal
from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.inference.likelihood.slopes import CurnModes, SlopeTable
from ptaselect.model.compression import compress_residuals
from ptaselect.model.seeds import stream
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import run
from ptaselect.readers.bundled import bundled_recipes
from ptaselect.readers.recipes import build
from ptaselect.simulation.injection import Injection
from ptaselect.simulation.native import simulate

PRIOR = Prior()
AREA = np.ptp(PRIOR.log10_A) * np.ptp(PRIOR.gamma)


def test_a_proposal_draws_from_the_density_that_it_reports():
    rng = np.random.default_rng(0)
    fitted = rng.normal([[1, 0], [0, -1], [-0.5, 0.5]], 0.7, (2000, 3, 2))
    fitted[:, 1, 0] += 0.7 * (fitted[:, 0, 0] - 1)
    proposal = Proposal.of_modes(np.tile([0.5, -1, 0.3, 0.1, 0.2], (3, 2, 1)), 0).refitted(
        fitted, np.ones(len(fitted))
    )
    points = proposal.draw(200_000, rng)
    weights = 1 / proposal.over_prior(points)
    # Weighted back to the prior, the coordinates are independent standard normals.
    x = np.column_stack([np.ones(len(points)), points.reshape(-1, 6)])
    terms = weights[:, None, None] * x[:, :, None] * x[:, None, :]
    errors = terms.std(axis=0) / np.sqrt(len(points))
    assert errors.max() < 0.05
    assert np.all(np.abs(terms.mean(axis=0) - np.eye(7)) < 4 * errors)


def two_modes(carrier, centre, widths):
    """Either process 0 or the carrier sits on a peak. Each of the two modes has an evidence of one."""
    first, second = (
        multivariate_normal([-14.5, 4], widths[0] ** 2),
        multivariate_normal(centre, widths[1] ** 2),
    )
    return lambda points: (
        np.logaddexp(first.logpdf(points[:, 0]), second.logpdf(points[:, carrier])) + np.log(AREA)
    )


@pytest.mark.parametrize("widths", [(0.15, 0.15), (0.03, 0.03), (0.15, 0.02)])
@pytest.mark.parametrize(("carrier", "centre"), [(1, (-14.5, 4)), (2, (-14.5, 4)), (1, (-12.5, 1.5))])
def test_a_mode_in_which_another_process_carries_the_signal_is_found(carrier, centre, widths):
    likelihood = two_modes(carrier, centre, widths)
    for seed in range(16):
        evidence = ImportanceSampler(3, PRIOR, np.random.default_rng(seed), 0.08).integrate(likelihood)
        assert evidence.log_z == pytest.approx(np.log(2), abs=4 * evidence.error)


def test_a_mode_that_needs_two_processes_at_once_is_found():
    """It lies beside the faint peak that each of the two has alone."""

    def likelihood(points):
        def peak(process, centre):
            return multivariate_normal(centre, 0.1**2).logpdf(points[:, process]) + np.log(AREA)

        alone = [peak(0, (-14.5, 4)), peak(1, (-14.5, 4)) - 30, peak(2, (-14.5, 4)) - 30]
        return logsumexp([*alone, peak(1, (-15.1, 4.8)) + peak(2, (-14.9, 3.5))], axis=0)

    for seed in range(16):
        evidence = ImportanceSampler(3, PRIOR, np.random.default_rng(seed), 0.08).integrate(likelihood)
        assert evidence.log_z == pytest.approx(np.log(2), abs=4 * evidence.error)


def test_the_modes_are_sought_afresh_where_the_last_posterior_is_no_guide():
    for seed in range(8):
        sampler = ImportanceSampler(3, PRIOR, np.random.default_rng(seed), 0.08)
        sampler.integrate(lambda points: multivariate_normal([-16, 6], 0.1**2).logpdf(points[:, 0]))
        evidence = sampler.integrate(two_modes(2, (-12.5, 1.5), (0.05, 0.05)))
        assert evidence.log_z == pytest.approx(np.log(2), abs=4 * evidence.error)


@pytest.mark.slow
def test_a_mode_in_which_monopole_and_dipole_share_the_signal_is_found():
    """In this realization it holds a third of the evidence. The reference samples the prior alone."""
    candidates = Candidates(build(bundled_recipes()["epta_realistic"]))
    pulsars, array = candidates.pulsars, candidates.compressed
    residuals = simulate(pulsars, Injection(), [stream(0, "benchmark", "epta_realistic", 1)])
    (z,) = compress_residuals(pulsars, array, residuals)
    members = run("chimera", candidates, Request(size=5)).order
    subset, z = array.subset(members), z[members]
    native = NativeEvidence(subset, PRIOR)
    table = SlopeTable.of(subset, np.linspace(*PRIOR.gamma, 257))
    points = PRIOR.from_unit(np.random.default_rng(0).random((300_000, 3, 2)))
    nodes = np.rint(points[:, 0, 1] / table.slopes[1]).astype(int)
    reference = logsumexp(CurnModes(table, subset, z).with_systematics(nodes, points, 1e-3)) - np.log(
        len(points)
    )
    runs = [native.systematics([np.arange(5)], z, np.random.default_rng(seed))[0].log_z for seed in range(6)]
    assert np.mean(runs) == pytest.approx(reference, abs=0.15)
