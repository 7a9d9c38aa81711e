"""A sampling density for several common processes, fitted to weighted samples.

Coordinates are those in which the prior is a standard normal. Each process's (log10 A, γ) comes from one of
its atoms: the prior, the two that the search for modes found, and a few free ones. A table gives the
probability of each combination of atoms. That follows plateaus, curved ridges and separate modes with few
parameters.
"""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from ptaselect.inference.evidence import atoms
from ptaselect.inference.likelihood.abreast import abreast, assign, entry
from ptaselect.inference.likelihood.lanes import WIDTH, broadcast, compiled, load, store
from ptaselect.inference.likelihood.slopes import whole_lanes
from ptaselect.model.units import Floats

PRIOR, SOLO, SHARED = 0, 1, 2
#: How often a process is drawn from its prior. This bounds the weights wherever one process is fitted badly.
FROM_PRIOR = 0.05
#: How often each process borrows the marginal of a random one. This finds the modes in which another process
#: carries the signal, or several together do.
BORROWED = 0.12
#: How often each process picks its atom regardless of the others.
INDEPENDENT = 0.25


@dataclass(frozen=True, eq=False)
class Proposal:
    atoms: Floats  #: (process, atom, 5)
    table: Floats  #: one axis over atoms per process; sums to 1

    @classmethod
    def of_modes(cls, found: Floats, leader: int) -> "Proposal":
        """Equal shares for the modes of `find_modes`. Processes outside a mode follow their prior."""
        n = len(found)
        table = np.zeros((SHARED + 1,) * n)
        table[tuple(SOLO * np.eye(n, dtype=int))] = 1
        table[tuple(PRIOR if process == leader else SHARED for process in range(n))] = n > 2
        return cls(np.hstack([np.tile(atoms.STANDARD, (n, 1, 1)), found]), _guarded(table))

    def refitted(self, points: Floats, weights: Floats) -> "Proposal":
        """Fit each process's free atoms to its marginal, then count the combinations."""
        matters = weights > 1e-3 * weights.mean()
        points, weights = points[matters], weights[matters] / weights[matters].sum()
        fitted, memberships = [], []
        for kept, own in zip(self.atoms[:, : SHARED + 1], points.transpose(1, 0, 2).copy(), strict=True):
            fixed = np.vstack([atoms.normal(own), atoms.densities(kept[PRIOR + 1 :].copy(), own)])
            free, membership = atoms.fit(own, weights, fixed)
            fitted.append(np.vstack([kept, free]))
            memberships.append(membership)
        joint = reduce(lambda joint, each: joint[..., None, :] * each, memberships[:-1], weights)
        independent = reduce(np.multiply.outer, [each @ weights for each in memberships])
        table = (1 - INDEPENDENT) * (joint @ memberships[-1].T) + INDEPENDENT * independent
        return Proposal(np.array(fitted), _guarded(table))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Points (count, n_processes, 2). Each has the proposal's density, and they are evenly spaced."""
        n, n_atoms = self.atoms.shape[:2]
        places = (np.arange(count) + rng.random()) / count
        cells = np.searchsorted(np.cumsum(self.table) * (1 - BORROWED), places[places < 1 - BORROWED])
        own = np.transpose(np.unravel_index(np.minimum(cells, self.table.size - 1), self.table.shape))
        borrowed = np.searchsorted(np.cumsum(self._pooled)[:-1], rng.random((count - len(cells), n)))
        chosen = np.vstack([own + n_atoms * np.arange(n), borrowed])
        even = atoms.evenly(count, 2 * n, rng)
        is_prior = chosen % n_atoms == PRIOR
        radii = np.where(is_prior, np.sqrt(-2 * np.log(1 - even[:, :n])), atoms.student_radii(even[:, :n]))
        return atoms.place(self.atoms.reshape(-1, 5)[chosen], radii, even[:, n:])

    def over_prior(self, points: Floats) -> Floats:
        """The density at each point, over the prior's."""
        columns = whole_lanes(points.transpose(1, 2, 0))
        normal = atoms.normal(columns.mT)
        own, borrowed = _mixtures(self.atoms, self.table.ravel(), self._pooled, columns, normal)
        return ((1 - BORROWED) * own + BORROWED * borrowed)[: len(points)]

    @cached_property
    def _pooled(self) -> Floats:
        """The probability of each atom of a random process, flat."""
        n, n_atoms = self.atoms.shape[:2]
        return (
            np.concatenate([self.table.swapaxes(0, p).reshape(n_atoms, -1).sum(axis=1) for p in range(n)]) / n
        )


@compiled
def _mixtures(rows: Floats, table: Floats, pooled: Floats, points: Floats, normal: Floats) -> Floats:
    """The table's density and that of borrowed atoms, over the prior's, at points (process, 2, n)."""
    (n, n_atoms, _), values = rows.shape, np.empty((2, points.shape[2]))
    own, sums = abreast(n, n_atoms), abreast(1, len(table) // n_atoms)
    for first in range(0, points.shape[2], WIDTH):
        borrowed = broadcast(1.0)
        for process in range(n):
            x, y = load(points[process], 0, first), load(points[process], 1, first)
            over_prior, any_atom = 1 / load(normal, process, first), broadcast(0.0)
            for lender in range(n):
                for k in range(n_atoms):
                    ratio = (
                        broadcast(1.0) if k == PRIOR else over_prior * atoms.density(rows[lender, k], x, y)
                    )
                    any_atom += pooled[lender * n_atoms + k] * ratio
                    if lender == process:
                        assign(own, process, k, ratio)
            borrowed *= any_atom
        cells = len(table)
        for process in range(n - 1, -1, -1):  # sum over the table's last axis, until none is left
            cells //= n_atoms
            for cell in range(cells):
                terms, start = broadcast(0.0), max(cell * n_atoms, 0)
                for k in range(n_atoms):
                    share = broadcast(table[start + k]) if process == n - 1 else entry(sums, 0, start + k)
                    terms += share * entry(own, process, k)
                assign(sums, 0, cell, terms)
        store(values, 0, first, entry(sums, 0, 0))
        store(values, 1, first, borrowed)
    return values


def _guarded(table: Floats) -> Floats:
    """With each process sometimes drawn from its prior, whatever the table says."""
    for axis in range(table.ndim):
        moved = FROM_PRIOR * table.sum(axis)
        table = (1 - FROM_PRIOR) * table
        np.moveaxis(table, axis, 0)[PRIOR] += moved
    return table / table.sum()
