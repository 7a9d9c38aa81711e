"""The compiled inner loops of the likelihood.

Independent modes with signal-to-noise power x and unit-noise data y have
ln L = ½ Σ [y² x / (1 + x) − ln(1 + x)]. Every likelihood here is reduced to that form.
"""

from collections.abc import Callable

import numpy as np
from numba import njit

from ptaselect.model.units import Floats, Ints

#: Monopole and dipole act through four vectors over pulsars, whose ten distinct pairs are numbered so.
PAIR = np.array([[0, 1, 2, 3], [1, 4, 5, 6], [2, 5, 7, 8], [3, 6, 8, 9]])
#: Keeps a matrix of rank below four positive definite at the loudest corner of a prior.
DIAGONAL_GUARD = 1 + 1e-13


def compiled(function: Callable) -> Callable:
    """Cached on disk where numba finds a place that it may write to, and else compiled in each process."""
    options = {"error_model": "numpy", "fastmath": {"contract", "arcp"}}
    try:
        return njit(function, cache=True, **options)
    except RuntimeError:
        return njit(function, **options)


@compiled
def mode_log_likelihood(power: Floats, data: Floats, amplitude_squared: float) -> float:
    """ln L of modes with x = amplitude_squared · power and y = data."""
    total, product = 0.0, 1.0
    for k in range(len(power)):
        x = amplitude_squared * power[k]
        total += data[k] * data[k] * x / (1 + x)
        product *= 1 + x
        if product > 1e150:  # one logarithm for many modes
            total -= np.log(product)
            product = 1.0
    return 0.5 * (total - np.log(product))


@compiled
def amplitude_scan(power: Floats, data: Floats, log10_amplitudes: Floats) -> Floats:
    """`mode_log_likelihood` at each amplitude."""
    values = np.empty(len(log10_amplitudes))
    for i in range(len(values)):
        values[i] = mode_log_likelihood(power, data, 10.0 ** (2 * log10_amplitudes[i]))
    return values


@compiled
def systematics_log_likelihood(
    power: Floats,
    vectors: Floats,
    data: Floats,
    shape_of: Ints,
    scale: Floats,
    directions: Floats,
    nodes: Ints,
    amplitudes_squared: Floats,
    deviations: Floats,
    negligible: float,
) -> Floats:
    """ln L of CURN + monopole + dipole at n points: CURN's modes, and a Woodbury update for the rest.

    `power` (slope, shape, mode), `vectors` (slope, shape, mode, Fourier column) and `data` (slope, pulsar,
    mode) are CURN's modes. `directions` (pulsar, 4) is 1 and the position. Per point, `nodes` indexes CURN's
    slope, and `deviations` (n, 2, Fourier column) is √φ of monopole and dipole. The highest Fourier columns
    are left out for as long as each would change 2 ln L by less than `negligible`.
    """
    n_pulsars, m = len(scale), power.shape[2]
    shared = power.shape[1] == 1
    pairs = np.empty((10, n_pulsars))
    for i in range(4):
        for j in range(4):
            for a in range(n_pulsars):
                pairs[PAIR[i, j], a] = directions[a, i] * directions[a, j] * scale[a] ** 2
    signal, passed, filtered = np.empty((n_pulsars, m)), np.empty((n_pulsars, m)), np.empty((n_pulsars, m))
    result, node, outer = np.empty(len(nodes)), -1, np.empty((m, m * m))
    for point in np.argsort(nodes):  # points of one slope share its vectors, while those are in the cache
        if shared and nodes[point] != node:
            outer = _outer_products(vectors[nodes[point], 0])
        node = nodes[point]
        for a in range(n_pulsars):
            for k in range(m):
                signal[a, k] = amplitudes_squared[point] * scale[a] ** 2 * power[node, shape_of[a], k]
                passed[a, k] = 1 / (1 + signal[a, k])
                filtered[a, k] = scale[a] * data[node, a, k] * passed[a, k]
        if shared:
            gram = (pairs @ passed @ outer).reshape(10, m, m)
            projection = directions.T @ filtered @ vectors[node, 0]
        else:
            gram, projection = _general_gram(vectors[node], shape_of, pairs, directions, passed, filtered)
        curn = mode_log_likelihood(signal.reshape(-1), data[node].reshape(-1), 1.0)
        result[point] = curn + _woodbury(gram, projection, deviations[point], negligible)
    return result


@compiled
def _outer_products(vectors: Floats) -> Floats:
    """Each mode's vector times itself, (mode, column × column)."""
    m = len(vectors)
    outer = np.empty((m, m, m))
    for k in range(m):
        for f in range(m):
            for g in range(m):
                outer[k, f, g] = vectors[k, f] * vectors[k, g]
    return outer.reshape(m, m * m)


@compiled
def _general_gram(
    vectors: Floats, shape_of: Ints, pairs: Floats, directions: Floats, passed: Floats, filtered: Floats
) -> tuple[Floats, Floats]:
    """Uᵀ C⁻¹ U (pair, column, column) and Uᵀ C⁻¹ r (4, column), for pulsars with their own modes."""
    n_pulsars, m = passed.shape
    grams, projections = np.empty((n_pulsars, m, m)), np.zeros((n_pulsars, m))
    weighted = np.empty((m, m))
    for a in range(n_pulsars):
        own = vectors[shape_of[a]]
        for k in range(m):
            for f in range(m):
                weighted[k, f] = own[k, f] * passed[a, k]
                projections[a, f] += own[k, f] * filtered[a, k]
        np.dot(own.T, weighted, grams[a])
    return (pairs @ grams.reshape(n_pulsars, m * m)).reshape(10, m, m), directions.T @ projections


@compiled
def _woodbury(gram: Floats, projection: Floats, deviations: Floats, negligible: float) -> float:
    """½ gᵀ (I + G)⁻¹ g − ½ ln det(I + G), for the Gram matrix and projection scaled by √φ."""
    m = gram.shape[1]
    starts = np.zeros(5, np.int64)
    for i in range(4):
        deviation, kept = deviations[min(i, 1)], m
        while kept:
            f = kept - 1
            if deviation[f] ** 2 * (gram[PAIR[i, i], f, f] + projection[i, f] ** 2) > negligible:
                break
            kept = f
        starts[i + 1] = starts[i] + kept
    # The upper triangle, padded with the identity to whole panels, and with g as a last column.
    size = (starts[4] + 3) // 4 * 4
    matrix = np.zeros((size, size + 1))
    for i in range(4):
        for f in range(starts[i + 1] - starts[i]):
            row, left = matrix[starts[i] + f], deviations[min(i, 1), f]
            for j in range(i, 4):
                block, right, out = gram[PAIR[i, j], f], deviations[min(j, 1)], row[starts[j] : starts[j + 1]]
                for g in range(len(out)):
                    out[g] = left * block[g] * right[g]
            row[size] = left * projection[i, f]
    for i in range(size):
        matrix[i, i] = matrix[i, i] * DIAGONAL_GUARD + 1
    return _eliminate(matrix)


@compiled
def _eliminate(matrix: Floats) -> float:
    """½ gᵀ S⁻¹ g − ½ ln det S, by a Cholesky factorisation in place of [S g], four rows at a time.

    At these sizes, a call to LAPACK takes up to three times as long.
    """
    size, total = len(matrix), 0.0
    for first in range(0, size, 4):
        for i in range(first, first + 4, 2):
            upper, lower = matrix[i, i:], matrix[i + 1, i:]
            for k in range(0, first, 4):
                a, b, c, d = matrix[k, i:], matrix[k + 1, i:], matrix[k + 2, i:], matrix[k + 3, i:]
                a0, b0, c0, d0, a1, b1, c1, d1 = a[0], b[0], c[0], d[0], a[1], b[1], c[1], d[1]
                for j in range(len(upper)):
                    aj, bj, cj, dj = a[j], b[j], c[j], d[j]
                    upper[j] -= a0 * aj + b0 * bj + c0 * cj + d0 * dj
                    lower[j] -= a1 * aj + b1 * bj + c1 * cj + d1 * dj
        pivots = 1.0
        for i in range(first, first + 4):
            row = matrix[i, i:]
            for k in range(first, i):
                above, weight = matrix[k, i:], matrix[k, i]
                for j in range(len(row)):
                    row[j] -= weight * above[j]
            pivots *= row[0]
            inverse_root = 1 / np.sqrt(row[0])
            for j in range(len(row)):
                row[j] *= inverse_root
            total += matrix[i, size] ** 2
        total -= np.log(pivots)
    return 0.5 * total
