"""The compiled likelihood of each pulsar, at eight points at once.

    ln L = ½ bᵀ (φ⁻¹ + B)⁻¹ b − ½ ln det(I + φ B)

The columns that only a pulsar's own processes have are eliminated once. The rest is small, and is finished
for each value of the common process. A point is a log10 A and a γ.
"""

import numpy as np

from ptaselect.inference.fit.packed import Packed, Spectra
from ptaselect.inference.fit.tiles import aligned, eliminate, entry, tile
from ptaselect.inference.likelihood.lanes import WIDTH, broadcast, compiled, inner, load, store
from ptaselect.model.units import Floats, Ints


@inner
def variance(spectra: Spectra, index: int, log10_A: float, gamma: float) -> float:
    """φ in s² at one of the frequencies."""
    return spectra.units[index] * np.exp(2 * np.log(10.0) * log10_A + spectra.rates[index] * gamma)


@compiled
def workspace(array: Packed) -> tuple[Floats, Floats, Floats, Floats]:
    """Room for the largest matrix and its variances, and for what `condense` leaves of every pulsar."""
    count, n_common, most = len(array.starts) - 1, len(array.common.units), np.diff(array.starts).max()
    rest = aligned(count * tile(n_common + 1, 0)).reshape(count, -1, WIDTH)
    return aligned(tile(most + 1, 0)), aligned(most), rest, np.empty((count, n_common, WIDTH))


@compiled
def condense(array: Packed, points: Floats, room: tuple[Floats, Floats, Floats, Floats]) -> None:
    """At the `points` (process, lane, 2), leave the common process's columns and their own variances."""
    matrix, variances, rest, red = room
    n_common, offset = red.shape[1], 0
    for a in range(len(red)):
        size = array.starts[a + 1] - array.starts[a]
        _own_variances(array, a, points, variances)
        for index in range(tile(size + 1, 0)):
            store(matrix, index, 0, array.bordered[offset + index])
        offset, count, left = offset + tile(size + 1, 0), size - n_common, rest[a]
        eliminate(matrix, size + 1, variances, count)
        for i in range(n_common + 1):
            for k in range(4 * i + 4):
                store(left, tile(i, 0) + k, 0, load(matrix, tile(count + i, count) + k, 0))
        for j in range(n_common):
            store(red[a], j, 0, load(variances, count + j, 0))


@compiled
def finish(
    rest: Floats, red: Floats, shared: Floats, means: Floats, matrix: Floats, variances: Floats
) -> None:
    """Factorise one pulsar's rest, whose columns also have the variances `shared` and these prior means."""
    count = len(red)
    for index in range(len(rest)):
        store(matrix, index, 0, load(rest, index, 0))
    for j in range(count):
        store(variances, j, 0, load(red, j, 0) + shared[j])
        precision, corner = 1 / load(variances, j, 0), tile(count, count)
        for k in range(2):
            here, mean = tile(count, j) + k, means[2 * j + k]
            store(matrix, here, 0, load(matrix, here, 0) + mean * precision)
            store(matrix, corner, 0, load(matrix, corner, 0) + mean * mean * precision)
    eliminate(matrix, count + 1, variances, count)


@compiled
def common_variances(array: Packed, point: Floats) -> Floats:
    result = np.empty(len(array.common.units))
    for j in range(len(result)):
        result[j] = variance(array.common, j, point[0], point[1])
    return result


@compiled
def finish_all(
    room: tuple[Floats, Floats, Floats, Floats], shared: Floats, means: Floats, values: Floats
) -> None:
    """Put each pulsar's ln L in `values` (n_pulsars, lane)."""
    matrix, variances, rest, red = room
    for a in range(len(red)):
        finish(rest[a], red[a], shared, means[a], matrix, variances)
        for lane in range(WIDTH):
            value = -matrix[tile(len(shared), len(shared)), lane] / 2
            values[a, lane] = value if value > -1e300 else -1e300


@compiled
def log_likelihoods(array: Packed, points: Floats, commons: Floats) -> Floats:
    """Under CURN, (common point, n_pulsars, lane), at own `points` (process, lane, 2) and at `commons`."""
    room, count = workspace(array), len(array.starts) - 1
    values, means = np.empty((len(commons), count, WIDTH)), np.zeros((count, 2 * len(array.common.units)))
    condense(array, points, room)
    for index in range(len(commons)):
        finish_all(room, common_variances(array, commons[index]), means, values[index])
    return values


@compiled
def whiten(array: Packed, a: int, root: Floats, data: Floats, points: Floats, bordered: Floats) -> None:
    """`Projected.whitened` of pulsar `a`, at the draws `points` (row, lane, 2).

    `bordered` (lane, column + 1, mode) gets √φ R, and y below it.
    """
    size, n_common = len(root) // 2, len(array.common.units)
    first, width = 2 * (size - n_common), 2 * n_common
    matrix, variances, shared = aligned(tile(size + n_common + 1, 0)), aligned(size), aligned(n_common)
    _own_variances(array, a, points, variances)
    for j in range(n_common):
        for lane in range(WIDTH):
            shared[j, lane] = variance(array.common, j, points[-1, lane, 0], points[-1, lane, 1])
            variances[size - n_common + j, lane] += shared[j, lane]
    for i in range(2 * size):
        for j in range(i + 1):
            total = broadcast(0.0)
            for k in range(j // 2 + 1):
                product = root[i, 2 * k] * root[j, 2 * k] + root[i, 2 * k + 1] * root[j, 2 * k + 1]
                total += product * load(variances, k, 0)
            store(matrix, entry(i, j), 0, total)
        for column in range(width):
            store(matrix, entry(2 * size + column, i), 0, root[i, first + column])
        store(matrix, entry(2 * size + width, i), 0, data[i])
    variances[:] = 1
    eliminate(matrix, size + n_common + 1, variances, size)
    for lane in range(WIDTH):
        for column in range(width + 1):
            scale = np.sqrt(shared[column // 2, lane]) if column < width else 1.0
            for mode in range(width):
                bordered[lane, column, mode] = scale * matrix[entry(2 * size + column, first + mode), lane]


@compiled
def strong_modes(response: Floats, data: Floats, negligible: float) -> tuple[Ints, Floats, Floats]:
    """Turn each pulsar's modes so that all but the `negligible` power is in the first few, and keep those.

    This is Gram and Schmidt's process on the rows of W, the longest first. It gives each mode's pulsar, its
    column of W as a row, and its y.
    """
    count, width = data.shape
    owner, columns, turned = np.empty(data.size, np.int64), np.empty((data.size, width)), np.empty(data.size)
    left, power, axis, kept = np.empty((width, width)), np.empty(width), np.empty(width), 0
    for a in range(count):
        power[:] = 0
        for k in range(width):
            for f in range(width):
                left[k, f] = response[a, f, k]
                power[f] += left[k, f] ** 2
        least = max(min(negligible, power.sum() * np.sqrt(negligible)), 1e-60)
        for _ in range(width):
            if power.sum() < least:
                break
            pivot, column = power.argmax(), columns[kept]
            owner[kept], turned[kept], column[:], scale = a, 0, 0, 1 / np.sqrt(power[pivot])
            for k in range(width):
                axis[k] = left[k, pivot] * scale
                turned[kept] += axis[k] * data[a, k]
                for f in range(width):
                    column[f] += axis[k] * left[k, f]
            power[:], kept = 0, kept + 1
            for k in range(width):
                for f in range(width):
                    left[k, f] -= axis[k] * column[f]
                    power[f] += left[k, f] ** 2
    return owner[:kept], columns[:kept], turned[:kept]


@compiled
def _own_variances(array: Packed, a: int, points: Floats, variances: Floats) -> None:
    for index in range(array.starts[a], array.starts[a + 1]):
        for lane in range(WIDTH):
            log10_A, gamma = points[array.rows[index], lane, 0], points[array.rows[index], lane, 1]
            variances[index - array.starts[a], lane] = variance(array.own, index, log10_A, gamma)
