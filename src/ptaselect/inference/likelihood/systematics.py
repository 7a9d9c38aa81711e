"""The likelihood of CURN + monopole + dipole: CURN's modes, and a Woodbury update for the rest."""

import numpy as np

from ptaselect.inference.likelihood.algebra import log_normal, multiply
from ptaselect.inference.likelihood.kernels import DIAGONAL_GUARD
from ptaselect.inference.likelihood.lanes import (
    WIDTH,
    broadcast,
    compiled,
    inner,
    load,
    padded,
    split,
    store,
    total,
)
from ptaselect.inference.likelihood.systematics_abreast import shared_shape
from ptaselect.model.units import Floats, Ints

#: Monopole and dipole act through four vectors over pulsars, whose ten distinct pairs are numbered so.
PAIR = np.array([[0, 1, 2, 3], [1, 4, 5, 6], [2, 5, 7, 8], [3, 6, 8, 9]])


def log_likelihood(
    power: Floats,
    vectors: Floats,
    fitted: Floats,
    shape_of: Ints,
    directions: Floats,
    nodes: Ints,
    amplitudes_squared: Floats,
    deviations: Floats,
    negligible: float,
) -> Floats:
    """ln L at n points.

    `power` (slope, shape, mode) and `vectors` (slope, shape, mode, Fourier column) are CURN's modes, and they
    turn `fitted` (pulsar, Fourier column) into their data. All three end in whole lanes. `directions`
    (pulsar, 4) is the scale times 1 and the position. Per point, `nodes` indexes CURN's slope, and
    `deviations` (n, 2, Fourier column) is √φ of monopole and dipole.
    The highest Fourier columns are left out while each would change 2 ln L by less than `negligible`.
    """
    at = nodes, amplitudes_squared, deviations, negligible
    if power.shape[1] == 1:
        return shared_shape(power[:, 0], vectors[:, 0], fitted, directions, *at)
    left, right = np.triu_indices(4)
    pairs = np.pad(directions[:, left] * directions[:, right], ((0, 0), (0, 2)))
    return _any_shapes(power, vectors, fitted, shape_of, directions, pairs, np.argsort(nodes), *at)


@compiled
def _any_shapes(
    power: Floats,
    vectors: Floats,
    fitted: Floats,
    shape_of: Ints,
    directions: Floats,
    pairs: Floats,
    order: Ints,
    nodes: Ints,
    amplitudes_squared: Floats,
    deviations: Floats,
    negligible: float,
) -> Floats:
    """The points are taken in `order`, so that those of one slope share its work."""
    n, (_, _, m, wide) = len(shape_of), vectors.shape
    data, passed, filtered = padded(n, wide), padded(n, wide), padded(n, wide)
    weights, own, projection = padded(m, wide), padded(m, wide), padded(4, wide)
    grams, gram = padded(n, m * wide), padded(12, m * wide)
    matrix, deviation, starts = padded(4 * m, 4 * m + 1), padded(2, wide), np.zeros(5, np.int64)
    result, node = np.empty(len(nodes)), -1
    for point in order:
        if nodes[point] != node:
            node = nodes[point]
            _mode_data(data, vectors[node], fitted, shape_of)
        curn = _curn(passed, filtered, data, power[node], shape_of, pairs, amplitudes_squared[point], own)
        _own_grams(grams, filtered, vectors[node], shape_of, passed, weights, own)
        multiply(projection, directions, filtered, 4, m, n)
        multiply(gram, pairs, grams, 10, m * wide, n)
        for i in range(4):
            kept = m
            while kept:
                effect = gram[PAIR[i, i], (kept - 1) * (wide + 1)] + projection[i, kept - 1] ** 2
                if deviations[point, min(i, 1), kept - 1] ** 2 * effect > negligible:
                    break
                kept -= 1
            starts[i + 1] = starts[i] + kept
        for i in range(2):
            for f in range(m):
                deviation[i, f] = deviations[point, i, f]
        result[point] = curn + _woodbury(matrix, gram, projection, deviation, starts, wide)
    return result


@inner
def _mode_data(data: Floats, vectors: Floats, fitted: Floats, shape_of: Ints) -> None:
    for a in range(len(shape_of)):
        own = vectors[shape_of[a]]
        for k in range(len(own)):
            terms = broadcast(0.0)
            for f in range(0, own.shape[1], WIDTH):
                terms += load(own, k, f) * load(fitted, a, f)
            data[a, k] = total(terms)


@inner
def _curn(
    passed: Floats,
    filtered: Floats,
    data: Floats,
    power: Floats,
    shape_of: Ints,
    pairs: Floats,
    amplitude_squared: float,
    scratch: Floats,
) -> float:
    """CURN's ln L. It also fills in each mode's 1 / (1 + x), and its data times that."""
    explained, product, exponent = broadcast(0.0), broadcast(1.0), broadcast(0.0)
    for a in range(len(shape_of)):
        for k in range(0, power.shape[1], WIDTH):
            x, y = amplitude_squared * pairs[a, 0] * load(power, shape_of[a], k), load(data, a, k)
            share = 1 / (1 + x)
            store(passed, a, k, share)
            store(filtered, a, k, share * y)
            explained += share * y * x * y
            product, more = split(product * (1 + x))
            exponent += more
    store(scratch, 0, 0, product)
    mantissa = 1.0
    for k in range(WIDTH):
        mantissa *= scratch[0, k]
    return (total(explained - np.log(2.0) * exponent) - np.log(mantissa)) / 2


@inner
def _own_grams(
    grams: Floats,
    filtered: Floats,
    vectors: Floats,
    shape_of: Ints,
    passed: Floats,
    weighted: Floats,
    own: Floats,
) -> None:
    """Each pulsar's Fᵀ C⁻¹ F in a row of `grams`, and Fᵀ C⁻¹ r in place of `filtered`, at unit scale."""
    m, wide = vectors.shape[1:]
    for a in range(len(shape_of)):
        modes = vectors[shape_of[a]]
        for g in range(0, wide, WIDTH):
            projection = broadcast(0.0)
            for k in range(m):
                store(weighted, k, g, passed[a, k] * load(modes, k, g))
                projection += filtered[a, k] * load(modes, k, g)
            store(weighted, m, g, projection)
        multiply(own, weighted, modes, m, m, m)
        for g in range(0, wide, WIDTH):
            store(filtered, a, g, load(weighted, m, g))
            for f in range(m):
                store(grams, a, f * wide + g, load(own, f, g))


@inner
def _woodbury(
    matrix: Floats, gram: Floats, projection: Floats, deviation: Floats, starts: Ints, wide: int
) -> float:
    """½ gᵀ (I + G)⁻¹ g − ½ ln det(I + G), for the Gram matrix and projection scaled by √φ."""
    count = starts[4]
    size = (count + 3) // 4 * 4
    for i in range(4):
        for f in range(starts[i + 1] - starts[i]):
            row, left = starts[i] + f, deviation[min(i, 1), f]
            for j in range(i, 4):  # each block overwrites what ran over from the one before
                for g in range(0, starts[j + 1] - starts[j], WIDTH):
                    block = load(gram, PAIR[i, j], f * wide + g)
                    store(matrix, row, starts[j] + g, left * block * load(deviation, min(j, 1), g))
            store(matrix, row, count, 0.0)
            matrix[row, row] = matrix[row, row] * DIAGONAL_GUARD + 1
            matrix[row, size] = left * projection[i, f]
    for row in range(count, size):
        store(matrix, row, size - 4, 0.0)
        matrix[row, row] = 1
    return log_normal(matrix, size)
