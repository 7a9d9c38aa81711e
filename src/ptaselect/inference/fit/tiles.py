"""Cholesky's factorisation of eight symmetric matrices at once, one in each lane of the processor.

A matrix is its lower triangle in tiles of 2 × 2, row after row, so a sine and its cosine stay together. Tile
(i, j) is the four rows of an array (entry, lane) from `tile(i, j)` on. Last comes a border, as in
[[B, b], [bᵀ, 0]].
"""

from functools import partial

import numpy as np

from ptaselect.inference.likelihood.kernels import DIAGONAL_GUARD
from ptaselect.inference.likelihood.lanes import (
    WIDTH,
    Lanes,
    broadcast,
    compiled,
    inner,
    load,
    root,
    split,
    store,
)
from ptaselect.model.units import Floats

#: As `inner`, but Python may call it too.
_place = partial(inner, no_cpython_wrapper=False)


@_place
def tile(i: int, j: int) -> int:
    return 2 * i * (i + 1) + 4 * j


@_place
def entry(row: int, column: int) -> int:
    return tile(row // 2, column // 2) + 2 * (row % 2) + column % 2


@compiled
def aligned(rows: int) -> Floats:
    """Zeros (rows, WIDTH), each row of which is one of the processor's cache lines."""
    room = np.zeros((rows + 1) * WIDTH)
    first = (-np.int64(room.ctypes.data) // 8) % WIDTH
    return room[first : first + rows * WIDTH].reshape(rows, WIDTH)


@compiled
def eliminate(matrix: Floats, size: int, variances: Floats, count: int) -> None:
    """Add φ⁻¹ to the first `count` of the `size` columns of tiles, and factorise that far, in place.

    The factor's diagonal is stored as its inverse. The corner loses bᵀ (φ⁻¹ + B)⁻¹ b, and gains
    ln det(I + φ B).
    """
    mantissa, exponent = broadcast(1.0), broadcast(0.0)
    for j in range(count):
        here, variance = tile(j, j), load(variances, j, 0)
        for diagonal in (here, here + 3):
            store(matrix, diagonal, 0, load(matrix, diagonal, 0) * DIAGONAL_GUARD + 1 / variance)
        a, _, c, d = _reduced(matrix, j, j, j)
        first = 1 / root(a)
        cross = c * first
        d -= cross * cross
        second = 1 / root(d)
        _put(matrix, here, first, cross, cross, second)
        mantissa, more = split(mantissa * (a * variance) * (d * variance))
        exponent += more
        for i in range(j + 1, size):
            a, b, c, d = _reduced(matrix, i, j, j)
            a, c = a * first, c * first
            _put(matrix, tile(i, j), a, (b - a * cross) * second, c, (d - c * cross) * second)
    for j in range(count, size):
        for i in range(j, size):
            a, b, c, d = _reduced(matrix, i, j, count)
            _put(matrix, tile(i, j), a, b, c, d)
    corner = tile(size - 1, size - 1)
    store(matrix, corner, 0, load(matrix, corner, 0) + exponent * np.log(2.0))
    store(matrix, corner + 1, 0, mantissa)  # above the diagonal, so it is spare
    for lane in range(WIDTH):
        matrix[corner, lane] += np.log(matrix[corner + 1, lane])


@compiled
def solve_back(matrix: Floats, count: int, row: int) -> None:
    """Replace this row of the border of a whole factor L, which is some y, by L⁻ᵀ y."""
    for j in range(count - 1, -1, -1):
        here, pivot = tile(count, j) + 2 * row, tile(j, j)
        second = load(matrix, here + 1, 0) * load(matrix, pivot + 3, 0)
        first = (load(matrix, here, 0) - load(matrix, pivot + 2, 0) * second) * load(matrix, pivot, 0)
        store(matrix, here, 0, first)
        store(matrix, here + 1, 0, second)
        for k in range(2 * j):
            target, factor = entry(2 * count + row, k), entry(2 * j, k)
            known = load(matrix, factor, 0) * first + load(matrix, factor + 2, 0) * second
            store(matrix, target, 0, load(matrix, target, 0) - known)


@inner
def _reduced(matrix: Floats, i: int, j: int, count: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Tile (i, j), less the products of the first `count` tiles of the rows i and j."""
    here, left, right = tile(i, j), tile(i, 0), tile(j, 0)
    a, b = load(matrix, here, 0), load(matrix, here + 1, 0)
    c, d = load(matrix, here + 2, 0), load(matrix, here + 3, 0)
    for step in range(0, 4 * count, 4):
        for k in (step, step + 1):
            upper, lower = load(matrix, left + k, 0), load(matrix, left + k + 2, 0)
            one, other = load(matrix, right + k, 0), load(matrix, right + k + 2, 0)
            a, b, c, d = a - upper * one, b - upper * other, c - lower * one, d - lower * other
    return a, b, c, d


@inner
def _put(matrix: Floats, here: int, a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> None:
    store(matrix, here, 0, a)
    store(matrix, here + 1, 0, b)
    store(matrix, here + 2, 0, c)
    store(matrix, here + 3, 0, d)
