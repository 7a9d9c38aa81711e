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
            free, membership = atoms.fit(own, weights, _densities(kept[None], own)[0])
            fitted.append(np.vstack([kept, free]))
            memberships.append(membership)
        joint = reduce(lambda joint, each: joint[..., None, :] * each, memberships[:-1], weights)
        independent = reduce(np.multiply.outer, [each @ weights for each in memberships])
        table = (1 - INDEPENDENT) * (joint @ memberships[-1].T) + INDEPENDENT * independent
        return Proposal(np.array(fitted), _guarded(table))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Points (count, n_processes, 2). Each has the proposal's density, and they spread evenly."""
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
        own, borrowed = [], np.ones(len(points))
        for process, values in enumerate(points.transpose(1, 0, 2).copy()):
            densities = _densities(self.atoms, values)
            own.append(densities[process] / densities[process, PRIOR])
            borrowed *= self._pooled @ densities.reshape(-1, len(points)) / densities[process, PRIOR]
        density = self.table.reshape(-1, len(own[-1])) @ own[-1]
        for each in own[-2::-1]:
            density = np.einsum("ban,an->bn", density.reshape(-1, *each.shape), each)
        return (1 - BORROWED) * density[0] + BORROWED * borrowed

    @cached_property
    def _pooled(self) -> Floats:
        """The probability of each atom of a random process, flat."""
        n, n_atoms = self.atoms.shape[:2]
        return (
            np.concatenate([self.table.swapaxes(0, p).reshape(n_atoms, -1).sum(axis=1) for p in range(n)]) / n
        )


def _densities(of_processes: Floats, points: Floats) -> Floats:
    """2π times the density of the atoms (process, atom, 5) at points (n, 2), as (process, atom, n)."""
    values = atoms.densities(of_processes.reshape(-1, 5).copy(), points).reshape(
        len(of_processes), -1, len(points)
    )
    values[:, PRIOR] = atoms.normal(points)
    return values


def _guarded(table: Floats) -> Floats:
    """With each process sometimes drawn from its prior, whatever the table says."""
    for axis in range(table.ndim):
        moved = FROM_PRIOR * table.sum(axis)
        table = (1 - FROM_PRIOR) * table
        np.moveaxis(table, axis, 0)[PRIOR] += moved
    return table / table.sum()
