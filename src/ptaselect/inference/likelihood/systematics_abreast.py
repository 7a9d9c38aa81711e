"""The likelihood of CURN + monopole + dipole for pulsars that share a shape, at eight points abreast.

Monopole and dipole act through four directions d over pulsars, and Z = d ⊗ F. A first pass takes CURN, and
finds the Fourier columns of Z that matter at each point. The second takes points with like numbers together.
"""

import numpy as np

from ptaselect.inference.likelihood.abreast import (
    abreast,
    add_halves,
    add_log_normals,
    assign,
    eight,
    entry,
    gram,
)
from ptaselect.inference.likelihood.algebra import Band
from ptaselect.inference.likelihood.kernels import DIAGONAL_GUARD
from ptaselect.inference.likelihood.lanes import (
    WIDTH,
    Lanes,
    above,
    broadcast,
    compiled,
    gather,
    inner,
    load,
    padded,
    split,
    store,
)
from ptaselect.model.units import Floats, Ints


def shared_shape(
    power: Floats,
    vectors: Floats,
    fitted: Floats,
    directions: Floats,
    nodes: Ints,
    amplitudes_squared: Floats,
    deviations: Floats,
    negligible: float,
) -> Floats:
    """As `systematics.log_likelihood`, without the axis of shapes."""
    count, m = len(nodes), vectors.shape[1]
    shared = power, vectors.reshape(len(vectors), -1), directions, amplitudes_squared[:, None], m
    found = _first_pass(*shared, nodes, np.arange(count), fitted, deviations.reshape(count, -1), negligible)
    kept = found[1:5, :count].astype(np.int64)
    order = np.argsort(
        ((kept[1] + kept[2] + kept[3]) // 4 * (m + 1) + kept[0]).astype(np.uint16), kind="stable"
    )
    sizes = np.maximum.reduceat(kept[:, order], np.arange(0, count, WIDTH), axis=1)
    values = found[0, :count].copy()
    values[order] += _second_pass(*shared, nodes[order], order, found[5:].T, sizes.T.copy())[0, :count]
    return values


@compiled
def _first_pass(
    power: Floats,
    vectors: Floats,
    directions: Floats,
    amplitudes_squared: Floats,
    m: int,
    nodes: Ints,
    points: Ints,
    fitted: Floats,
    deviations: Floats,
    negligible: float,
) -> Floats:
    """A column for each point. Its rows are CURN's ln L, and how many Fourier columns each direction keeps.

    Then come two rows for each direction and column: √φ, or 0 where it is not kept, and that times Zᵀ C⁻¹ r.
    """
    found = padded(5 + 8 * m, len(points))
    modes, loud, weights, out = abreast(m, m), abreast(1, m), abreast(8, m), abreast(2, 1)
    for first in range(0, len(points), WIDTH):
        own = eight(points, first)
        _take(modes, loud, power, vectors, eight(nodes, first), gather(amplitudes_squared, own, 0), m, m)
        _curn(out, weights, modes, loud, fitted, directions, m)
        store(found, 0, first, load(out, 0, 0))
        for i in range(4):
            kept = matters = broadcast(0.0)
            for f in range(m - 1, -1, -1):
                projection = diagonal = broadcast(0.0)
                for k in range(m):
                    vector = entry(modes, f, k)
                    projection += entry(weights, i, k) * vector
                    diagonal += entry(weights, 4 + i, k) * vector * vector
                deviation = gather(deviations, own, min(i, 1) * m + f)
                effect = deviation * deviation * (diagonal + projection * projection)
                matters = above(matters + above(effect, negligible), 0.0)
                kept += matters
                store(found, 5 + 2 * (i * m + f), first, matters * deviation)
                store(found, 6 + 2 * (i * m + f), first, matters * deviation * projection)
            store(found, 1 + i, first, kept)
    return found


@compiled
def _second_pass(
    power: Floats,
    vectors: Floats,
    directions: Floats,
    amplitudes_squared: Floats,
    m: int,
    nodes: Ints,
    points: Ints,
    found: Floats,
    sizes: Ints,
) -> Floats:
    """What monopole and dipole add, by Woodbury's identity.

    `sizes` (n / 8, 4) holds the most columns that any of eight points keeps.
    """
    values, starts = padded(1, len(points)), np.zeros(5, np.int64)
    modes, weighted, block, loud = abreast(m, m), abreast(m, m), abreast(m, m), abreast(1, m)
    weights, scale, out = abreast(16, m), abreast(4, m), abreast(2, 1)
    matrix = abreast(4 * m + 1, 4 * m + 1)
    for first in range(0, len(points), WIDTH):
        own, size, widest = eight(points, first), sizes[first // WIDTH], 0
        for i in range(4):
            starts[i + 1], widest = starts[i] + size[i], max(widest, size[i])
        if not widest:
            continue
        _take(modes, loud, power, vectors, eight(nodes, first), gather(amplitudes_squared, own, 0), widest, m)
        _pair_weights(weights, loud, directions, m)
        for i in range(4):
            for f in range(size[i]):
                assign(scale, i, f, gather(found, own, 2 * (i * m + f)))
                assign(matrix, starts[4], starts[i] + f, gather(found, own, 2 * (i * m + f) + 1))
            for j in range(i + 1):
                rows, columns = max(size[i], size[j]), min(size[i], size[j])
                if columns:
                    for f in range(columns):
                        for k in range(m):
                            assign(weighted, f, k, entry(weights, 4 * i + j, k) * entry(modes, f, k))
                    gram(block, modes, weighted, rows, columns, m)
                    _place(matrix, block, scale, starts, i, j)
        store(out, 0, 0, 0.0)
        add_log_normals(out, matrix, starts[4])
        store(values, 0, first, load(out, 0, 0))
    return values


@inner
def _take(
    modes: Floats,
    loud: Floats,
    power: Floats,
    vectors: Floats,
    nodes: tuple,
    squared: Lanes,
    columns: int,
    m: int,
) -> None:
    """Fill in the points' modes (Fourier column, mode), and their x at unit scale."""
    for k in range(m):
        assign(loud, 0, k, squared * gather(power, nodes, k))
        for f in range(columns):
            assign(modes, f, k, gather(vectors, nodes, k * power.shape[1] + f))


@inner
def _curn(
    out: Floats, weights: Floats, modes: Floats, loud: Floats, fitted: Floats, directions: Floats, m: int
) -> None:
    """CURN's ln L, and each mode's sums over pulsars: of d y / (1 + x), then d² / (1 + x), by direction d."""
    zero = broadcast(0.0)
    explained, product, exponent = zero, broadcast(1.0), zero
    for k in range(m):
        filtered = passed = (zero, zero, zero, zero)
        for a in range(len(directions)):
            x, y = directions[a, 0] ** 2 * entry(loud, 0, k), zero
            for f in range(m):
                y += fitted[a, f] * entry(modes, f, k)
            share = 1 / (1 + x)
            explained += share * y * x * y
            product, more = split(product * (1 + x))
            exponent += more
            filtered, passed = (
                _plus(filtered, share * y, directions[a], 1),
                _plus(passed, share, directions[a], 2),
            )
        for i in range(4):
            assign(weights, i, k, filtered[i])
            assign(weights, 4 + i, k, passed[i])
    store(out, 0, 0, 0.0)
    add_halves(out, explained, product, exponent)


@inner
def _pair_weights(weights: Floats, loud: Floats, directions: Floats, m: int) -> None:
    """Each mode's Σ_a d_ai d_aj / (1 + x_a), in row 4 i + j."""
    zero = broadcast(0.0)
    for k in range(m):
        first = second = third = fourth = (zero, zero, zero, zero)
        for a in range(len(directions)):
            own = directions[a]
            share = 1 / (1 + own[0] ** 2 * entry(loud, 0, k))
            first, second = _plus(first, own[0] * share, own, 1), _plus(second, own[1] * share, own, 1)
            third, fourth = _plus(third, own[2] * share, own, 1), _plus(fourth, own[3] * share, own, 1)
        for i, sums in enumerate((first, second, third, fourth)):
            for j in range(i + 1):
                assign(weights, 4 * i + j, k, sums[j])


@inner
def _plus(sums: Band, lanes: Lanes, factors: Floats, power: int) -> Band:
    return (
        sums[0] + factors[0] ** power * lanes,
        sums[1] + factors[1] ** power * lanes,
        sums[2] + factors[2] ** power * lanes,
        sums[3] + factors[3] ** power * lanes,
    )


@inner
def _place(matrix: Floats, block: Floats, scale: Floats, starts: Ints, i: int, j: int) -> None:
    """Block (i, j) of I + √φ Zᵀ C⁻¹ Z √φ, from the lower triangle of the symmetric `block`."""
    top, side, width = starts[i], starts[j], starts[j + 1] - starts[j]
    for f in range(starts[i + 1] - top):
        row, left = top + f, entry(scale, i, f)
        for g in range(min(f + 1, width)):
            assign(matrix, row, side + g, left * entry(block, f, g) * entry(scale, j, g))
        if i == j:
            assign(matrix, row, row, entry(matrix, row, row) * DIAGONAL_GUARD + 1)
        else:
            for g in range(f + 1, width):
                assign(matrix, row, side + g, left * entry(block, g, f) * entry(scale, j, g))
