"""The search for the modes in which one process alone carries the signal.

A sampler that follows the highest likelihood settles in the first mode that it meets. With the other
processes silenced, each mode has no rival.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtri

from ptaselect.inference.evidence import atoms
from ptaselect.model.units import Floats

#: The samples of each process in the first round and in later ones, and the fewest that may be effective.
SURVEY, SAMPLES, EFFECTIVE = 512, 96, 16
MOST_ROUNDS = 20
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


def find_solos(
    log_likelihood: Callable[[Floats], Floats], n_processes: int, rng: np.random.Generator
) -> Floats:
    """Each process's atom, (process, 5). Points are in the proposal's coordinates."""

    def alone(process: int, own: Floats) -> Floats:
        points = np.tile(SILENT, (len(own), n_processes, 1))
        points[:, process] = own
        return log_likelihood(points)

    return np.array([_narrowed(partial(alone, process), rng) for process in range(n_processes)])


def _narrowed(log_likelihood: Callable[[Floats], Floats], rng: np.random.Generator) -> Floats:
    """Survey the prior on an even lattice, then close in on the posterior of one process."""
    points = ndtri(atoms.evenly(SURVEY, 2, rng))
    log_weights, area = log_likelihood(points), 1.0
    for _ in range(MOST_ROUNDS):
        weights, count = tempered(log_weights, EFFECTIVE), effective(log_weights)
        centre = weights @ points
        scale = (points - centre).T * weights @ (points - centre) + 1e-10 * np.eye(2)
        if count < 3:  # a narrow peak may stand on a plateau, which has no slope to follow
            centre = points[log_weights.argmax()]
            scale *= min(1, area / 6 / np.sqrt(np.linalg.det(scale)))
        atom, area = np.array([*centre, *scale[np.triu_indices(2)]]), np.sqrt(np.linalg.det(scale))
        if count > len(points) / 3:
            break
        radii, turns = atoms.evenly(SAMPLES, 2, rng).T
        points = atoms.place(atom, atoms.student_radii(radii), turns)
        log_weights = log_likelihood(points) + np.log(
            atoms.normal(points) / atoms.densities(atom[None], points)[0]
        )
    return atom
