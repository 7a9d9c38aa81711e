"""The sweeps of one of the `Chains`, compiled. Its random numbers are drawn beforehand.

At the correlation strength β, a common Fourier coefficient has the mean √(βφ) u, for an Earth term u, and the
variance (1 − β/2) φ.
"""

from typing import NamedTuple

import numpy as np

from ptaselect.inference.fit.kernels import common_variances, condense, finish, finish_all, workspace
from ptaselect.inference.fit.packed import Grid, Packed
from ptaselect.inference.fit.tiles import aligned, eliminate, entry, solve_back, tile
from ptaselect.inference.likelihood.lanes import WIDTH, compiled, inner
from ptaselect.model.units import Floats, Ints


class Rules(NamedTuple):
    own: Grid
    common: Grid
    bounds: Floats  #: of the common process
    jumps: np.ndarray  #: whether each of its moves in a sweep is a jump, or else a step
    rounds: Ints  #: where each round's moves begin, and where the last one's end
    beta: float
    overlap: Floats  #: the covariance of the Earth terms


class Luck(NamedTuple):
    """The first axis is the sweep."""

    points: Floats  #: (process, lane, 2) from the proposals. Lane 0 is replaced by the chain's own point
    trials: Floats  #: (move, 2): a jump's end, or a step
    thresholds: Floats  #: (move,) the gain in ln posterior from which it is taken
    uniforms: Floats  #: (round, n_pulsars), which pick the points that are kept
    #: (3 × round, n_pulsars, column) if β is not 0: unit normals, Earth terms from their prior, unit normals
    normals: Floats


@compiled
def sweep(array: Packed, rules: Rules, luck: Luck, state: Floats, earth: Floats) -> tuple[Floats, Floats]:
    """Move the draw `state` and the Earth terms. Gives each sweep's draw, and its ensembles' weights."""
    room, count, firsts = workspace(array), len(earth), array.starts[:-1]
    draws, weights = np.empty((len(luck.points), len(state), 2)), np.empty((len(luck.points), count, WIDTH))
    density, tried, kept = np.empty((count, WIDTH)), np.empty((count, WIDTH)), np.zeros(count, np.int64)
    owner, trial = np.empty(len(state) - 1, np.int64), np.empty(2)
    for a in range(count):
        owner[array.rows[firsts[a]] :] = a
    for index in range(len(draws)):
        points, own, point = luck.points[index], weights[index], state[-1]
        density[:] = 0
        for row in range(len(owner)):
            points[row, 0, 0], points[row, 0, 1] = state[row, 0], state[row, 1]
            for lane in range(WIDTH):
                density[owner[row], lane] += _log_density(rules.own, row, points[row, lane])
        condense(array, points, room)
        for turn in range(len(rules.rounds) - 1):
            present = _weigh(array, rules.beta, room, point, earth, density, own)
            for move in range(rules.rounds[turn], rules.rounds[turn + 1]):
                is_jump, is_inside, bias = rules.jumps[move], True, 0.0
                for k in range(2):
                    trial[k] = luck.trials[index, move, k] + (0 if is_jump else point[k])
                    is_inside &= is_jump or rules.bounds[k, 0] <= trial[k] <= rules.bounds[k, 1]
                if is_jump:
                    bias = _log_density(rules.common, 0, point) - _log_density(rules.common, 0, trial)
                other = (
                    _weigh(array, rules.beta, room, trial, earth, density, tried) if is_inside else -np.inf
                )
                if other - present + bias > luck.thresholds[index, move]:
                    present, point[0], point[1] = other, trial[0], trial[1]
                    _copy(tried, own)
            for a in range(count):
                kept[a], below = 0, own[a, 0]
                while kept[a] < WIDTH - 1 and below < luck.uniforms[index, turn, a]:
                    kept[a] += 1
                    below += own[a, kept[a]]
            if rules.beta:
                shared = common_variances(array, point)
                _move_earth(rules, room, shared, kept, luck.normals[index, 3 * turn : 3 * turn + 3], earth)
        for row in range(len(owner)):
            state[row, 0], state[row, 1] = points[row, kept[owner[row]], 0], points[row, kept[owner[row]], 1]
        _copy(state, draws[index])
    return draws, weights


@compiled
def cells(grid: Grid, points: Floats) -> Ints:
    """The cell that each of the points (n, 2) is in."""
    result = np.empty(len(points), np.int64)
    for index in range(len(points)):
        result[index] = _cell(grid, points[index, 0], points[index, 1])
    return result


@compiled
def placed(grid: Grid, cumulative: Floats, which: Floats, within: Floats) -> Floats:
    """Points (n_processes, n, 2), from uniform numbers that pick a cell by its mass, and a place in it."""
    points, count = np.empty(within.shape), grid.mass.shape[1]
    for row in range(len(which)):
        for index in range(which.shape[1]):
            low, high = row * count, (row + 1) * count - 1
            while low < high:
                middle = (low + high) // 2
                low, high = (
                    (middle + 1, high) if cumulative[middle] < row + which[row, index] else (low, middle)
                )
            cell = low - row * count
            across = (cell % grid.shape[1] + within[row, index, 1]) / grid.shape[1]
            along = (
                (cell // grid.shape[1] + within[row, index, 0]) / grid.shape[0] - grid.shear * across
            ) % 1
            points[row, index, 0] = grid.low[0] + grid.width[0] * along
            points[row, index, 1] = grid.low[1] + grid.width[1] * across
    return points


@inner
def _cell(grid: Grid, log10_A: float, gamma: float) -> int:
    across = (gamma - grid.low[1]) / (grid.width[1] if grid.width[1] else 1)
    along = ((log10_A - grid.low[0]) / (grid.width[0] if grid.width[0] else 1) + grid.shear * across) % 1
    row, column = min(int(along * grid.shape[0]), grid.shape[0] - 1), int(across * grid.shape[1])
    return row * grid.shape[1] + min(max(column, 0), grid.shape[1] - 1)


@inner
def _log_density(grid: Grid, row: int, point: Floats) -> float:
    """Up to a constant."""
    return np.log(grid.mass[row, _cell(grid, point[0], point[1])])


@inner
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


@compiled
def _given_earth(beta: float, shared: Floats, earth: Floats) -> tuple[Floats, Floats]:
    """The common coefficients' variances by frequency, and their means by pulsar and column."""
    variances, means = np.empty(len(shared)), np.empty(earth.shape)
    for column in range(earth.shape[1]):
        variances[column // 2], scale = (
            (1 - beta / 2) * shared[column // 2],
            np.sqrt(beta * shared[column // 2]),
        )
        for a in range(len(earth)):
            means[a, column] = scale * earth[a, column]
    return variances, means


@compiled
def _weigh(
    array: Packed, beta: float, room: tuple, point: Floats, earth: Floats, density: Floats, weights: Floats
) -> float:
    """At this common point, each ensemble's normalised weights; and Σ ln of what they summed to before."""
    shared, means = _given_earth(beta, common_variances(array, point), earth)
    finish_all(room, shared, means, weights)
    result = 0.0
    for a in range(len(weights)):
        top, total = -np.inf, 0.0
        for lane in range(WIDTH):
            top = max(top, weights[a, lane] - density[a, lane])
        for lane in range(WIDTH):
            weights[a, lane] = np.exp(weights[a, lane] - density[a, lane] - top)
            total += weights[a, lane]
        for lane in range(WIDTH):
            weights[a, lane] /= total
        result += top + np.log(total)
    return result


@compiled
def _move_earth(
    rules: Rules, room: tuple, common: Floats, kept: Ints, normals: Floats, earth: Floats
) -> None:
    """Draw the Fourier coefficients given the Earth terms, and then the Earth terms given those.

    That is a draw from their prior, corrected by how far the coefficients are from those that it would give.
    """
    (matrix, variances, rest, red), (count, width), free = room, earth.shape, normals[1]
    shared, means = _given_earth(rules.beta, common, earth)
    coupling, miss = np.empty((count, width // 2)), np.empty((count, width))
    for a in range(count):
        finish(rest[a], red[a], shared, means[a], matrix, variances)
        for column in range(width):
            matrix[entry(width, column), kept[a]] += normals[0, a, column]
        solve_back(matrix, width // 2, 0)
        for column in range(width):
            scale = 1 / np.sqrt(variances[column // 2, kept[a]])
            coupling[a, column // 2] = np.sqrt(rules.beta * common[column // 2]) * scale
            miss[a, column] = matrix[entry(width, column), kept[a]] * scale - normals[2, a, column]
            miss[a, column] -= coupling[a, column // 2] * free[a, column]
    _explain(rules.overlap, coupling, miss)
    _copy(free, earth)
    for a in range(count):
        for b in range(count):
            for column in range(width):
                earth[a, column] += rules.overlap[a, b] * miss[b, column]


@compiled
def _explain(overlap: Floats, coupling: Floats, miss: Floats) -> None:
    """Replace each column m of `miss` by S (I + S Γ S)⁻¹ m, where S has its frequency's couplings."""
    count, size = len(overlap), (len(overlap) + 1) // 2
    matrix, ones = aligned(tile(size + 1, 0)), np.ones((size, WIDTH))
    for first in range(0, coupling.shape[1], WIDTH):
        matrix[:], lanes = 0, min(WIDTH, coupling.shape[1] - first)
        for a in range(count):
            for b in range(a + 1):
                for lane in range(lanes):
                    matrix[entry(a, b), lane] = (
                        overlap[a, b] * coupling[a, first + lane] * coupling[b, first + lane]
                    )
            for k in range(2 * lanes):
                matrix[entry(2 * size + k % 2, a), k // 2] = miss[a, 2 * first + k]
        eliminate(matrix, size + 1, ones, size)
        for row in range(2):
            solve_back(matrix, size, row)
        for a in range(count):
            for k in range(2 * lanes):
                miss[a, 2 * first + k] = (
                    coupling[a, first + k // 2] * matrix[entry(2 * size + k % 2, a), k // 2]
                )
