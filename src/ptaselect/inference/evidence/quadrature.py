"""The evidence of one common process, by adaptive quadrature over log10 A and γ."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from ptaselect.inference.likelihood.hypotheses import Evidence
from ptaselect.inference.likelihood.kernels import Scan
from ptaselect.model.units import Floats, Ints

#: Amplitudes whose ln L is this far below the peak add nothing to the integral.
DEPTH = 18.0
#: The first amplitude grid's step, in log10 A.
FIRST_STEP = 0.125
MOST_HALVINGS = 16
#: A cubic spline's miss falls by this factor when its intervals are halved.
HALVING_GAIN = 16


def integrate(
    scan_at: Callable[[int], Scan],
    n_slopes: int,
    log10_A: tuple[float, float],
    tolerance: float,
) -> Evidence:
    """Average the likelihood over the prior, whose slopes are a lattice of 2**k + 1 even nodes.

    `scan_at` gives the likelihood's scan of a node. The logarithm of the amplitude integral is smooth in
    γ, so a spline through few nodes carries it. An interval's doubt is how far the spline missed the node
    that made it. Intervals are halved until their doubts, weighed by their share of the integral, are small.
    """
    nodes: Ints = np.arange(0, n_slopes, (n_slopes - 1) // 4)
    found = np.array([_amplitude_average(scan_at(node), log10_A, tolerance / 4) for node in nodes])
    curve = _spline(nodes, found[:, 0])
    doubt, split = np.zeros(len(nodes) - 1), np.ones(len(nodes) - 1, bool)
    while split.any():
        middles = (nodes[:-1] + nodes[1:])[split] // 2
        new = np.array([_amplitude_average(scan_at(node), log10_A, tolerance / 4) for node in middles])
        doubt[split] = np.abs(new[:, 0] - curve[middles])
        # A node can be hit by chance, so an interval also keeps what halving leaves of its neighbours' doubt.
        beside = np.concatenate([[0], doubt / HALVING_GAIN, [0]])
        doubt[split] = np.max([beside[:-2], doubt, beside[2:]], axis=0)[split]
        where = np.flatnonzero(split) + 1
        nodes, found = np.insert(nodes, where, middles), np.insert(found, where, new, axis=0)
        doubt = np.repeat(doubt, split + 1) * (np.diff(nodes) > 1)
        curve = _spline(nodes, found[:, 0])
        log_z = _log_average(curve)
        log_share = np.logaddexp.reduceat(np.logaddexp(curve[:-1], curve[1:]), nodes[:-1]) - log_z
        errors = doubt * np.exp(np.minimum(log_share - np.log(2 * (n_slopes - 1)) + doubt, 0))
        split = (errors > tolerance / 2 / len(errors)) & (errors.sum() > tolerance / 2)
    lattice_error = abs(log_z - _log_average(curve[::2])) / 3
    amplitude_error = np.average(found[:, 1], weights=np.exp(found[:, 0] - found[:, 0].max()))
    return Evidence(log_z, float(errors.sum() + lattice_error + amplitude_error), int(found[:, 2].sum()))


def _spline(nodes: Ints, values: Floats) -> Floats:
    """The cubic spline at every node of the lattice."""
    return _spline_weights(tuple(nodes.tolist())) @ values


@lru_cache(256)
def _spline_weights(nodes: tuple[int, ...]) -> Floats:
    """Few sets of nodes occur, and building a spline costs more than the likelihoods under it."""
    return CubicSpline(nodes, np.eye(len(nodes)))(np.arange(nodes[-1] + 1))


def _amplitude_average(scan: Scan, limits: tuple[float, float], tolerance: float) -> tuple[float, float, int]:
    """ln of the mean likelihood over log10 A, its error, and the number of values taken.

    Each round narrows the grid to where the likelihood matters, and halves its step.
    """
    low, high = limits
    count = math.ceil((high - low) / FIRST_STEP)
    grid = low + (high - low) / count * np.arange(count + 1)
    values = scan(grid)
    calls = len(grid)
    for _ in range(MOST_HALVINGS):
        live = np.flatnonzero(values > values.max() - DEPTH)
        window = slice(max(live[0] - 1, 0), live[-1] + 2)
        coarse, kept = values[window], grid[window]
        middles = (kept[:-1] + kept[1:]) / 2
        grid, values = np.empty((2, 2 * len(kept) - 1))
        grid[::2], grid[1::2] = kept, middles
        values[::2], values[1::2] = coarse, scan(middles)
        calls += len(kept) - 1
        estimate = _log_average(values)
        error = abs(estimate - _log_average(coarse))
        # Two grids can agree by chance on a peak that neither resolves.
        if error < tolerance and np.count_nonzero(values > values.max() - 5) > 3:
            break
    return estimate + np.log((grid[-1] - grid[0]) / (high - low)), error, calls


def _log_average(log_values: Floats) -> float:
    """ln of the trapezoid mean of exp(log_values)."""
    top = log_values.max()
    values = np.exp(log_values - top)
    return float(top + np.log((values.sum() - (values[0] + values[-1]) / 2) / (len(values) - 1)))
