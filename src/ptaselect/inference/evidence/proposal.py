"""A sampling density for several common processes, fitted to weighted samples.

Coordinates are those in which the prior is a standard normal. Each process's (log10 A, γ) comes from one of
its atoms, which are the prior and a few two-dimensional Student densities. A table gives the probability of
each combination of atoms. That follows plateaus, curved ridges and separate modes with few parameters.
"""

from dataclasses import dataclass

import numpy as np

from ptaselect.model.units import Floats

#: Each process has two atoms in each of this many bands of γ.
BANDS = 4
FIT_ROUNDS = 5
#: The atoms' degrees of freedom. Their heavy tails reach what the samples missed.
DEGREES = 4
#: How often a process is drawn from its prior. This bounds the weights wherever one process is fitted badly.
FROM_PRIOR = 0.05
#: How often each process borrows the marginal of a random one. This finds the modes in which another process
#: carries the signal, or several together do.
BORROWED = 0.15
#: How often each process picks its atom regardless of the others.
INDEPENDENT = 0.1


@dataclass(frozen=True, eq=False)
class Proposal:
    """Atom 0 of each process is its prior, and has the mean and scale of that."""

    means: Floats  #: (process, atom, 2)
    scales: Floats  #: (process, atom, 2, 2)
    table: Floats  #: one axis over atoms per process; sums to 1

    @classmethod
    def prior(cls, n_processes: int) -> "Proposal":
        scales = np.tile(np.eye(2), (n_processes, 1, 1, 1))
        return cls(np.zeros((n_processes, 1, 2)), scales, np.ones((1,) * n_processes))

    @classmethod
    def fit(cls, points: Floats, weights: Floats) -> "Proposal":
        """Fit each process's atoms to its marginal by expectation-maximisation, then count combinations."""
        matters = weights > 1e-4 * weights.mean()
        points, weights = points[matters], weights[matters] / weights[matters].sum()
        monomials = _monomials(points)
        membership = np.array([_first_membership(process, weights) for process in points.transpose(1, 0, 2)])
        for _ in range(FIT_ROUNDS):
            mass, means, scales = _moments(monomials, membership, weights)
            membership = mass[..., None] * _student(monomials, means, scales) + 1e-300
            membership /= membership.sum(axis=1, keepdims=True)
        prior = cls.prior(len(means))
        return cls(
            np.hstack([prior.means, means]), np.hstack([prior.scales, scales]), _table(membership, weights)
        )

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Points (count, n_processes, 2)."""
        shape = (count, self.table.ndim)
        borrows = rng.random((count, 1)) < BORROWED
        sources = np.where(borrows, rng.integers(shape[1], size=shape), np.arange(shape[1]))
        cells = rng.choice(self.table.size, shape, p=self.table.ravel())
        atoms = np.choose(sources, np.unravel_index(np.where(borrows, cells, cells[:, :1]), self.table.shape))
        steps = np.linalg.cholesky(self.scales)[sources, atoms] * rng.standard_normal((*shape, 1, 2))
        stretch = np.where(atoms > 0, np.sqrt(DEGREES / rng.chisquare(DEGREES, shape)), 1)
        return self.means[sources, atoms] + (steps[..., 0] + steps[..., 1]) * stretch[..., None]

    def over_prior(self, points: Floats) -> Floats:
        """The density at each point, over the prior's."""
        monomials, count = _monomials(points), self.table.ndim
        prior = np.exp(-np.minimum((monomials[:, 3] + monomials[:, 5]) / 2, 150))
        marginals = np.array(
            [self.table.swapaxes(0, p).reshape(len(self.table), -1).sum(1) for p in range(count)]
        )
        own, borrowed = [], np.ones(len(points))
        for process in range(count):
            atoms = _student(monomials[process], self.means, self.scales)
            atoms[:, 0] = prior[process]
            own.append(atoms[process])
            borrowed *= marginals.ravel() @ atoms.reshape(marginals.size, -1) / count
        density = self.table @ own[-1]
        for atoms in own[-2::-1]:
            density = np.einsum("...an,an->...n", density, atoms)
        return ((1 - BORROWED) * density + BORROWED * borrowed) / prior.prod(axis=0)


def _monomials(points: Floats) -> Floats:
    """1, x, y, x², xy and y² of each process, (process, 6, n): all that an atom's density depends on."""
    x, y = points.transpose(2, 1, 0)
    return np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=1)


def _student(monomials: Floats, means: Floats, scales: Floats) -> Floats:
    """2π times each atom's density, (process, atom, n)."""
    xx, xy, yy = scales[..., 0, 0], scales[..., 0, 1], scales[..., 1, 1]
    x, y, det = means[..., 0], means[..., 1], xx * yy - xy * xy
    u, v = yy * x - xy * y, xx * y - xy * x
    terms = np.stack([DEGREES * det + u * x + v * y, -2 * u, -2 * v, yy, -2 * xy, xx], axis=-1)
    inverse = (DEGREES * det)[..., None] / (terms @ monomials)
    density = inverse / np.sqrt(det)[..., None]
    for _ in range(DEGREES // 2):  # far quicker than a power
        density *= inverse
    return density


def _first_membership(points: Floats, weights: Floats) -> Floats:
    """(atom, n) for one process: bands of γ of equal weight, each cut at its mean amplitude."""
    amplitude, slope = points.T
    order = np.argsort(slope)
    band = np.empty(len(order), int)
    band[order] = np.minimum(BANDS * (np.cumsum(weights[order]) - weights[order] / 2), BANDS - 1)
    is_louder = amplitude * np.bincount(band, weights)[band] > np.bincount(band, weights * amplitude)[band]
    return (2 * band + is_louder == np.arange(2 * BANDS)[:, None]) + 1e-9


def _moments(monomials: Floats, membership: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Each atom's mass, mean and covariance. An atom of few samples leans on the covariance of all."""

    def summarise(sums: Floats) -> tuple[Floats, Floats]:
        moments = sums / sums[..., :1]
        mean = moments[..., 1:3]
        return mean, moments[..., [[3, 4], [4, 5]]] - mean[..., :, None] * mean[..., None, :]

    sums = (membership * weights) @ monomials.mT
    means, own = summarise(sums)
    _, overall = summarise(sums.sum(axis=1, keepdims=True))
    samples = (sums[..., 0] / (weights @ weights))[..., None, None]
    return sums[..., 0], means, (samples * own + overall) / (samples + 1) + 1e-10 * np.eye(2)


def _table(membership: Floats, weights: Floats) -> Floats:
    """The samples' combinations of atoms, mixed with those that guard against what the samples missed."""
    joint, independent = weights, np.ones(())
    for process in membership[:-1]:
        joint = joint[..., None, :] * process
    for process in membership:
        independent = np.multiply.outer(independent, process @ weights)
    table = (1 - INDEPENDENT) * joint @ membership[-1].T + INDEPENDENT * independent
    for axis in range(table.ndim):
        table = np.concatenate([FROM_PRIOR * table.sum(axis, keepdims=True), (1 - FROM_PRIOR) * table], axis)
    return table / table.sum()
