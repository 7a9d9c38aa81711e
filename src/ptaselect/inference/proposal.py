"""A sampling density for several common processes, fitted to weighted samples.

Coordinates are those in which the prior is a standard normal. Each process's (log10 A, γ) comes from one atom
of a shared set of two-dimensional normals, and a table gives the probability of each combination of atoms.
That follows plateaus, ridges and separate modes with few parameters.
"""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from ptaselect.model.units import Floats

ATOMS_PER_PROCESS = 4
FIT_ROUNDS = 6
#: Atoms are this much wider, in variance, than their samples.
WIDENING = 1.3
#: How often a process is drawn from its prior. This bounds the weights wherever one process is fitted badly.
FROM_PRIOR = 0.05
#: How often the processes trade atoms. This finds the modes in which another process carries the signal.
TRADED = 0.05
#: How often each process picks its atom regardless of the others.
INDEPENDENT = 0.1


@dataclass(frozen=True, eq=False)
class Proposal:
    """Atom 0 is the prior."""

    means: Floats  #: (atom, 2)
    covariances: Floats  #: (atom, 2, 2)
    table: Floats  #: one axis over atoms per process; sums to 1

    @classmethod
    def prior(cls, n_processes: int) -> "Proposal":
        return cls(np.zeros((1, 2)), np.eye(2)[None], np.ones((1,) * n_processes))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Points (count, n_processes, 2)."""
        cells = rng.choice(self.table.size, count, p=self.table.ravel())
        atoms = np.column_stack(np.unravel_index(cells, self.table.shape))
        steps = np.linalg.cholesky(self.covariances)[atoms] * rng.standard_normal((*atoms.shape, 1, 2))
        return self.means[atoms] + steps[..., 0] + steps[..., 1]

    def over_prior(self, points: Floats) -> Floats:
        """The density at each point, over the prior's."""
        atoms = _densities(_monomials(points), self.means, self.covariances)
        atoms = atoms / atoms[:, :1]
        density = self.table @ atoms[-1]
        for process in atoms[-2::-1]:
            density = np.einsum("...an,an->...n", density, process)
        return density

    @classmethod
    def fit(cls, points: Floats, weights: Floats) -> "Proposal":
        """Fit each process's atoms to its marginal by expectation-maximisation, then count combinations."""
        weights = weights / weights.sum()
        monomials = _monomials(points)
        membership = _quadrants(points, weights)
        for _ in range(FIT_ROUNDS):
            mass, means, covariances = _moments(monomials, membership, weights)
            membership = mass[..., None] * _densities(monomials, means, covariances) + 1e-300
            membership /= membership.sum(axis=1, keepdims=True)
        return cls(
            np.vstack([np.zeros((1, 2)), *means]),
            np.vstack([np.eye(2)[None], *(WIDENING * covariances)]),
            _defended_table(membership, weights),
        )


def _monomials(points: Floats) -> Floats:
    """1, x, y, x², xy and y² of each process, (process, 6, n): all that a normal density depends on."""
    x, y = points.transpose(2, 1, 0)
    return np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=1)


def _densities(monomials: Floats, means: Floats, covariances: Floats) -> Floats:
    """2π times each atom's density, (process, atom, n)."""
    xx, xy, yy = covariances[..., 0, 0], covariances[..., 0, 1], covariances[..., 1, 1]
    x, y, det = means[..., 0], means[..., 1], xx * yy - xy * xy
    u, v = (yy * x - xy * y) / det, (xx * y - xy * x) / det
    terms = [-(u * x + v * y + np.log(det)) / 2, u, v, -yy / det / 2, xy / det, -xx / det / 2]
    return np.exp(np.maximum(np.stack(terms, axis=-1) @ monomials, -200))


def _quadrants(points: Floats, weights: Floats) -> Floats:
    """A first membership (process, atom, n): the side of the weighted mean that each coordinate lies on."""
    above = points > np.tensordot(weights, points, 1)
    quadrant = (2 * above[..., 0] + above[..., 1]).T
    return (quadrant[:, None, :] == np.arange(ATOMS_PER_PROCESS)[:, None]) + 1e-9


def _moments(monomials: Floats, membership: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Each atom's mass, mean and covariance. An atom of few samples leans on the covariance of all."""

    def summarise(sums: Floats) -> tuple[Floats, Floats]:
        moments = sums / sums[..., :1]
        mean = moments[..., 1:3]
        return mean, moments[..., [[3, 4], [4, 5]]] - mean[..., :, None] * mean[..., None, :]

    sums = (membership * weights) @ monomials.transpose(0, 2, 1)
    means, own = summarise(sums)
    _, overall = summarise(sums.sum(axis=1, keepdims=True))
    samples = (sums[..., 0] / (weights @ weights))[..., None, None]
    return sums[..., 0], means, (samples * own + overall) / (samples + 1) + 1e-12 * np.eye(2)


def _defended_table(membership: Floats, weights: Floats) -> Floats:
    """The samples' combinations of atoms, mixed with those that guard against what the samples missed."""
    n_processes, count, _ = membership.shape
    joint, independent = weights, np.ones(())
    for process in membership:
        joint = joint[..., None, :] * process
        independent = np.multiply.outer(independent, process @ weights)
    table = np.zeros((1 + n_processes * count,) * n_processes)
    own_atoms = tuple(slice(1 + p * count, 1 + (p + 1) * count) for p in range(n_processes))
    table[own_atoms] = (1 - INDEPENDENT) * joint.sum(axis=-1) + INDEPENDENT * independent
    traded = np.mean([table.transpose(axes) for axes in permutations(range(n_processes))], axis=0)
    table = (1 - TRADED) * table + TRADED * traded
    for axis in range(n_processes):
        marginal = table.sum(axis)
        table *= 1 - FROM_PRIOR
        np.moveaxis(table, axis, 0)[0] += FROM_PRIOR * marginal
    return table / table.sum()
