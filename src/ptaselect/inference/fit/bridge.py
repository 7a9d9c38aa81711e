"""The Bayes factor of Hellings-Downs over CURN, from draws at several strengths β of the correlations.

Draws under CURN alone would do for a faint signal, but for a loud one a handful would carry all the weight.
So Hellings-Downs is sampled too, and strengths between are added until each posterior overlaps the next. All
draws are then weighed together, by the multistate Bennett acceptance ratio (Shirts & Chodera 2008).
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy

from ptaselect.inference.fit.chains import own_proposals
from ptaselect.inference.fit.correlations import Whitened, distinct_overlap
from ptaselect.inference.fit.model import CHAINS, ENSEMBLE, POINTS, Model
from ptaselect.inference.fit.posterior import BRIEF, Effort, Posterior, sample
from ptaselect.inference.fit.proposal import Proposals
from ptaselect.model.units import Floats

#: Errors come from leaving out each of this many blocks of successive draws in turn.
BLOCKS = 4 * CHAINS
#: Neighbouring strengths must share this much of their posteriors: 1 if they are equal, 0 if they are apart.
LEAST_OVERLAP = 0.3
MOST_STRENGTHS = 17
#: Where the CURN draws are reweighted, these fifths of them are added in turn. That is given up if fewer than
#: this share of them stay effective, since a few would then carry the result.
FIFTHS, LEAST_SHARE = (0, 4, 1, 3), 0.4
#: How many ensembles estimate a pulsar's marginal likelihood at each draw.
MARGINAL_ENSEMBLES = 3
#: Draws do not reach where another posterior is this many times as dense. So many points look for that.
REACH, SCOUTS = 10, 256


@dataclass(eq=False)
class _Evaluated:
    """One draw's cross-correlations."""

    pairs: Floats | None = None
    ratios: dict[float, float] = field(default_factory=lambda: {0.0: 0.0})  #: ln Λ by strength
    expected: float = 0.0
    losses: Floats | None = None


class Bridge:
    """Pooled draws, in equal groups of one strength each. Arrays have a row for each draw."""

    def __init__(
        self, model: Model, curn: Posterior, rng: np.random.Generator, effort: Effort, leave_out: bool
    ) -> None:
        self._model, self._curn, self._rng, self._effort = model, curn, rng, effort
        self._overlap, self._leave_out = distinct_overlap(model.positions), leave_out
        self._posteriors = {0.0: curn}
        self._evaluated: list[_Evaluated] = []
        self._groups = [(0.0, curn.thinned(effort.draws))]
        self._add([])
        for fifth in FIFTHS if effort.enough < np.inf else ():
            if LEAST_SHARE * len(self.draws) <= effective_draws(self.ratios) < effort.enough:
                self._groups.append((0.0, curn.thinned(5 * effort.draws)[fifth::5]))
                self._add([])
        wanted = [1.0] if effective_draws(self.ratios) < effort.enough else []
        while wanted and len(self._posteriors) + len(wanted) <= MOST_STRENGTHS:
            self._add(wanted)
            wanted = self._gaps()
        self.converged = not wanted and all(posterior.converged for posterior in self._posteriors.values())
        blocks = np.arange(len(self.draws)) % effort.draws * BLOCKS // effort.draws
        #: ln of each draw's weight under CURN, (1 + BLOCKS, n): with all draws, and then without each block.
        self.log_weights = _log_weights(self._log_ratios(), [blocks != block for block in range(-1, BLOCKS)])
        self.expected = np.array([draw.expected for draw in self._evaluated])  #: E[ln Λ]
        self.pairs = np.array([draw.pairs for draw in self._evaluated])

    @property
    def draws(self) -> Floats:
        return np.concatenate([draws for _, draws in self._groups])

    @property
    def ratios(self) -> Floats:
        """ln Λ of Hellings-Downs."""
        return np.array([draw.ratios[1.0] for draw in self._evaluated])

    @property
    def faint(self) -> bool:
        """Whether the posteriors with and without correlations overlap, with no strength between them."""
        return len(self._posteriors) <= 2

    def without_each(self) -> tuple[Floats, Floats]:
        """For the array without each pulsar, the change of the log weights, and ln Λ; both (n_pulsars, n).

        Under CURN that array's posterior is this one over the pulsar's marginal likelihood. The estimate of
        that includes the draw's own point, which makes its inverse unbiased.
        """
        draws, marginals = self.draws, []
        for first in range(0, len(draws), BLOCKS):
            self._effort.progress("Leaving out each pulsar", first / len(draws))
            ensembles = [
                (draw, np.stack(points))
                for group in draws[first : first + BLOCKS].reshape(-1, CHAINS, *draws.shape[1:])
                for draw, *points in zip(
                    group, *(self._fresh() for _ in range(MARGINAL_ENSEMBLES)), strict=True
                )
            ]
            marginals += self._effort.mapper(lambda each: self._log_marginals(*each), ensembles)
        self._effort.progress("", 1.0)
        return -np.transpose(marginals), self.ratios - np.transpose([draw.losses for draw in self._evaluated])

    def out_of_reach(self) -> Floats:
        """For the array without each pulsar, the share of its CURN posterior that the draws do not reach.

        The weights of the draws cannot show that, since it lies where there are none.
        """
        ensembles, proposal = self._fresh(), Proposals(self._model.prior, self._curn.draws[None, :, -1])
        scouts = proposal.draw(SCOUTS, self._rng)
        weights = self._effort.mapper(
            lambda points: self._log_weights_of(points, scouts[0])[..., 1:], ensembles
        )
        marginals = _log_mean(np.concatenate(weights, axis=2)).T
        whole = scipy.special.log_softmax(marginals.sum(axis=0) - proposal.log_over_prior(scouts)[0])
        rests = scipy.special.log_softmax(whole - marginals, axis=1)
        return np.sum(np.exp(rests), axis=1, where=rests - whole > np.log(REACH))

    @cached_property
    def _proposals(self) -> Proposals:
        known = self._curn.draws.swapaxes(0, 1)
        return own_proposals(known[:-1], known[-1:])

    def _fresh(self) -> list[Floats]:
        """`CHAINS` ensembles of the pulsars' own points, each (n_rows − 1, ENSEMBLE, 2)."""
        return np.split(self._proposals.draw(POINTS, self._rng), CHAINS, axis=1)

    def _log_weights_of(self, points: Floats, commons: Floats) -> Floats:
        """ln (L × prior / proposal) of one ensemble, (n_commons, n_pulsars, ENSEMBLE)."""
        density = np.add.reduceat(self._proposals.log_over_prior(points), [r.start for r in self._model.rows])
        return self._model.log_likelihoods(points, commons) - density

    def _log_marginals(self, draw: Floats, ensembles: Floats) -> Floats:
        """Each pulsar's likelihood at the draw's common process, with its own noise marginalised."""
        ensembles[0, :, 0] = draw[:-1]
        return _log_mean(np.hstack([self._log_weights_of(points, draw[-1:])[0] for points in ensembles]))

    def _add(self, strengths: list[float]) -> None:
        """Sample at these, and then weigh every draw at every strength."""
        effort = replace(self._effort, goal=BRIEF)
        for beta in strengths:
            nearest = sorted(self._posteriors, key=lambda other: abs(other - beta))[:2]
            near = np.concatenate([self._posteriors[other].draws for other in nearest])
            self._posteriors[beta] = sample(self._model, self._rng, effort, beta, near)
            self._groups.append((beta, self._posteriors[beta].thinned(effort.draws)))
        draws, start = self.draws, 0 if strengths else len(self._evaluated)
        self._evaluated += [_Evaluated() for _ in draws[len(self._evaluated) :]]

        def evaluate(first: int) -> None:
            rows = slice(first, first + ENSEMBLE)
            for pair in zip(self._evaluated[rows], Whitened.each(self._model, draws[rows]), strict=True):
                self._evaluate(*pair)

        effort.each("Weighing the correlations", evaluate, range(start, len(draws), ENSEMBLE))

    def _evaluate(self, draw: _Evaluated, whitened: Whitened) -> None:
        if draw.pairs is None:
            draw.pairs = whitened.pairs()
            draw.ratios[1.0], draw.expected, draw.losses = whitened.log_ratio(self._overlap, self._leave_out)
        for beta in self._posteriors.keys() - draw.ratios.keys():
            draw.ratios[beta] = whitened.log_ratio(beta * self._overlap)[0]

    def _log_ratios(self) -> Floats:
        return np.array([[draw.ratios[beta] for beta, _ in self._groups] for draw in self._evaluated])

    def _gaps(self) -> list[float]:
        """The middles between neighbouring strengths that overlap too little."""
        strengths, middles = [beta for beta, _ in self._groups], []
        ratios = self._log_ratios().reshape(len(strengths), -1, len(strengths))
        order = np.argsort(strengths)
        for pair in pairwise(order):
            shares = np.exp(log_shares(np.concatenate(ratios[[*pair]][..., pair]))[1])
            if 4 * shares.prod(axis=1).mean() < LEAST_OVERLAP:
                middles.append((strengths[pair[0]] + strengths[pair[1]]) / 2)
        return middles


def _log_weights(log_ratios: Floats, selections: list[np.ndarray]) -> Floats:
    """Under CURN, with only each selection of the draws."""
    weights, log_z = np.full((len(selections), len(log_ratios)), -np.inf), log_shares(log_ratios)[0]
    for row, kept in zip(weights, selections, strict=True):
        row[kept] = log_shares(log_ratios[kept], log_z)[1][:, 0]
    return weights


def log_shares(log_likelihoods: Floats, guess: Floats | None = None) -> tuple[Floats, Floats]:
    """Each state's ln Z over the first's, and ln of the chance (n, n_states) that each draw came from it.

    `log_likelihoods` (n, n_states) are those of equally many draws from each state, one state after another.
    """
    states = log_likelihoods.shape[1]
    log_z = np.mean(log_likelihoods - log_likelihoods[:, :1], axis=0) if guess is None else guess

    def at(values: Floats) -> tuple[float, Floats]:
        total = np.logaddexp.reduce(log_likelihoods - values, axis=1, keepdims=True)
        return total.mean() + values.mean(), log_likelihoods - values - total

    loss, shares = at(log_z)
    for _ in range(500):  # Newton's method on a convex function, with steps halved until they gain
        chance = np.exp(shares[:, 1:])
        hessian = np.diag(chance.mean(axis=0) + 1e-9) - chance.T @ chance / len(chance)
        step = np.append(0, np.linalg.solve(hessian, chance.mean(axis=0) - 1 / states))
        while abs(step).max() > 1e-7 and not at(log_z + step)[0] < loss:
            step /= 2
        if abs(step).max() <= 1e-7:
            break
        log_z = log_z + step
        loss, shares = at(log_z)
    return log_z, shares


def log_average(log_values: Floats, log_weights: Floats) -> Floats:
    """ln of the weighted mean of exp(log_values) over the last axis."""
    return scipy.special.logsumexp(log_values + log_weights, axis=-1) - scipy.special.logsumexp(
        log_weights, axis=-1
    )


def jackknife(estimates: Floats) -> tuple[float, float]:
    """The value and its standard error, from estimates with the rows of `Bridge.log_weights`."""
    return float(estimates[0]), float(np.sqrt(BLOCKS - 1) * estimates[1:].std())


def effective_draws(log_weights: Floats) -> float:
    """Kish's effective number of draws."""
    return float(np.exp(2 * scipy.special.logsumexp(log_weights) - scipy.special.logsumexp(2 * log_weights)))


def _log_mean(log_values: Floats) -> Floats:
    """ln of the mean of exp(log_values) over the last axis."""
    top = log_values.max(axis=-1)
    return top + np.log(np.exp(log_values - top[..., None]).mean(axis=-1))
