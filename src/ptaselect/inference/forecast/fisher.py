"""The Fisher matrix of the background's multipoles c_lm, at an isotropic background.

    F_ij = ½ tr(T Γ^i T Γ^j),      T = W K⁻¹ Wᵀ

T is the precision with which the array measures the pulsars' Fourier coefficients. A new pulsar adds a term
v vᵀ to it, from which the new F follows without another factorisation.
"""

import numpy as np

from ptaselect.inference.forecast.multipoles import multipole_overlaps, own_overlaps
from ptaselect.inference.forecast.signal_modes import Modes, log_pivots, product
from ptaselect.model.units import Floats, Ints

#: Candidates are tried in batches whose work arrays have about this many entries.
BATCH_ENTRIES = 1_000_000


class MultipoleFisher:
    """F of a growing subset, which starts empty."""

    def __init__(self, modes: Modes, l_max: int) -> None:
        self._modes, self._l_max, self._response = modes, l_max, modes.whitened()
        count = (l_max + 1) ** 2
        self.members: list[int] = []
        self.matrix = np.zeros((count, count))
        self._precision = np.empty((len(self._response), 0, 0))  # T
        self._rows = np.empty((count, 0, len(modes)))  # Γ^i of the members with every pulsar
        self._own = own_overlaps(modes.positions, l_max)

    def with_each(self, candidates: Ints) -> Floats:
        """F with each of these outsiders added, (n_candidates, n_multipoles, n_multipoles)."""
        entries = len(self.matrix) * (len(self.members) + 1) * self._response[:, 0].size
        step, among = max(BATCH_ENTRIES // entries, 1), self._rows[:, :, self.members]
        gains = [self._gains(candidates[at : at + step], among) for at in range(0, len(candidates), step)]
        return self.matrix + np.concatenate(gains)

    def add(self, index: int) -> None:
        size = self._precision.shape[1]
        self.matrix = self.with_each(np.array([index]))[0]
        row = np.concatenate(self._vectors(np.array([index])), axis=-1)[0]
        precision = product(row.mT.copy(), row)
        precision[:, :size, :size] += self._precision
        self._precision = precision
        overlaps = multipole_overlaps(self._modes.positions, index, self._l_max)
        self._rows = np.concatenate([self._rows, overlaps[:, None]], axis=1)
        self.members.append(index)

    def _vectors(self, batch: Ints) -> tuple[Floats, Floats]:
        """Each candidate's vᵀ: on the members (n, n_groups, m, k m), and on itself (n, n_groups, m, m)."""
        own = self._response[:, batch].mT.swapaxes(0, 1)
        overlap = self._modes.overlap[np.ix_(batch, np.array(self.members, int))]
        links = (overlap[:, None, None, :, None] * own[:, :, :, None, :]).reshape(*own.shape[:3], -1)
        solved = self._times_precision(links)
        root = np.linalg.inv(np.linalg.cholesky(np.eye(self._modes.width) - solved @ links.mT))
        return -product(root, solved), product(root, own)

    def _gains(self, batch: Ints, among: Floats) -> Floats:
        """tr(vᵀ Γ^i T Γ^j v) + ½ tr(vᵀ Γ^i v vᵀ Γ^j v) for each candidate."""
        old, new = self._vectors(batch)
        count, groups, width, size = old.shape
        multipoles, members = among.shape[:2]
        blocks = old.reshape(count, groups, width, members, width)
        links = self._rows[:, :, batch].transpose(2, 0, 1)
        # vᵀ Γ^i, on the members and on the candidate.
        on_old = np.tensordot(blocks, among, (3, 2)).transpose(0, 4, 1, 2, 5, 3).copy()
        on_old += links[:, :, None, None, :, None] * new[:, None, :, :, None, :]
        on_old = on_old.reshape(count, multipoles, groups, width, size)
        on_new = links @ np.moveaxis(blocks, 3, 1).reshape(count, members, groups * width**2)
        on_new = on_new.reshape(count, multipoles, groups, width, width)
        on_new += self._own.T[batch, :, None, None, None] * new[:, None]
        square = (on_old @ old.mT[:, None] + product(on_new, new.mT[:, None])).reshape(count, multipoles, -1)
        weighted = self._times_precision(on_old.reshape(count * multipoles, groups, width, size))
        flat = (count, multipoles, groups * width * size)
        return weighted.reshape(flat) @ on_old.reshape(flat).mT + square @ square.mT / 2

    def _times_precision(self, rows: Floats) -> Floats:
        """rows · T, for rows (n, n_groups, m, k m)."""
        count, groups, width, size = rows.shape
        stacked = rows.swapaxes(0, 1).reshape(groups, count * width, size) @ self._precision
        return stacked.reshape(groups, count, width, size).swapaxes(0, 1)


def prefix_fishers(modes: Modes, l_max: int) -> Floats:
    """F of the first 1, 2, ... pulsars, with the multipoles in the order of `degrees_and_orders`."""
    fisher, matrices = MultipoleFisher(modes, l_max), []
    for index in range(len(modes)):
        fisher.add(index)
        matrices.append(fisher.matrix)
    return np.array(matrices)


def anisotropy_information(fisher: Floats) -> Floats:
    """What the data tell of the c_lm with l ≥ 1, in nats, for Fisher matrices (..., n, n).

    Every c_lm has a unit normal prior, where isotropy is c_00 = √(4π), and c_00 is marginalised. Turning the
    sky changes F by an orthogonal matrix that leaves c_00 alone, so the result stays the same.
    """
    return log_pivots(fisher)[..., 1:].sum(axis=-1) / 2
