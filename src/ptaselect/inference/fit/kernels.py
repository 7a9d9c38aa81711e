"""The compiled likelihood of one pulsar, at many points at once.

    ln L = ½ bᵀ (φ⁻¹ + B)⁻¹ b − ½ ln det(I + φ B)

Points are the last axis of every array, so that the processor factorises several matrices in one instruction.
A matrix is the lower triangle of [[B, b], [bᵀ, 0]], row after row. Eliminating a column takes its part of
bᵀ (φ⁻¹ + B)⁻¹ b from the corner, and its part of the determinant is added there. The corner ends as −2 ln L.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ptaselect.inference.likelihood.kernels import DIAGONAL_GUARD, compiled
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


@compiled
def _start(row: int) -> int:
    return row * (row + 1) // 2


@compiled
def _eliminate(matrix: Floats, size: int, variances: Floats) -> None:
    """Cholesky's factorisation in place, as far as there are variances."""
    count, scale, product = len(variances), np.ones((1, POINTS)), np.ones(POINTS)
    for j in range(count):
        own = j * (j + 1) // 2
        for p in range(POINTS):
            matrix[own + j, p] = matrix[own + j, p] * DIAGONAL_GUARD + 1 / variances[j, p]
            scale[0, p] = 1
        _reduce(matrix, own + j, own, own, j, scale)
        for p in range(POINTS):
            product[p] *= matrix[own + j, p] * variances[j, p]
            scale[0, p] = 1 / np.sqrt(matrix[own + j, p])
            matrix[own + j, p] *= scale[0, p]
        for i in range(j + 1, size):
            _reduce(matrix, i * (i + 1) // 2 + j, i * (i + 1) // 2, own, j, scale)
        if j % 8 == 7 or j == count - 1:  # one logarithm for several pivots
            for p in range(POINTS):
                matrix[-1, p] += np.log(product[p])
                product[p], scale[0, p] = 1, 1
    for j in range(count, size):
        for i in range(j, size):
            _reduce(matrix, i * (i + 1) // 2 + j, i * (i + 1) // 2, j * (j + 1) // 2, count, scale)


@intrinsic
def _reduce(_: Any, matrix: Any, target: Any, left: Any, right: Any, count: Any, scale: Any) -> Any:
    """matrix[target] = (matrix[target] − Σ_{k < count} matrix[left + k] matrix[right + k]) scale[0].

    A row is one LLVM vector here, so the sum stays in registers. numba's own loops take twice as long.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), POINTS).as_pointer()
        rows, factor = (
            builder.bitcast(context.make_array(signature.args[at])(context, builder, values[at]).data, vector)
            for at in (0, 5)
        )
        place = builder.gep(rows, [values[1]])
        total = cgutils.alloca_once_value(builder, builder.load(place, align=8))
        with cgutils.for_range(builder, values[4]) as loop:
            pair = (
                builder.load(builder.gep(rows, [builder.add(v, loop.index)]), align=8) for v in values[2:4]
            )
            term = builder.fmul(*pair, flags=["contract"])
            builder.store(builder.fsub(builder.load(total), term, flags=["contract"]), total)
        builder.store(builder.fmul(builder.load(total), builder.load(factor, align=8)), place, align=8)

    return types.void(matrix, *[types.intp] * 4, scale), generate
