"""The evidence of any number of common processes, by adaptive importance sampling."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from ptaselect.inference.evidence.proposal import Proposal
from ptaselect.inference.evidence.search import effective, find_modes, tempered
from ptaselect.inference.likelihood.hypotheses import Evidence, LogLikelihood, Prior
from ptaselect.model.units import Floats

#: The fewest samples of a round. Fewer would make the error estimate itself unreliable.
ROUND = 600
#: Below this efficiency the weights have a tail that few samples miss, so a round grows up to fourfold.
EASY_EFFICIENCY = 0.25
#: A round counts if this share of its samples is effective. The bar falls with each refit.
GOOD_EFFICIENCY = 0.12
#: Proposals are fitted to the likelihood to this power, which keeps minor modes in reach for the next subset.
FLATTENING = 0.8
#: A fit pools this many of the latest rounds, and tempers their weights until enough are effective.
POOLED_ROUNDS = 4
FIT_SAMPLES = 60
MOST_REFITS = 60
#: Below this efficiency, the last posterior is no guide to the next, and the modes are sought afresh.
LOST = 0.03


@dataclass(frozen=True, eq=False, kw_only=True)
class _Round:
    """Samples of one proposal."""

    proposal: Proposal
    points: Floats
    log_likelihood: Floats
    density: Floats  #: the proposal's, over the prior's

    @cached_property
    def log_weights(self) -> Floats:
        return self.log_likelihood - np.log(self.density)

    @cached_property
    def efficiency(self) -> float:
        return effective(self.log_weights) / len(self.points)

    @cached_property
    def estimate(self) -> tuple[float, float]:
        """ln Z and its standard error.

        Most samples of heavy-tailed weights have less than the true variance. The next draw is as likely as
        any so far to be the heaviest, so the heaviest counts twice in the error.
        """
        top = self.log_weights.max()
        weights = np.exp(self.log_weights - top)
        squares = (weights / weights.mean() - 1) ** 2
        return float(top + np.log(weights.mean())), float(
            np.sqrt(squares.sum() + squares.max()) / len(weights)
        )


class ImportanceSampler:
    """Integrates one likelihood after another, and starts each from the posterior of the last.

    An estimate uses only the samples of its last round, which were drawn after their proposal was fixed.
    """

    def __init__(self, n_processes: int, prior: Prior, rng: np.random.Generator, tolerance: float) -> None:
        self._proposal: Proposal | None = None
        self._n_processes, self._prior, self._rng, self._tolerance = n_processes, prior, rng, tolerance

    def integrate(self, log_likelihood: LogLikelihood) -> Evidence:
        """The evidence, with a standard error of at most the tolerance."""
        calls: list[int] = []

        def at(points: Floats) -> Floats:
            calls.append(len(points))
            return log_likelihood(self._prior.from_unit(ndtr(points)))

        rounds = [] if self._proposal is None else [self._round(at, self._proposal, ROUND, GOOD_EFFICIENCY)]
        if not rounds or rounds[0].efficiency < LOST:
            modes = Proposal.of_modes(*find_modes(at, self._n_processes, self._rng))
            rounds.append(self._round(at, modes, ROUND, GOOD_EFFICIENCY))
        bar = GOOD_EFFICIENCY
        for refit in range(1, MOST_REFITS):
            self._proposal = _refit(rounds[-POOLED_ROUNDS:])
            if rounds[-1].efficiency >= bar:
                return Evidence(*rounds[-1].estimate, sum(calls))
            # A posterior that is hard to fit has modes that are easy to miss, so its rounds grow.
            bar = GOOD_EFFICIENCY / (1 + refit / 8)
            rounds.append(self._round(at, self._proposal, ROUND * (1 + refit // 2), bar))
        raise RuntimeError("importance sampling found no good proposal; use `integrator: dynesty`")

    def _round(self, at: Callable[[Floats], Floats], proposal: Proposal, count: int, bar: float) -> _Round:
        """Sample until the error is small enough, or the proposal proves to be below the bar."""
        drawn = []
        while True:
            points = proposal.draw(count, self._rng)
            drawn.append((points, at(points), proposal.over_prior(points)))
            points, values, density = map(np.concatenate, zip(*drawn, strict=True))
            samples = _Round(proposal=proposal, points=points, log_likelihood=values, density=density)
            fewest = ROUND * min(EASY_EFFICIENCY / samples.efficiency, 2) ** 2
            excess = max((samples.estimate[1] / self._tolerance) ** 2, fewest / len(samples.points))
            if samples.efficiency < bar or excess <= 1:
                return samples
            count = int((1.1 * excess - 1) * len(samples.points)) + 50


def _refit(rounds: list[_Round]) -> Proposal:
    """Fit to the rounds' samples, weighed as draws from the mixture of their proposals."""

    def flattened(own: _Round) -> Floats:
        others = (len(r.points) * r.proposal.over_prior(own.points) for r in rounds if r is not own)
        return FLATTENING * own.log_likelihood - np.log(sum(others, len(own.points) * own.density))

    weights = tempered(np.concatenate([flattened(own) for own in rounds]), FIT_SAMPLES)
    return rounds[-1].proposal.refitted(np.concatenate([own.points for own in rounds]), weights)
