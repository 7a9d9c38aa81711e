"""The algebra of small matrices, eight abreast: each entry is `Lanes`, with one matrix to a lane.

Entry (i, j) starts at [i, WIDTH * j] of an array from `abreast`. No lane idles, however small the matrices.
"""

import numpy as np

from ptaselect.inference.likelihood.algebra import TILE, Band
from ptaselect.inference.likelihood.lanes import (
    WIDTH,
    Lanes,
    broadcast,
    compiled,
    inner,
    load,
    padded,
    root,
    split,
    store,
)
from ptaselect.model.units import Floats, Ints

Rows = tuple[int, int, int, int]


@compiled
def abreast(rows: int, columns: int) -> Floats:
    return padded(rows, WIDTH * columns)


@inner
def entry(matrix: Floats, row: int, column: int) -> Lanes:
    return load(matrix, row, WIDTH * column)


@inner
def assign(matrix: Floats, row: int, column: int, lanes: Lanes) -> None:
    store(matrix, row, WIDTH * column, lanes)


@inner
def eight(indices: Ints, first: int) -> tuple[int, ...]:
    """A row for each lane of `gather`. Past the last index, it is taken again."""
    last = len(indices) - 1
    a, b, c, d = _rows(min(first, last), last)
    e, f, g, h = _rows(min(first + 4, last), last)
    return indices[a], indices[b], indices[c], indices[d], indices[e], indices[f], indices[g], indices[h]


@inner
def gram(out: Floats, left: Floats, right: Floats, rows: int, columns: int, depth: int) -> None:
    """The lower triangle of left[:rows, :depth] right[:columns, :depth]ᵀ."""
    for j in range(0, columns, 2):
        for i in range(j, rows, 4):
            band = _rows(i, rows - 1)
            first, second = _dots(left, band, right, j, depth)
            _assign(out, band, j, first, second)


@inner
def add_log_normals(out: Floats, matrix: Floats, size: int) -> None:
    """Add ½ gᵀ S⁻¹ g − ½ ln det S of each lane to out[0], where g is the row below S.

    Only the lower triangle of S is read. Its Cholesky factor overwrites it, with the diagonal inverted.
    """
    product, exponent = broadcast(1.0), broadcast(0.0)
    for i in range(0, size + 1, 4):
        band = _rows(i, size)
        for j in range(0, min(i + 4, size), 2):
            first, second = _dots(matrix, band, matrix, j, j)
            first = _plus(_column(matrix, band, j), first, -1.0)
            second = _plus(_column(matrix, band, j + 1), second, -1.0)
            if j < i:
                one, link, other = entry(matrix, j, j), entry(matrix, j + 1, j), entry(matrix, j + 1, j + 1)
            else:
                one = 1 / root(first[j - i])
                link = first[j - i + 1] * one
                pivot = second[j - i + 1] - link * link if j + 1 < size else broadcast(1.0)
                other = 1 / root(pivot)
                product, more = split(product * first[j - i] * pivot)
                exponent += more
            first = _times(first, one)
            _assign(matrix, band, j, first, _times(_plus(second, first, 0 - link), other))
            if j >= i:
                assign(matrix, j, j, one)
                assign(matrix, j + 1, j + 1, other)
    squares = broadcast(0.0)
    for j in range(size):
        squares += entry(matrix, size, j) * entry(matrix, size, j)
    add_halves(out, squares, product, exponent)


@inner
def add_halves(out: Floats, squares: Lanes, mantissa: Lanes, exponent: Lanes) -> None:
    """Add ½ squares − ½ ln(mantissa · 2 ** exponent) to out[0]. The next row is for scratch."""
    store(out, 1, 0, mantissa)
    for lane in range(WIDTH):
        out[1, lane] = np.log(out[1, lane])
    store(out, 0, 0, load(out, 0, 0) + 0.5 * (squares - load(out, 1, 0) - np.log(2.0) * exponent))


@inner
def _rows(first: int, last: int) -> Rows:
    """Four rows. Past the last, it is worked on again."""
    return first, min(first + 1, last), min(first + 2, last), min(first + 3, last)


@inner
def _column(matrix: Floats, rows: Rows, j: int) -> Band:
    a, b, c, d = rows
    return entry(matrix, a, j), entry(matrix, b, j), entry(matrix, c, j), entry(matrix, d, j)


@inner
def _assign(matrix: Floats, rows: Rows, j: int, first: Band, second: Band) -> None:
    for i in range(4):
        assign(matrix, rows[i], j, first[i])
        assign(matrix, rows[i], j + 1, second[i])


@inner
def _times(band: Band, factor: Lanes) -> Band:
    return band[0] * factor, band[1] * factor, band[2] * factor, band[3] * factor


@inner
def _plus(band: Band, other: Band, factor: Lanes) -> Band:
    a, b, c, d = other
    return band[0] + a * factor, band[1] + b * factor, band[2] + c * factor, band[3] + d * factor


@inner
def _dots(left: Floats, rows: Rows, right: Floats, j: int, depth: int) -> tuple[Band, Band]:
    """The dot products of four rows of `left` with rows j and j + 1 of `right`."""
    zero = broadcast(0.0)
    first = second = (zero, zero, zero, zero)
    for k in range(depth):
        column = _column(left, rows, k)
        first = _plus(first, column, entry(right, j, k))
        second = _plus(second, column, entry(right, j + 1, k)) if TILE > 1 else second
    for k in range(0 if TILE > 1 else depth):
        second = _plus(second, _column(left, rows, k), entry(right, j + 1, k))
    return first, second
