"""Ranking (pulsar, release) pairs by the expected evidence against CURN.

A pulsar's data sets enter through Z_a = √φ Fᵀ C_a⁻¹ F √φ alone, and E[ln Λ] = −½ ln det(I + Γ Z), where Γ has
no diagonal. With M = (I + Γ Z)⁻¹ Γ, changing one Z_a by Δ adds −½ ln det(I + M_aa Δ).
"""

from collections.abc import Iterable
from functools import cache, partial

import numpy as np

from ptaselect.inference.fit.draws import drawn_modes, drawn_roots
from ptaselect.inference.forecast.expectation import expected_ratio
from ptaselect.inference.forecast.signal_modes import Modes
from ptaselect.model.compression import Basis
from ptaselect.model.data_sets import data_sets
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import Floats
from ptaselect.ranking.evidence import NAMES, SEARCH_TOLERANCE
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.search import Goal


class DataSets:
    """The data sets of an array, one pulsar after another, and the evidence of any of them together."""

    def __init__(self, candidates: Candidates, background: PowerLaw) -> None:
        own = [data_sets(pulsar) for pulsar in candidates.pulsars]
        self.parts = [part for parts in own for part in parts]
        self.owner = np.repeat(np.arange(len(own)), list(map(len, own)))
        basis = Basis.of(candidates.pulsars, candidates.n_frequencies)
        draws = candidates.picked_draws(background)
        roots = partial(drawn_roots, draws=draws, basis=basis)
        # Without a fit, the candidates' own modes may be split into groups that all pulsars share.
        self.whole = (
            candidates.evidence_modes(background)
            if candidates.draws
            else drawn_modes(candidates.pulsars, draws, basis)
        )

        @cache
        def precision(members: frozenset[int]) -> np.ndarray:
            root = roots([self.parts[index] for index in sorted(members)])
            return np.linalg.solve(np.eye(root.shape[-1]) + root @ root.mT, root @ root.mT)

        self.precision = precision  #: Z, (n_draws, column, column), of some of one pulsar's data sets

    def by_pulsar(self, members: Iterable[int]) -> dict[int, frozenset[int]]:
        members = np.fromiter(members, int)
        return {
            a: frozenset(members[self.owner[members] == a].tolist())
            for a in np.unique(self.owner[members]).tolist()
        }

    def value(self, members: Iterable[int]) -> float:
        """E[ln Λ], with all modes."""
        groups = self.by_pulsar(members)
        if len(groups) < 2:
            return 0.0
        gains, basis = np.linalg.eigh(np.stack(list(map(self.precision, groups.values())), axis=1))
        power = np.maximum(gains, 0) / np.maximum(1 - gains, 1e-15)
        return expected_ratio(
            Modes(self.whole.positions[list(groups)], basis, power, len(basis)), "curn", True
        )


def sets_of(candidates: Candidates, request: Request) -> DataSets:
    return candidates.remembered(
        ("sets", request.background), lambda: DataSets(candidates, request.background)
    )


class Joining:
    """`exchange.Objective` over data sets, less the weakest directions, which hold `tolerance`."""

    def __init__(self, sets: DataSets, tolerance: float) -> None:
        self._sets, self._overlap = sets, sets.whole.overlap
        response = sets.whole.whitened()
        values, vectors = np.linalg.eigh(np.linalg.matrix_power(response @ response.mT, 2).sum(axis=1))
        kept = vectors[..., np.cumsum(values.sum(axis=0)) >= tolerance * values.sum()]
        draws, _, self._width = kept.shape
        none = np.zeros((draws, self._width, self._width))
        self._precision = cache(lambda members: kept.mT @ sets.precision(members) @ kept if members else none)
        self._groups: dict[int, frozenset[int]] = {}
        self._value, self._matrix = 0.0, np.tile(np.kron(self._overlap, np.eye(self._width)), (draws, 1, 1))

    def opening(self) -> Floats:
        flat = np.array(
            [self._precision(frozenset([index])).ravel() for index in range(len(self._sets.owner))]
        )
        return np.sum(
            self._overlap[np.ix_(self._sets.owner, self._sets.owner)] ** 2 * (flat @ flat.T), axis=1
        )

    def value(self, members: list[int]) -> float:
        changes = self._changes(members)
        if len(changes) > 2:
            self._move(changes)
        if not 0 < len(changes) <= 2:
            return self._value
        rows, step = self._step(changes)
        return self._value + float(self._gain(self._matrix[:, rows[:, None], rows], step))

    def with_each(self, members: list[int], leaving: int | None = None) -> Floats:
        self._move(self._changes(members))
        staying = [member for member in members if member != leaving]
        blocks, value = self._blocks(), self.value(staying)
        if leaving is not None:
            rows, step = self._step(self._changes(staying))
            columns = self._matrix[:, rows].mT.reshape(len(blocks), -1, self._width, self._width)
            blocks = blocks - columns @ self._middle(rows, step)[:, None] @ columns.mT
        return value + self._toggled(blocks, staying, range(len(self._sets.owner)))

    def without_each(self, members: list[int]) -> Floats:
        self._move(self._changes(members))
        return self._value + self._toggled(self._blocks(), members, members)

    def _toggled(self, blocks: Floats, members: list[int], indices: Iterable[int]) -> Floats:
        """The change of the value if each of these data sets joins the members, or leaves them."""
        groups, indices = self._sets.by_pulsar(members), list(indices)
        present = [groups.get(self._sets.owner[index], frozenset()) for index in indices]
        steps = [
            self._precision(own ^ {index}) - self._precision(own)
            for own, index in zip(present, indices, strict=True)
        ]
        return self._gain(blocks[:, self._sets.owner[indices]], np.stack(steps, axis=1))

    def _blocks(self) -> Floats:
        count = len(self._overlap)
        return np.einsum("gaiaj->gaij", self._matrix.reshape(-1, count, self._width, count, self._width))

    def _changes(self, members: list[int]) -> dict[int, frozenset[int]]:
        wanted = dict.fromkeys(self._groups, frozenset[int]()) | self._sets.by_pulsar(members)
        return {a: own for a, own in wanted.items() if own != self._groups.get(a, frozenset())}

    def _step(self, changes: dict[int, frozenset[int]]) -> tuple[np.ndarray, Floats]:
        """The rows of M that belong to these pulsars, and their Δ as one block-diagonal matrix."""
        steps = [
            self._precision(own) - self._precision(self._groups.get(a, frozenset()))
            for a, own in changes.items()
        ]
        rows = (self._width * np.array(list(changes))[:, None] + np.arange(self._width)).ravel()
        return rows, np.einsum("agij,ab->gaibj", steps, np.eye(len(steps))).reshape(-1, len(rows), len(rows))

    def _middle(self, rows: np.ndarray, step: Floats) -> np.ndarray:
        return np.linalg.solve(np.eye(len(rows)) + step @ self._matrix[:, rows[:, None], rows], step)

    def _move(self, changes: dict[int, frozenset[int]]) -> None:
        if changes:
            rows, step = self._step(changes)
            self._value += float(self._gain(self._matrix[:, rows[:, None], rows], step))
            for matrix, middle in zip(self._matrix, self._middle(rows, step), strict=True):
                matrix -= matrix[rows].T @ (middle @ matrix[rows])
            self._groups |= changes

    @staticmethod
    def _gain(blocks: Floats, steps: Floats) -> Floats:
        return -np.linalg.slogdet(np.eye(blocks.shape[-1]) + blocks @ steps)[1].mean(axis=0) / 2


class DataSetEvidence(Goal):
    """E[ln Λ] against CURN of a subset of data sets."""

    merit_name = score_name = NAMES["curn"]

    def __init__(self, candidates: Candidates, request: Request) -> None:
        self.sets = sets_of(candidates, request)
        self.objective, exact = Joining(self.sets, SEARCH_TOLERANCE), Joining(self.sets, 0.0)
        self.whole = self.sets.value(range(len(self.sets.parts)))
        self._exact = cache(lambda members: exact.value(list(members)))

    def prefix_values(self, order: list[int]) -> Floats:
        return np.maximum([self._exact(tuple(order[:size])) for size in range(1, len(order) + 1)], 0)
