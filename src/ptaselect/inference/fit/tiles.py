"""Cholesky's factorisation of eight symmetric matrices at once, one in each lane of the processor.

A matrix is its lower triangle in tiles of 2 × 2, row after row, so a sine and its cosine stay together. Tile
(i, j) is the four rows of an array (entry, lane) from `tile(i, j)` on. Last comes a border, as in
[[B, b], [bᵀ, 0]].
"""

from functools import partial

import numpy as np

from ptaselect.inference.likelihood.kernels import DIAGONAL_GUARD
from ptaselect.inference.likelihood.lanes import (
    HAS_WIDE_REGISTERS,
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

Tile = tuple[Lanes, Lanes, Lanes, Lanes]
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
    for j in range(count):
        for diagonal in (tile(j, j), tile(j, j) + 3):
            store(matrix, diagonal, 0, load(matrix, diagonal, 0) * DIAGONAL_GUARD + 1 / load(variances, j, 0))
    mantissa, exponent = broadcast(1.0), broadcast(0.0)
    for j in range(size):
        done = min(j - j % 2, count) if HAS_WIDE_REGISTERS else 0
        if done and j % 2 == 0:
            _reduce_pair(matrix, size, j, done)
        a, b, c, d = _reduced(matrix, j, j, done * (j % 2), min(j, count))
        if j >= count:
            _put(matrix, tile(j, j), (a, b, c, d))
            for i in range(j + 1, size):
                _put(matrix, tile(i, j), _reduced(matrix, i, j, done, count))
            continue
        first, variance = 1 / root(a), load(variances, j, 0)
        cross = c * first
        d -= cross * cross
        second = 1 / root(d)
        _put(matrix, tile(j, j), (first, cross, cross, second))
        mantissa, more = split(mantissa * (a * variance) * (d * variance))
        exponent += more
        for i in range(j + 1, size):
            a, b, c, d = _reduced(matrix, i, j, done, j)
            a, c = a * first, c * first
            _put(matrix, tile(i, j), (a, (b - a * cross) * second, c, (d - c * cross) * second))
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
def _reduced(matrix: Floats, i: int, j: int, start: int, stop: int) -> Tile:
    """Tile (i, j), less the products of these tiles of the rows i and j."""
    result, left, right = _get(matrix, tile(i, j)), tile(i, 0), tile(j, 0)
    for step in range(4 * start, 4 * stop, 4):
        result = _less(result, _get(matrix, left + step), _get(matrix, right + step))
    return result


@inner
def _reduce_pair(matrix: Floats, size: int, j: int, stop: int) -> None:
    """Replace the tiles of the columns j and j + 1 below row j by `_reduced` from 0 to `stop`.

    Four tiles at a time take half the loads. That pays only if their 16 sums fit in the registers.
    """
    left, right = tile(j, 0), tile(j + 1, 0)
    for i in range(j + 1, size, 2):
        upper, lower = tile(i, 0), tile(min(i + 1, size - 1), 0)
        a, b = _get(matrix, upper + 4 * j), _get(matrix, upper + 4 * j + 4)
        c, d = _get(matrix, lower + 4 * j), _get(matrix, lower + 4 * j + 4)
        for step in range(0, 4 * stop, 4):
            u, v = _get(matrix, upper + step), _get(matrix, lower + step)
            x, y = _get(matrix, left + step), _get(matrix, right + step)
            a, b, c, d = _less(a, u, x), _less(b, u, y), _less(c, v, x), _less(d, v, y)
        for row, one, other in ((upper, a, b), (lower, c, d)):
            _put(matrix, row + 4 * j, one)
            _put(matrix, row + 4 * j + 4, other)


@inner
def _less(whole: Tile, left: Tile, right: Tile) -> Tile:
    """whole − left rightᵀ."""
    return (
        whole[0] - left[0] * right[0] - left[1] * right[1],
        whole[1] - left[0] * right[2] - left[1] * right[3],
        whole[2] - left[2] * right[0] - left[3] * right[1],
        whole[3] - left[2] * right[2] - left[3] * right[3],
    )


@inner
def _get(matrix: Floats, here: int) -> Tile:
    return (
        load(matrix, here, 0),
        load(matrix, here + 1, 0),
        load(matrix, here + 2, 0),
        load(matrix, here + 3, 0),
    )


@inner
def _put(matrix: Floats, here: int, values: Tile) -> None:
    store(matrix, here, 0, values[0])
    store(matrix, here + 1, 0, values[1])
    store(matrix, here + 2, 0, values[2])
    store(matrix, here + 3, 0, values[3])
