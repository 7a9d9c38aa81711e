"""The compiled likelihood of one pulsar, at many points at once.

    ln L = ½ bᵀ (φ⁻¹ + B)⁻¹ b − ½ ln det(I + φ B)

Points are the last axis of every array, so that the processor factorises several matrices in one instruction.
A matrix is the lower triangle of [[B, b], [bᵀ, 0]], row after row. Eliminating a column takes its part of
bᵀ (φ⁻¹ + B)⁻¹ b from the corner, and its part of the determinant is added there. The corner ends as −2 ln L.
"""

import numpy as np

from ptaselect.inference.likelihood.kernels import DIAGONAL_GUARD
from ptaselect.inference.likelihood.lanes import WIDTH, compiled, inner, load, store
from ptaselect.model.units import Floats

#: The length of the last axis: `CHAINS` times `ENSEMBLE`. numba builds it into the cached kernels.
POINTS = 64


@compiled
def condense(bordered: Floats, variances: Floats, rest: Floats) -> None:
    """Eliminate the first columns, which have `variances` (column, point), and leave the others in `rest`."""
    size, count = len(bordered), len(variances)
    matrix = _aligned(_start(size))
    for i in range(size):
        for j in range(i + 1):
            value = bordered[i, j]
            for p in range(POINTS):
                matrix[_start(i) + j, p] = value
    _eliminate(matrix, size, variances)
    for i in range(size - count):
        for j in range(i + 1):
            for p in range(POINTS):
                rest[_start(i) + j, p] = matrix[_start(count + i) + count + j, p]


@compiled
def finish(rest: Floats, variances: Floats, means: Floats) -> Floats:
    """The Cholesky factor of what `condense` left, whose columns have these variances and prior means."""
    matrix, count = _aligned(len(rest)), len(variances)
    for i in range(len(rest)):
        for p in range(POINTS):
            matrix[i, p] = rest[i, p]
    for j in range(count):
        for p in range(POINTS):
            matrix[_start(count) + j, p] += means[j, p] / variances[j, p]
            matrix[-1, p] += means[j, p] ** 2 / variances[j, p]
    _eliminate(matrix, count + 1, variances)
    return matrix


@compiled
def _aligned(rows: int) -> Floats:
    """An empty array whose rows begin with the processor's cache lines of 64 bytes."""
    room = np.empty(rows * POINTS + 8)
    first = (64 - np.int64(room.ctypes.data) % 64) // 8
    return room[first : first + rows * POINTS].reshape(rows, POINTS)


@inner
def _start(row: int) -> int:
    return row * (row + 1) // 2


@compiled
def _eliminate(matrix: Floats, size: int, variances: Floats) -> None:
    """Cholesky's factorisation in place, as far as there are variances."""
    count, scale, product = len(variances), np.ones((1, POINTS)), np.ones(POINTS)
    for j in range(count):
        own = _start(j)
        for p in range(POINTS):
            matrix[own + j, p] = matrix[own + j, p] * DIAGONAL_GUARD + 1 / variances[j, p]
            scale[0, p] = 1
        _reduce(matrix, own + j, own, own, j, scale)
        for p in range(POINTS):
            product[p] *= matrix[own + j, p] * variances[j, p]
            scale[0, p] = 1 / np.sqrt(matrix[own + j, p])
            matrix[own + j, p] *= scale[0, p]
        for i in range(j + 1, size):
            _reduce(matrix, _start(i) + j, _start(i), own, j, scale)
        if j % 8 == 7 or j == count - 1:  # one logarithm for several pivots
            for p in range(POINTS):
                matrix[-1, p] += np.log(product[p])
                product[p], scale[0, p] = 1, 1
    for j in range(count, size):
        for i in range(j, size):
            _reduce(matrix, _start(i) + j, _start(i), _start(j), count, scale)


@inner
def _reduce(matrix: Floats, target: int, left: int, right: int, count: int, scale: Floats) -> None:
    """matrix[target] = (matrix[target] − Σ_{k < count} matrix[left + k] matrix[right + k]) scale[0]."""
    for p in range(0, POINTS, 4 * WIDTH):
        q, r, s = p + WIDTH, p + 2 * WIDTH, p + 3 * WIDTH
        a, b = load(matrix, target, p), load(matrix, target, q)
        c, d = load(matrix, target, r), load(matrix, target, s)
        for k in range(count):
            a -= load(matrix, left + k, p) * load(matrix, right + k, p)
            b -= load(matrix, left + k, q) * load(matrix, right + k, q)
            c -= load(matrix, left + k, r) * load(matrix, right + k, r)
            d -= load(matrix, left + k, s) * load(matrix, right + k, s)
        store(matrix, target, p, a * load(scale, 0, p))
        store(matrix, target, q, b * load(scale, 0, q))
        store(matrix, target, r, c * load(scale, 0, r))
        store(matrix, target, s, d * load(scale, 0, s))
