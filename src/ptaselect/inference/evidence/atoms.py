"""The two-dimensional densities of which a proposal is made, and their fit to weighted samples.

An atom is a row of five numbers: its centre x and y, and the entries xx, xy and yy of its scale matrix. It
is a Student density of four degrees of freedom, whose heavy tails reach what the samples missed.
"""

import numpy as np

from ptaselect.inference.likelihood.lanes import (
    WIDTH,
    Lanes,
    broadcast,
    compiled,
    inner,
    load,
    root,
    store,
    total,
)
from ptaselect.model.spectra import fourier_basis
from ptaselect.model.units import Floats

#: The centre and scale of the prior.
STANDARD = np.array([0.0, 0, 1, 0, 1])
#: A process has this many free atoms: two in each band of γ, at first.
FREE = WIDTH
FIT_ROUNDS = 4
#: Irrational steps, for up to three processes.
STEPS = np.sqrt([2, 3, 5, 7, 11, 13])


def evenly(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """Points that fill the unit cube evenly, though each is uniform in it."""
    points = np.outer(np.arange(count), STEPS[:dimensions]) + rng.random(dimensions)
    return points - np.floor(points)


def place(atoms: Floats, radii: Floats, turns: Floats) -> Floats:
    """The points (..., 2) at these distances from the atoms (..., 5), in their own scale."""
    x, y, xx, xy, yy = np.moveaxis(atoms, -1, 0)
    across, along = radii * fourier_basis(turns.ravel(), np.ones(1)).T.reshape(2, *turns.shape)
    width = np.sqrt(xx)
    return np.stack(
        [x + width * along, y + xy / width * along + np.sqrt(yy - xy * xy / xx) * across], axis=-1
    )


def student_radii(uniform: Floats) -> Floats:
    """The distances beyond which an atom holds the share 1 − `uniform`."""
    return 2 * np.sqrt(1 / np.sqrt(1 - uniform) - 1)


def normal(points: Floats) -> Floats:
    """2π times the prior's density."""
    return np.exp(-np.minimum((points[..., 0] ** 2 + points[..., 1] ** 2) / 2, 150))


@inner
def density(atom: Floats, x: Lanes, y: Lanes) -> Lanes:
    """2π times an atom's density, at a point or at lanes of them."""
    xx, xy, yy, u, v = atom[2], atom[3], atom[4], x - atom[0], y - atom[1]
    det = xx * yy - xy * xy
    base = 4 * det / (4 * det + yy * u * u - 2 * xy * u * v + xx * v * v)
    return 1 / np.sqrt(det) * base * base * base


@compiled
def densities(atoms: Floats, points: Floats) -> Floats:
    """`density` of each atom (k, 5) at each point (n, 2), as (k, n)."""
    values = np.empty((len(atoms), len(points)))
    for k in range(len(atoms)):
        for i in range(len(points)):
            values[k, i] = density(atoms[k], points[i, 0], points[i, 1])
    return values


def fit(points: Floats, weights: Floats, fixed: Floats) -> tuple[Floats, Floats]:
    """Free atoms for one process's points, beside others whose densities (k, n) are `fixed`.

    The weights sum to 1. Returns the free atoms, and each point's membership (k + FREE, n) in all.
    """
    amplitude, slope = points.T
    order = np.argsort(slope)
    band = np.empty(len(order), int)
    band[order] = np.minimum(FREE // 2 * (np.cumsum(weights[order]) - weights[order] / 2), FREE // 2 - 1)
    is_louder = amplitude * np.bincount(band, weights)[band] > np.bincount(band, weights * amplitude)[band]
    free, held = np.full((len(points), FREE), 1e-9), np.full(fixed.shape, 0.1)
    free[np.arange(len(points)), 2 * band + is_louder] = 1
    return _maximise(free, held, points, weights, fixed, weights @ weights).T, np.vstack([held, free.T])


@compiled
def _maximise(
    free: Floats, held: Floats, points: Floats, weights: Floats, fixed: Floats, one_sample: float
) -> Floats:
    """The free atoms (5, FREE), one to a lane. Expectation-maximisation changes both memberships."""
    atoms = np.empty((5, FREE))
    masses = np.empty(len(fixed))
    for _ in range(FIT_ROUNDS):
        mass = x = y = xx = xy = yy = broadcast(0.0)
        masses.fill(0)
        for i in range(len(points)):
            u, v, share = points[i, 0], points[i, 1], weights[i] * load(free, i, 0)
            mass, x, y = mass + share, x + u * share, y + v * share
            xx, xy, yy = xx + u * u * share, xy + u * v * share, yy + v * v * share
            for k in range(len(fixed)):
                masses[k] += weights[i] * held[k, i]
        mass += 1e-100
        x, y = x / mass, y / mass
        xx, xy, yy = xx / mass - x * x, xy / mass - x * y, yy / mass - y * y
        # An atom of few samples leans on the mean scale of all.
        own = mass / (mass + one_sample)
        xx = own * xx + (1 - own) * (total(mass * xx) / total(mass)) + 1e-10
        xy = own * xy + (1 - own) * (total(mass * xy) / total(mass))
        yy = own * yy + (1 - own) * (total(mass * yy) / total(mass)) + 1e-10
        det = xx * yy - xy * xy
        height = mass / root(det)
        for i in range(len(points)):
            du, dv = points[i, 0] - x, points[i, 1] - y
            base = 4 * det / (4 * det + yy * du * du - 2 * xy * du * dv + xx * dv * dv)
            density = height * base * base * base
            whole = total(density)
            for k in range(len(fixed)):
                whole += masses[k] * fixed[k, i]
            store(free, i, 0, density * (1 / whole))
            for k in range(len(fixed)):
                held[k, i] = masses[k] * fixed[k, i] / whole
        for row, lanes in enumerate((x, y, xx, xy, yy)):
            store(atoms, row, 0, lanes)
    return atoms
