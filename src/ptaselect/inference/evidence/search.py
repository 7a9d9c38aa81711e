"""The search for the modes in which some of the processes carry the signal without the others.

A sampler that follows the highest likelihood settles in the first mode that it meets. With the other
processes silenced, a mode has no rival.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from ptaselect.inference.evidence import atoms
from ptaselect.model.units import Floats

#: The samples of each process in a survey and in a later round, and the fewest that may be effective.
SURVEY, SAMPLES, EFFECTIVE = 512, 96, 16
MOST_ROUNDS = 8
#: Processes that share the signal are sought over this multiple of the variance that each has alone.
WIDENING = 4
#: The prior's lowest amplitude, and its middle slope.
SILENT = (-6.0, 0.0)


def effective(log_weights: Floats) -> float:
    """Kish's effective number of samples."""
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights @ weights))


def tempered(log_weights: Floats, least: float) -> Floats:
    """Weights that sum to 1, flattened until at least so many samples are effective."""
    while effective(log_weights) < least:
        log_weights = 0.7 * log_weights
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def find_modes(
    log_likelihood: Callable[[Floats], Floats], n_processes: int, rng: np.random.Generator
) -> tuple[Floats, int]:
    """Atoms (process, 2, 5) for each process alone and for all but the leader together, and that leader.

    The leader reaches the highest likelihood alone. Points are in the proposal's coordinates.
    """
    heights = np.full(n_processes, -np.inf)

    def only(processes: list[int]) -> Callable[[Floats], Floats]:
        def at(own: Floats) -> Floats:
            points = np.tile(SILENT, (len(own), n_processes, 1))
            points[:, processes] = own
            values = log_likelihood(points)
            heights[processes] = np.maximum(heights[processes], values.max())
            return values

        return at

    found = np.empty((n_processes, 2, 5))
    for process in range(n_processes):
        found[process] = _narrowed(only([process]), _surveyed(only([process]), rng), rng)
    leader = int(heights.argmax())
    rest = [process for process in range(n_processes) if process != leader]
    if len(rest) > 1:
        found[rest, 1] = _narrowed(only(rest), found[rest, 0] * [1, 1, WIDENING, WIDENING, WIDENING], rng)
    return found, leader


def _surveyed(log_likelihood: Callable[[Floats], Floats], rng: np.random.Generator) -> Floats:
    """A first atom (1, 5) of one process, from an even lattice over its prior."""
    points = ndtri(atoms.evenly(SURVEY, 2, rng))[:, None]
    return _moments(points, log_likelihood(points), atoms.STANDARD[None])


def _narrowed(log_likelihood: Callable[[Floats], Floats], found: Floats, rng: np.random.Generator) -> Floats:
    """Move some processes' atoms (process, 5) round by round, until they fit the posterior."""
    n = len(found)
    for _ in range(MOST_ROUNDS):
        even = atoms.evenly(SAMPLES * n, 2 * n, rng)
        points = atoms.place(found, atoms.student_radii(even[:, :n]), even[:, n:])
        log_weights = log_likelihood(points)
        for atom, own in zip(found, points.transpose(1, 0, 2).copy(), strict=True):
            log_weights = log_weights + np.log(atoms.normal(own) / atoms.densities(atom[None].copy(), own)[0])
        found = _moments(points, log_weights, found)
        if effective(log_weights) > EFFECTIVE:
            break
    return found


def _moments(points: Floats, log_weights: Floats, previous: Floats) -> Floats:
    """The atoms (process, 5) with the mean and covariance of the tempered samples (n, process, 2)."""

    def area(rows: Floats) -> Floats:
        return np.sqrt(rows[:, 2] * rows[:, 4] - rows[:, 3] ** 2)

    weights = tempered(log_weights, EFFECTIVE)
    centres = np.tensordot(weights, points, 1)
    x, y = (points - centres).T
    found = np.column_stack([centres, x * x @ weights + 1e-10, x * y @ weights, y * y @ weights + 1e-10])
    if effective(log_weights) < 3:  # a narrow peak may stand on a plateau, which has no slope to follow
        found[:, :2] = points[log_weights.argmax()]
        found[:, 2:] *= np.minimum(1, area(previous) / area(found) / 6 ** (1 / len(found) ** 2))[:, None]
    return found
