"""Products and Cholesky factors of small `padded` matrices, four rows at a time.

At these sizes, calls to BLAS and LAPACK take several times as long. Results run on to a multiple of four rows
and to whole lanes.
"""

import numpy as np

from ptaselect.inference.likelihood.lanes import WIDTH, Lanes, inner, load, spread, store
from ptaselect.model.units import Floats

Band = tuple[Lanes, Lanes, Lanes, Lanes]


@inner
def _plus(band: Band, left: Floats, k: int, row: int, lanes: Lanes) -> Band:
    return (
        band[0] + left[k, row] * lanes,
        band[1] + left[k, row + 1] * lanes,
        band[2] + left[k, row + 2] * lanes,
        band[3] + left[k, row + 3] * lanes,
    )


@inner
def put(out: Floats, row: int, column: int, band: Band, sign: float) -> None:
    """Add sign · band to four rows of lanes. A sign of 0 overwrites them."""
    for i in range(4):
        store(out, row + i, column, load(out, row + i, column) + sign * band[i] if sign else band[i])


@inner
def multiply_band(
    out: Floats, left: Floats, right: Floats, row: int, start: int, stop: int, depth: int, sign: float
) -> None:
    """`put` left[:depth]ᵀ right[:depth] in four rows of out[:, start:stop]."""
    zero, row, column = spread(0.0), max(row, 0), start  # a row known not to be negative needs no wrapping
    while column + WIDTH < stop:
        near = far = (zero, zero, zero, zero)
        for k in range(depth):
            near = _plus(near, left, k, row, load(right, k, column))
            far = _plus(far, left, k, row, load(right, k, column + WIDTH))
        put(out, row, column, near, sign)
        put(out, row, column + WIDTH, far, sign)
        column += 2 * WIDTH
    if column < stop:
        near = (zero, zero, zero, zero)
        for k in range(depth):
            near = _plus(near, left, k, row, load(right, k, column))
        put(out, row, column, near, sign)


@inner
def multiply(out: Floats, left: Floats, right: Floats, rows: int, columns: int, depth: int) -> None:
    """out[:rows, :columns] = left[:depth]ᵀ right[:depth]."""
    for row in range(0, rows, 4):
        multiply_band(out, left, right, row, 0, columns, depth, 0.0)


@inner
def eliminate(matrix: Floats, size: int, columns: int) -> float:
    """Turn [S B] into [U U⁻ᵀB] in place, where S = UᵀU, and return ln det S.

    Only the upper triangle of S is read, and its `size` is a multiple of four.
    """
    log_det, product = 0.0, 1.0
    for i in range(0, size, 4):
        multiply_band(matrix, matrix, matrix, i, i, columns, i, -1.0)
        # The diagonal block as L D Lᵀ.
        d0, s01, s02, s03 = matrix[i, i], matrix[i, i + 1], matrix[i, i + 2], matrix[i, i + 3]
        l10, l20, l30 = s01 / d0, s02 / d0, s03 / d0
        d1, s12, s13 = (
            matrix[i + 1, i + 1] - l10 * s01,
            matrix[i + 1, i + 2] - l10 * s02,
            matrix[i + 1, i + 3] - l10 * s03,
        )
        l21, l31 = s12 / d1, s13 / d1
        d2, s23 = matrix[i + 2, i + 2] - l20 * s02 - l21 * s12, matrix[i + 2, i + 3] - l20 * s03 - l21 * s13
        l32 = s23 / d2
        d3 = matrix[i + 3, i + 3] - l30 * s03 - l31 * s13 - l32 * s23
        r0, r1, r2, r3 = 1 / np.sqrt(d0), 1 / np.sqrt(d1), 1 / np.sqrt(d2), 1 / np.sqrt(d3)
        for j in range(i, columns, WIDTH):
            x0 = load(matrix, i, j)
            x1 = load(matrix, i + 1, j) - l10 * x0
            x2 = load(matrix, i + 2, j) - l20 * x0 - l21 * x1
            x3 = load(matrix, i + 3, j) - l30 * x0 - l31 * x1 - l32 * x2
            put(matrix, i, j, (r0 * x0, r1 * x1, r2 * x2, r3 * x3), 0.0)
        product *= r0 * r1 * r2 * r3
        if not 1e-150 < product < 1e150:  # one logarithm for many rows
            log_det, product = log_det - 2 * np.log(product), 1.0
    return log_det - 2 * np.log(product)


@inner
def log_normal(matrix: Floats, size: int) -> float:
    """½ gᵀ S⁻¹ g − ½ ln det S of the matrix [S g], which is overwritten. `size` is a multiple of four."""
    twice = -eliminate(matrix, size, size + 1)
    for i in range(size):
        twice += matrix[i, size] ** 2
    return twice / 2
