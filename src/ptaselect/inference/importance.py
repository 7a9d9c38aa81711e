"""The evidence of any number of common processes, by adaptive importance sampling."""

import numpy as np
from scipy.special import ndtr

from ptaselect.inference.hypotheses import Evidence, LogLikelihood, Prior
from ptaselect.inference.proposal import Proposal
from ptaselect.model.units import Floats

#: The fewest samples of a round. Fewer would make the error estimate itself unreliable.
ROUND = 600
#: A proposal is kept if this share of its samples is effective. The bar falls with each refit.
GOOD_EFFICIENCY = 0.15
#: A refit tempers the weights until this many samples are effective.
FIT_SAMPLES = 60
MOST_REFITS = 60


class ImportanceSampler:
    """Integrates one likelihood after another, and starts each from the posterior of the last.

    An estimate uses only samples drawn after its proposal was fixed, so adaptation does not bias it.
    """

    def __init__(self, n_processes: int, prior: Prior, rng: np.random.Generator, tolerance: float) -> None:
        self._proposal = Proposal.prior(n_processes)
        self._prior, self._rng, self._tolerance = prior, rng, tolerance

    def integrate(self, log_likelihood: LogLikelihood) -> Evidence:
        """The evidence, with a standard error of at most the tolerance."""
        calls = 0
        for refit in range(MOST_REFITS):
            points, log_weights = self._sample(log_likelihood, ROUND * (1 + refit // 8))
            bar = GOOD_EFFICIENCY / (1 + refit / 8)
            while (efficiency := _effective(log_weights) / len(points)) >= bar:
                needed = (1 / efficiency - 1) / self._tolerance**2
                if needed <= len(points):
                    break
                more = self._sample(log_likelihood, int(1.1 * needed) + 50 - len(points))
                points, log_weights = np.concatenate([points, more[0]]), np.append(log_weights, more[1])
            calls += len(points)
            self._proposal = Proposal.fit(points, _tempered(log_weights))
            if efficiency >= bar:
                log_z = log_weights.max() + np.log(np.mean(np.exp(log_weights - log_weights.max())))
                return Evidence(float(log_z), float(np.sqrt(max(1 / efficiency - 1, 0) / len(points))), calls)
        raise RuntimeError(
            f"importance sampling found no good proposal in {calls} likelihood calls; use `integrator: dynesty`"
        )

    def _sample(self, log_likelihood: LogLikelihood, count: int) -> tuple[Floats, Floats]:
        points = self._proposal.draw(count, self._rng)
        values = log_likelihood(self._prior.from_unit(ndtr(points)))
        return points, values - np.log(self._proposal.over_prior(points))


def _effective(log_weights: Floats) -> float:
    """Kish's effective number of samples."""
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights @ weights))


def _tempered(log_weights: Floats) -> Floats:
    """The weights, raised to a power that leaves enough of them to fit to."""
    while _effective(log_weights) < FIT_SAMPLES:
        log_weights = 0.8 * log_weights
    return np.exp(log_weights - log_weights.max())
