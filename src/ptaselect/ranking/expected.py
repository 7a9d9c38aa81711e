"""E[ln Λ] of a subset that changes by one pulsar at a time: the objectives of the evidence method."""

import numpy as np

from ptaselect.inference.forecast.absorption import CURN_ONLY, Absorption, fit_absorption
from ptaselect.inference.forecast.signal_modes import Modes, log_pivots, mix, product
from ptaselect.model.units import Floats

#: A search fits H2's powers to this share of the expected ln Λ against CURN.
SEARCH_PRECISION = 1e-6
#: Two or three pulsars can often be imitated in full. This trace of their value against CURN ranks them.
CURN_TRACE = 1e-4


class AgainstCurn:
    """E[ln Λ] against CURN.

    A search often leaves a subset for a distant one and comes back, so two are kept. The nearer one moves.
    """

    def __init__(self, modes: Modes) -> None:
        self.modes = modes
        self._response = modes.whitened()
        self._table: tuple[frozenset[int], Floats] | None = None
        self._kept: list[_Subset] = []

    def opening(self) -> Floats:
        """One pulsar has no value, so the first is that whose pairs with all candidates hold the most."""
        return self.modes.pair_information().sum(axis=1)

    def value(self, members: list[int]) -> float:
        if self._table is not None and self._table[0] == frozenset(members[:-1]) and members:
            return float(self._table[1][members[-1]])
        return self._at(members).value

    def with_each(self, members: list[int], leaving: int | None = None) -> Floats:
        staying = frozenset(members) - {leaving}
        if self._table is None or self._table[0] != staying:
            self._table = staying, self._at(members).with_each(leaving)
        return self._table[1].copy()

    def without_each(self, members: list[int]) -> Floats:
        return self._at(members).without_each(members)

    def _at(self, members: list[int]) -> "_Subset":
        def moves(subset: _Subset) -> int:
            return len(set(subset.members).symmetric_difference(members))

        nearest = min(self._kept, key=moves, default=None)
        if nearest is None or moves(nearest) > len(members):
            nearest = _Subset(self._response, self.modes.overlap)
        self._kept = [nearest, *(subset for subset in self._kept if subset is not nearest)][:2]
        nearest.move_to(members)
        return nearest


class _Subset:
    """−½ ln det K of a subset, kept current by block updates of K⁻¹.

    For every candidate c it also keeps H_c = Σ_ab Γ_ca Γ_cb W_a (K⁻¹)_ab W_bᵀ, the part of c's signal that
    the members predict. Adding c gains −½ ln det(I − W_cᵀ H_c W_c).
    """

    def __init__(self, response: Floats, overlap: Floats) -> None:
        self._response, self._overlap, self._width = response, overlap, response.shape[-1]
        self.members: list[int] = []
        self.value = 0.0
        self._inverse = np.empty((len(response), 0, 0))
        self._predicted = np.zeros(response.shape)  # W_cᵀ H_c W_c

    def with_each(self, leaving: int | None) -> Floats:
        value, predicted = self.value, self._predicted
        if leaving is not None:
            column, loss = self._column(self.members.index(leaving))
            value, predicted = value - loss, predicted - self._prediction(column)
        return value - log_pivots(-predicted).sum(axis=(0, 2)) / 2

    def without_each(self, order: list[int]) -> Floats:
        count, width = len(order), self._width
        blocks = np.einsum("gaiaj->gaij", self._inverse.reshape(-1, count, width, count, width))
        losses = log_pivots(blocks - np.eye(width)).sum(axis=(0, 2)) / 2
        return self.value - losses[[self.members.index(member) for member in order]]

    def move_to(self, members: list[int]) -> None:
        wanted, present = set(members), set(self.members)
        for index in [index for index in self.members if index not in wanted]:
            self._remove(index)
        for index in members:
            if index not in present:
                self._add(index)

    def _add(self, index: int) -> None:
        groups, size, width = len(self._inverse), self._inverse.shape[1], self._width
        links = product(self._response[:, self.members].mT, self._response[:, [index]])
        links = (links * self._overlap[index, self.members, None, None]).reshape(groups, size, width)
        solved = self._inverse @ links
        explained = links.mT @ solved
        root = np.linalg.inv(np.linalg.cholesky(np.eye(width) - explained)).mT
        column = np.concatenate([-solved @ root, root], axis=1)
        inverse = product(column, column.mT.copy())
        inverse[:, :size, :size] += self._inverse
        self._inverse = inverse
        self.members.append(index)
        self.value -= log_pivots(-explained).sum() / 2
        self._predicted += self._prediction(column)

    def _remove(self, index: int) -> None:
        place, width = self.members.index(index), self._width
        column, loss = self._column(place)
        self.value -= loss
        self._predicted -= self._prediction(column)
        # The last member takes the place of the one that leaves.
        rows = slice(place * width, (place + 1) * width)
        self._inverse -= product(column, column.mT.copy())
        self._inverse[:, rows] = self._inverse[:, -width:]
        self._inverse[:, :, rows] = self._inverse[:, :, -width:]
        self._inverse = self._inverse[:, :-width, :-width]
        self.members[place] = self.members[-1]
        self.members.pop()

    def _column(self, place: int) -> tuple[Floats, float]:
        """The v for which K⁻¹ − v vᵀ is the inverse without this member, and the value that goes with it."""
        width = self._width
        rows = slice(place * width, (place + 1) * width)
        block = self._inverse[:, rows, rows]
        column = product(self._inverse[:, rows].mT, np.linalg.inv(np.linalg.cholesky(block)).mT)
        return column, float(log_pivots(block - np.eye(width)).sum()) / 2

    def _prediction(self, column: Floats) -> Floats:
        """The term of every W_cᵀ H_c W_c that belongs to the term v vᵀ of K⁻¹."""
        own = self._response[:, self.members]
        weights = self._overlap[self.members].T
        seen = product(self._response.mT, mix(weights, product(own, column.reshape(own.shape))))
        return product(seen, seen.mT.copy())


class AgainstSystematics:
    """E[ln Λ] against CURN + monopole + dipole.

    `value` fits H2's powers. The other methods hold those of the latest fit, and so give upper bounds.
    """

    def __init__(self, modes: Modes) -> None:
        self.modes = modes
        self._curn = AgainstCurn(modes)
        self._powers = CURN_ONLY
        self._fits: dict[frozenset[int], tuple[float, Floats]] = {}

    def opening(self) -> Floats:
        return self._curn.opening()

    def value(self, members: list[int]) -> float:
        key = frozenset(members)
        if key not in self._fits:
            curn = self._curn.value(members)
            if len(members) < 2:
                return 0.0
            fit = fit_absorption(self.modes.subset(members), self._powers, SEARCH_PRECISION * abs(curn))
            self._fits[key] = curn + (1 - CURN_TRACE) * fit.change, fit.powers
        value, self._powers = self._fits[key]
        return value

    def with_each(self, members: list[int], leaving: int | None = None) -> Floats:
        staying = [member for member in members if member != leaving]
        values = self._curn.with_each(members, leaving)
        if not staying:
            return values
        held = Absorption(self.modes.subset(staying), self._powers)
        return values + (1 - CURN_TRACE) * held.with_each(self.modes, self.modes.overlap[staying].T)

    def without_each(self, members: list[int]) -> Floats:
        held = Absorption(self.modes.subset(members), self._powers)
        return self._curn.without_each(members) + (1 - CURN_TRACE) * held.without_each()


OBJECTIVES: dict[str, type[AgainstCurn | AgainstSystematics]] = {
    "curn": AgainstCurn,
    "systematics": AgainstSystematics,
}
