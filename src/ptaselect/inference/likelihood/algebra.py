"""Products and Cholesky factors of small `padded` matrices, in bands of four rows.

At these sizes, calls to BLAS and LAPACK take several times as long. Results run on to a multiple of four rows
and to whole lanes.
"""

import numpy as np
from numba import config
from numba.core.codegen import get_host_cpu_features

from ptaselect.inference.likelihood.lanes import WIDTH, Lanes, broadcast, inner, load, store
from ptaselect.model.units import Floats

Band = tuple[Lanes, Lanes, Lanes, Lanes]
#: A product keeps this many bands each way in registers. Four fit only with AVX-512. The sums are the same.
TILE = 2 if "+avx512f" in (config.CPU_FEATURES or get_host_cpu_features()) else 1


@inner
def plus(band: Band, left: Floats, k: int, row: int, lanes: Lanes) -> Band:
    """The band plus the outer product of left[k, row : row + 4] and the lanes."""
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
def multiply_rows(
    out: Floats,
    left: Floats,
    right: Floats,
    row: int,
    rows: int,
    start: int,
    stop: int,
    depth: int,
    sign: float,
) -> None:
    """`put` left[:depth]ᵀ right[:depth] in eight rows of out[row:, start:stop], or four that reach `rows`."""
    zero = broadcast(0.0)
    for column in range(start, stop, TILE * WIDTH):
        for top in range(row, min(row + 8, rows), 4 * TILE):
            top = max(top, 0)  # a row known not to be negative needs no wrapping
            is_tall = TILE > 1 and top + 4 < rows
            a = b = c = d = (zero, zero, zero, zero)
            is_wide = TILE > 1 and column + WIDTH < stop
            for k in range(depth):
                near = load(right, k, column)
                far = load(right, k, column + WIDTH) if is_wide else zero
                a = plus(a, left, k, top, near)
                b = plus(b, left, k, top, far) if is_wide else b
                c = plus(c, left, k, top + 4, near) if is_tall else c
                d = plus(d, left, k, top + 4, far) if is_tall and is_wide else d
            for i, band in enumerate((a, b, c, d)):
                if (is_tall or i < 2) and (is_wide or i % 2 == 0):
                    put(out, top + i // 2 * 4, column + i % 2 * WIDTH, band, sign)


@inner
def multiply(out: Floats, left: Floats, right: Floats, rows: int, columns: int, depth: int) -> None:
    """out[:rows, :columns] = left[:depth]ᵀ right[:depth]."""
    for row in range(0, rows, 8):
        multiply_rows(out, left, right, row, rows, 0, columns, depth, 0.0)


@inner
def eliminate(matrix: Floats, size: int, columns: int) -> float:
    """Turn [S B] into [U U⁻ᵀB] in place, where S = UᵀU, and return ln det S.

    Only the upper triangle of S is read, and its `size` is a multiple of four.
    """
    log_det, product = 0.0, 1.0
    for i in range(0, size, 4):
        # Eight rows at once lose all that came before them. The last four then lose the first four.
        done, rows = (i - 4, i + 4) if i % 8 else (0, size)
        multiply_rows(matrix, matrix[done:], matrix[done:], i, rows, i, columns, i - done, -1.0)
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
