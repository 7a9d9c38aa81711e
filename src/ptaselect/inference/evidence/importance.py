"""The evidence of any number of common processes, by adaptive importance sampling."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ptaselect.inference.evidence.proposal import Proposal
from ptaselect.inference.likelihood.hypotheses import Evidence, LogLikelihood, Prior
from ptaselect.model.units import Floats

#: The fewest samples of a round. Fewer would make the error estimate itself unreliable.
ROUND = 900
#: A round counts if this share of its samples is effective. The bar falls with each refit.
GOOD_EFFICIENCY = 0.12
#: Proposals are fitted to the likelihood to this power, which keeps minor modes in reach for the next subset.
FLATTENING = 0.8
#: A fit pools this many of the latest rounds, and tempers their weights until enough are effective.
POOLED_ROUNDS = 4
FIT_SAMPLES = 60
MOST_REFITS = 60


@dataclass(frozen=True, eq=False)
class _Round:
    """Samples of one proposal."""

    proposal: Proposal
    points: Floats
    log_likelihood: Floats
    density: Floats  #: the proposal's, over the prior's

    @property
    def log_weights(self) -> Floats:
        return self.log_likelihood - np.log(self.density)

    @property
    def efficiency(self) -> float:
        return _effective(self.log_weights) / len(self.points)


class ImportanceSampler:
    """Integrates one likelihood after another, and starts each from the posterior of the last.

    An estimate uses only the samples of its last round, which were drawn after their proposal was fixed.
    """

    def __init__(self, n_processes: int, prior: Prior, rng: np.random.Generator, tolerance: float) -> None:
        self._proposal = Proposal.prior(n_processes)
        self._prior, self._rng, self._tolerance = prior, rng, tolerance

    def integrate(self, log_likelihood: LogLikelihood) -> Evidence:
        """The evidence, with a standard error of at most the tolerance."""
        rounds = []
        for refit in range(MOST_REFITS):
            bar = GOOD_EFFICIENCY / (1 + refit / 8)
            # A posterior that is hard to fit has modes that are easy to miss, so its rounds grow.
            latest = self._round(log_likelihood, ROUND * (1 + refit // 2), bar)
            rounds.append(latest)
            self._proposal = _refit(rounds[-POOLED_ROUNDS:])
            if latest.efficiency >= bar:
                top = latest.log_weights.max()
                weights = np.exp(latest.log_weights - top)
                error = weights.std() / weights.mean() / np.sqrt(len(weights))
                calls = sum(len(each.points) for each in rounds)
                return Evidence(float(top + np.log(weights.mean())), float(error), calls)
        raise RuntimeError("importance sampling found no good proposal; use `integrator: dynesty`")

    def _round(self, log_likelihood: LogLikelihood, count: int, bar: float) -> _Round:
        """Sample until the error is small enough, or the proposal proves to be below the bar."""
        drawn = []
        while True:
            points = self._proposal.draw(count, self._rng)
            values = log_likelihood(self._prior.from_unit(ndtr(points)))
            drawn.append((points, values, self._proposal.over_prior(points)))
            samples = _Round(self._proposal, *map(np.concatenate, zip(*drawn, strict=True)))
            needed = (1 / samples.efficiency - 1) / self._tolerance**2
            if samples.efficiency < bar or needed <= len(samples.points):
                return samples
            count = int(1.1 * needed) + 50 - len(samples.points)


def _refit(rounds: list[_Round]) -> Proposal:
    """Fit to the rounds' samples, weighed as draws from the mixture of their proposals."""

    def flattened(own: _Round) -> Floats:
        others = (len(r.points) * r.proposal.over_prior(own.points) for r in rounds if r is not own)
        return FLATTENING * own.log_likelihood - np.log(sum(others, len(own.points) * own.density))

    log_weights = np.concatenate([flattened(own) for own in rounds])
    while _effective(log_weights) < FIT_SAMPLES:
        log_weights *= 0.8
    return Proposal.fit(
        np.concatenate([own.points for own in rounds]), np.exp(log_weights - log_weights.max())
    )


def _effective(log_weights: Floats) -> float:
    """Kish's effective number of samples."""
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights @ weights))
