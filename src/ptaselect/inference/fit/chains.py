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
from ptaselect.inference.fit.model import CHAINS, ENSEMBLE, OWN_PRIOR, POINTS, Model
from ptaselect.inference.fit.proposal import SHEAR, Proposals
from ptaselect.model.sky import overlap_reduction
from ptaselect.model.units import Floats

#: The common process's moves in each round of a sweep: a jump from its proposal, or else a small step. With
#: correlations it is tied to the Earth terms, so those are drawn again after each of several short rounds.
ROUNDS = ((True, False, True, True),)
CORRELATED_ROUNDS = ((True,), (True, False), (True,))
#: The sweeps of each round of warm-up, and the smoothing of the proposals that are fitted to them.
WARM_UP = ((8, 4.0), (8, 2.5), (12, 1.5), (24, 1.0))
SHORT_WARM_UP = ((6, 1.5), (12, 1.0))
#: The share of a pulsar's proposal that follows the common process's posterior.
IMITATING = 0.15
#: The chains run side by side for so many sweeps at a time.
AT_ONCE = 8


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
        self._model, self._rng, self._mapper, self._beta = model, rng, mapper, beta
        is_free = np.ptp(model.prior.bounds, axis=1).any()
        self._rounds = [jumps if is_free else () for jumps in (CORRELATED_ROUNDS if beta else ROUNDS)]
        self._earth = np.zeros((CHAINS, len(model.pulsars), 2 * model.basis.n_common))
        self._overlap = overlap_reduction(model.positions) - np.eye(len(model.pulsars)) / 2
        values, vectors = np.linalg.eigh(self._overlap)
        self._mixing = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
        known = np.empty((model.rows[-1].stop + 1, 0, 2)) if near is None else near.swapaxes(0, 1)
        self._own, self._common = own_proposals(known[:-1], known[-1:]), Proposals(model.prior, known[-1:])
        state = np.concatenate([self._own.draw(CHAINS, rng), self._common.draw(CHAINS, rng)])
        self._state = state.swapaxes(0, 1).copy()
        counts = [len(pulsar.processes) for pulsar in model.pulsars]
        for sweeps, blur in WARM_UP if near is None else SHORT_WARM_UP:
            draws, points, weights = (part[:, sweeps // 4 :] for part in self._swept(sweeps))
            common, points = (
                draws[:, :, -1].reshape(1, -1, 2),
                np.moveaxis(points, 2, 0).reshape(sum(counts), -1, 2),
            )
            weights = np.moveaxis(weights, 2, 0).reshape(len(counts), -1).repeat(counts, axis=0)
            self._own = own_proposals(points, common, weights, blur)
            self._common = Proposals(model.prior, common, blur=blur)

    def run(self, sweeps: int) -> Floats:
        """The next draws, (sweeps, CHAINS, n_rows, 2)."""
        return self._swept(sweeps)[0].swapaxes(0, 1)

    def _swept(self, count: int) -> list[Floats]:
        """By chain and sweep: the draws, and the ensembles' points and weights."""
        from ptaselect.inference.fit.sweeps import Luck, Rules, sweep  # only a fit pays for importing numba

        rules = Rules(
            own=self._own.grid,
            common=self._common.grid,
            bounds=np.array(self._model.prior.bounds, order="C"),
            jumps=np.array([is_jump for jumps in self._rounds for is_jump in jumps], bool),
            rounds=np.cumsum([0, *map(len, self._rounds)]),
            beta=float(self._beta),
            overlap=self._overlap,
        )
        array = self._model.packed

        def batch(size: int) -> list[Floats]:
            luck = [np.stack(part, axis=1) for part in zip(*(self._luck() for _ in range(size)), strict=True)]
            luck = list(map(np.ascontiguousarray, luck))
            swept = self._mapper(
                lambda c: sweep(
                    array, rules, Luck(*(part[c] for part in luck)), self._state[c], self._earth[c]
                ),
                range(CHAINS),
            )
            draws, weights = map(np.array, zip(*swept, strict=True))
            return [draws, luck[0], weights]

        parts = [batch(min(AT_ONCE, count - first)) for first in range(0, count, AT_ONCE)]
        return [np.concatenate(part, axis=1) for part in zip(*parts, strict=True)]

    def _luck(self) -> list[Floats]:
        """One sweep's part of a `Luck`, for each chain."""
        rng, (_, count, width) = self._rng, self._earth.shape
        points = self._own.draw(POINTS, rng).reshape(-1, CHAINS, ENSEMBLE, 2).swapaxes(0, 1)
        trials, thresholds, uniforms, normals = [], [], [], []
        for jumps in self._rounds:
            for is_jump in jumps:
                trials.append(self._common.draw(CHAINS, rng)[0] if is_jump else self._step())
                thresholds.append(-rng.exponential(size=CHAINS))
            uniforms.append(rng.random((count, CHAINS)).T)
            if self._beta:
                normals.append(rng.standard_normal((width, count, CHAINS)).T)
                free, noise = rng.standard_normal((2, count, width, CHAINS))
                normals += [np.tensordot(self._mixing, free, 1).transpose(2, 0, 1), noise.transpose(2, 0, 1)]
        shapes = (2,), (), (count,), (count, width)
        parts = zip((trials, thresholds, uniforms, normals), shapes, strict=True)
        return [points, *(np.reshape(part, (-1, CHAINS, *shape)).swapaxes(0, 1) for part, shape in parts)]

    def _step(self) -> Floats:
        """Small changes of the common process, (CHAINS, 2)."""
        is_free = np.ptp(self._model.prior.bounds, axis=1) > 0
        size = 10 ** self._rng.uniform(-1, 0, (CHAINS, 1)) * [0.15, 1] * is_free
        step = size * self._rng.standard_normal((CHAINS, 2))
        return (step - np.outer(step[:, 1], [SHEAR, 0])) * is_free
