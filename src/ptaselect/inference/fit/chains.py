"""Markov chains over every pulsar's noise and one common process.

Given the common process, pulsars are independent. In each sweep a pulsar's point is joined by fresh ones from
a proposal. The common process moves under the product of these ensembles' mean weights, which is close to its
marginal posterior, and then each pulsar keeps one point by its weight. This is exact for any proposal, and it
crosses freely between a common process and red noise that imitates it.

For correlations Γ = I + β (Γ_HD − I), the chains also carry the background's Earth terms, whose covariance is
Γ_HD − I/2. Given those, pulsars are independent again, so no matrix of the whole array is ever factorised.
"""

import numpy as np

from ptaselect.cores import Mapper
from ptaselect.inference.fit.ensembles import CHAINS, ENSEMBLE, OWN_PRIOR, Ensembles, Model, log_mean
from ptaselect.inference.fit.proposal import SHEAR, Proposals
from ptaselect.model.sky import overlap_reduction
from ptaselect.model.spectra import variances
from ptaselect.model.units import Floats, Ints

#: The common process's moves in each round of a sweep: a jump from its proposal, or else a small step. With
#: correlations it is tied to the Earth terms, so those are drawn again after each of several short rounds.
ROUNDS = ((True, False, True, True),)
CORRELATED_ROUNDS = ((True,), (True, False), (True,))
#: The sweeps of each round of warm-up, and the smoothing of the proposals that are fitted to them.
WARM_UP = ((8, 4.0), (8, 2.5), (12, 1.5), (24, 1.0))
SHORT_WARM_UP = ((6, 1.5), (12, 1.0))
#: The share of a pulsar's proposal that follows the common process's posterior.
IMITATING = 0.15


def own_proposals(
    points: Floats, common: Floats, weights: Floats | None = None, blur: float = 1
) -> Proposals:
    """For the pulsars' own processes, from their points (n_processes, n, 2) and the common ones (1, m, 2).

    A common process can vanish only if red noise takes its place in every precise pulsar at once. That must
    be proposed even if no chain has been there.
    """
    weights = np.ones(points.shape[:2]) if weights is None else weights
    each = IMITATING / (1 - IMITATING) * weights[0].sum() / max(common.shape[1], 1)
    joined = np.hstack([points, common.repeat(len(points), axis=0)])
    return Proposals(
        OWN_PRIOR, joined, np.hstack([weights, np.full((len(points), common.shape[1]), each)]), blur
    )


class Chains:
    """`CHAINS` chains at the correlation strength β: 0 for CURN, and 1 for Hellings-Downs."""

    def __init__(
        self, model: Model, rng: np.random.Generator, mapper: Mapper, beta: float, near: Floats | None
    ) -> None:
        """Start from the prior, or from draws (n, n_rows, 2) of a posterior `near` this one, and warm up."""
        self._model, self._rng, self._beta = model, rng, beta
        self._ensembles = Ensembles(model, mapper, beta)
        self._overlap = overlap_reduction(model.positions) - np.eye(len(model.pulsars)) / 2
        values, vectors = np.linalg.eigh(self._overlap)
        self._mixing = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
        known = np.empty((model.rows[-1].stop + 1, 0, 2)) if near is None else near.swapaxes(0, 1)
        self._own, self._common = own_proposals(known[:-1], known[-1:]), Proposals(model.prior, known[-1:])
        self._state = np.concatenate([self._own.draw(CHAINS, rng), self._common.draw(CHAINS, rng)])
        for sweeps, blur in WARM_UP if near is None else SHORT_WARM_UP:
            seen = [self._sweep() for _ in range(sweeps)][sweeps // 4 :]
            common, points, weights = (np.concatenate(part, axis=1) for part in zip(*seen, strict=True))
            self._own = own_proposals(points, common, weights, blur)
            self._common = Proposals(model.prior, common, blur=blur)

    def run(self, sweeps: int) -> Floats:
        """The next draws, (sweeps, CHAINS, n_rows, 2)."""
        draws = np.empty((sweeps, CHAINS, *self._state.shape[::2]))
        for draw in draws:
            self._sweep()
            draw[:] = self._state.swapaxes(0, 1)
        return draws

    def _sweep(self) -> tuple[Floats, Floats, Floats]:
        """Move once.

        Returns what proposals are fitted to: common points, and the others with their weights.
        """
        self._ensembles.renew(self._state, self._own, self._rng)
        points, counts = self._ensembles.points, [len(pulsar.processes) for pulsar in self._model.pulsars]
        for jumps in CORRELATED_ROUNDS if self._beta else ROUNDS:
            log_weights = self._move_common(jumps)
            weights = np.exp(log_weights - log_weights.max(axis=2, keepdims=True))
            weights /= weights.sum(axis=2, keepdims=True)
            below = np.cumsum(weights[..., :-1], axis=2) < self._rng.random((*weights.shape[:2], 1))
            kept = below.sum(axis=2) + ENSEMBLE * np.arange(CHAINS)
            if self._beta:
                self._move_earth(kept)
        self._state[:-1] = np.take_along_axis(points, np.repeat(kept, counts, 0)[..., None], axis=1)
        return self._state[-1:].copy(), points, np.repeat(weights.reshape(len(kept), -1), counts, 0)

    def _move_common(self, jumps: tuple[bool, ...]) -> Floats:
        """Metropolis-Hastings moves. Returns the ensembles' log weights where they end."""
        point, is_free = self._state[-1], np.ptp(self._model.prior.bounds, axis=1).any()
        log_weights = self._ensembles.log_weights(point)
        for is_jump in jumps if is_free else ():
            trial, bias = (self._jump if is_jump else self._step)(point)
            tried = self._ensembles.log_weights(trial)
            gain = np.sum(log_mean(tried) - log_mean(log_weights), axis=0) + bias
            taken = gain > -self._rng.exponential(size=CHAINS)
            point[taken], log_weights[:, taken] = trial[taken], tried[:, taken]
        return log_weights

    def _jump(self, point: Floats) -> tuple[Floats, Floats]:
        """Trial points (CHAINS, 2), and ln of their ratios of prior and of proposal to the present ones."""
        trial = self._common.draw(CHAINS, self._rng)
        return trial[0], (self._common.log_over_prior(point[None]) - self._common.log_over_prior(trial))[0]

    def _step(self, point: Floats) -> tuple[Floats, Floats]:
        low, high = self._model.prior.bounds.T
        size = 10 ** self._rng.uniform(-1, 0, (CHAINS, 1)) * [0.15, 1] * (high > low)
        step = size * self._rng.standard_normal((CHAINS, 2))
        trial = point + (step - np.outer(step[:, 1], [SHEAR, 0])) * (high > low)
        inside = np.clip(trial, low, high)
        return inside, np.where((inside == trial).all(axis=1), 0, -np.inf)

    def _move_earth(self, kept: Ints) -> None:
        """Draw the Fourier coefficients given the Earth terms, and then the Earth terms given those."""
        coefficients, own = self._ensembles.coefficients(self._state[-1], kept, self._rng)
        coupling = np.sqrt(self._beta * variances(self._model.basis.common, self._state[-1]).T / own)
        # A draw from the prior, corrected by how far the coefficients are from those that it would give.
        free = np.tensordot(self._mixing, self._rng.standard_normal(own.shape), 1)
        miss = coefficients / np.sqrt(own) - coupling * free - self._rng.standard_normal(own.shape)
        scale = coupling[:, ::2].T[
            ..., None
        ]  # (chain, frequency, pulsar, 1): a sine and its cosine share one
        covariance = scale * self._overlap * scale.mT + np.eye(len(kept))
        solved = np.linalg.solve(covariance, miss.reshape(len(kept), -1, 2, CHAINS).transpose(3, 1, 0, 2))
        correction = (self._overlap @ (scale * solved)).transpose(2, 1, 3, 0)
        self._ensembles.earth = free + correction.reshape(free.shape)
