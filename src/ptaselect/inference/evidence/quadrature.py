"""The evidence of one common process, by adaptive quadrature over log10 A and γ."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from ptaselect.inference.likelihood.hypotheses import Evidence
from ptaselect.inference.likelihood.kernels import amplitude_scan
from ptaselect.model.units import Floats

#: Amplitudes whose ln L is this far below the peak add nothing to the integral.
DEPTH = 18.0
#: The first amplitude grid's step, in log10 A.
FIRST_STEP = 0.125
MOST_HALVINGS = 16


def integrate(
    modes_at: Callable[[int], tuple[Floats, Floats]],
    n_slopes: int,
    log10_A: tuple[float, float],
    tolerance: float,
) -> Evidence:
    """Average the likelihood over the prior, whose slopes are a lattice of 2**k + 1 even nodes.

    `modes_at` gives the modes' power and data at a node. The logarithm of the amplitude integral is smooth in
    γ, so a spline through few nodes carries it. An interval's doubt is how far the spline missed the node
    that made it. Intervals are halved until their doubts, weighed by their share of the integral, are small.
    """
    lattice = np.arange(n_slopes)
    nodes = lattice[:: (n_slopes - 1) // 4]
    found = np.array([_amplitude_average(*modes_at(node), log10_A, tolerance / 4) for node in nodes])
    curve = CubicSpline(nodes, found[:, 0])(lattice)
    doubt, split = np.zeros(len(nodes) - 1), np.ones(len(nodes) - 1, bool)
    while split.any():
        middles = (nodes[:-1] + nodes[1:])[split] // 2
        new = np.array([_amplitude_average(*modes_at(node), log10_A, tolerance / 4) for node in middles])
        doubt[split] = np.abs(new[:, 0] - curve[middles])
        where = np.flatnonzero(split) + 1
        nodes, found = np.insert(nodes, where, middles), np.insert(found, where, new, axis=0)
        doubt = np.repeat(doubt, split + 1) * (np.diff(nodes) > 1)
        curve = CubicSpline(nodes, found[:, 0])(lattice)
        log_z = _log_average(curve)
        log_share = np.logaddexp.reduceat(np.logaddexp(curve[:-1], curve[1:]), nodes[:-1]) - log_z
        errors = doubt * np.exp(np.minimum(log_share - np.log(2 * (n_slopes - 1)) + doubt, 0))
        split = (errors > tolerance / 2 / len(errors)) & (errors.sum() > tolerance / 2)
    lattice_error = abs(log_z - _log_average(curve[::2])) / 3
    amplitude_error = np.average(found[:, 1], weights=np.exp(found[:, 0] - found[:, 0].max()))
    return Evidence(log_z, float(errors.sum() + lattice_error + amplitude_error), int(found[:, 2].sum()))


def _amplitude_average(
    power: Floats, data: Floats, limits: tuple[float, float], tolerance: float
) -> tuple[float, float, int]:
    """ln of the mean likelihood over log10 A, its error, and the number of values taken.

    Each round narrows the grid to where the likelihood matters, and halves its step.
    """
    low, high = limits
    grid = np.linspace(low, high, int(np.ceil((high - low) / FIRST_STEP)) + 1)
    values = amplitude_scan(power, data, grid)
    calls = len(grid)
    for _ in range(MOST_HALVINGS):
        live = np.flatnonzero(values > values.max() - DEPTH)
        window = slice(max(live[0] - 1, 0), live[-1] + 2)
        coarse, kept = values[window], grid[window]
        grid, values = np.linspace(kept[0], kept[-1], 2 * len(kept) - 1), np.empty(2 * len(kept) - 1)
        values[::2], values[1::2] = coarse, amplitude_scan(power, data, grid[1::2].copy())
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
