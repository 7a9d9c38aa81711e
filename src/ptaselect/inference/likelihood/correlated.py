"""The compiled likelihood of a correlated process in pulsars of any shapes."""

from ptaselect.inference.likelihood.algebra import (
    Band,
    eliminate,
    log_normal,
    multiply,
    multiply_rows,
    plus,
    put,
)
from ptaselect.inference.likelihood.kernels import add_pulsar
from ptaselect.inference.likelihood.lanes import WIDTH, broadcast, compiled, inner, load, padded, store
from ptaselect.model.units import Floats


@compiled
def correlated_log_likelihood(
    grams: Floats, deviation: Floats, precision: Floats, inverse: Floats, rest: Floats
) -> float:
    """½ cᵀ Σ⁻¹ c − ½ ln det Σ over all pulsars at one point, with Σ = precision ⊗ I + √φ B √φ.

    Blocks off the diagonal are multiples of I. So the inverse over the first pulsars gives the Schur
    complement of all others as mere sums of its blocks. It is built up a pulsar at a time, for as many as
    `inverse` has room for, and the others are factorised in `rest`. That takes a third of the arithmetic of
    one Cholesky factor.
    """
    n, m = len(grams), grams.shape[1] - 1
    first = len(inverse) // m
    link, turned, panel = padded(m, first * m), padded(m, m), padded(m, (first + 1) * m + WIDTH + 1)
    solution, value, size = padded(1, first * m), 0.0, (n - first) * m
    for a in range(first):
        _mix_rows(link, turned, inverse, precision[a], a, m)
        for f in range(0, m, 4):
            for g in range(0, m, WIDTH):
                put(panel, f, g, _mixed(link, f, g, precision[a], 0, a, 0, m), 0.0)
        _add_own(panel, 0, m, solution, precision[a], a, grams[a], deviation, precision[a, a])
        value += _border(inverse, solution, panel, link, a * m, m)
    _complement(rest, inverse, precision, first, m)
    for a in range(first, n):
        _add_own(
            rest, (a - first) * m, size, solution, precision[a], first, grams[a], deviation, precision[a, a]
        )
    return value + log_normal(rest, size)


@inner
def _add_own(
    out: Floats,
    row: int,
    last: int,
    solution: Floats,
    weights: Floats,
    known: int,
    gram: Floats,
    deviation: Floats,
    precision: float,
) -> None:
    """Add a pulsar's own block, and set its data less what the `known` pulsars explain of them."""
    m = len(gram) - 1
    for f in range(m):
        store(out, row + f, last, 0.0)
        for i in range(known):
            out[row + f, last] -= weights[i] * solution[0, i * m + f]
    add_pulsar(out, row, last, gram, deviation, precision)


@compiled
def _complement(rest: Floats, inverse: Floats, precision: Floats, first: int, m: int) -> None:
    """The blocks a ≤ b of the later pulsars: −Σ_ij precision_ai precision_bj inverse_ij, plus their links.

    Row f of all blocks is made at once, from row f of the inverse's, which fit in the processor's cache.
    """
    count = len(precision) - first
    weights, rows, mixed = padded(first, count), padded(first, first * m), padded(count, first * m)
    for i in range(first):
        for a in range(count):
            weights[i, a] = precision[i, first + a]
    for f in range(m):
        for i in range(first):
            for j in range(i * m):
                rows[i, j] = inverse[j, max(i * m + f, 0)]
            for j in range(i * m, first * m, WIDTH):
                store(rows, i, j, load(inverse, i * m + f, j))
        multiply(mixed, weights, rows, count, first * m, first)
        for a in range(count):
            for g in range((m - 1) // WIDTH * WIDTH, -1, -WIDTH):  # the last lanes run into the next block
                for b in range(a, count, 4):
                    band = (broadcast(0.0), broadcast(0.0), broadcast(0.0), broadcast(0.0))
                    for j in range(first):
                        band = plus(band, weights, j, max(b, 0), load(mixed, a, j * m + g))
                    for k in range(min(4, count - b)):
                        store(rest, a * m + f, (b + k) * m + g, 0 - band[k])
            for b in range(a + 1, count):
                rest[a * m + f, b * m + f] += precision[first + a, first + b]


@inner
def _mixed(
    matrix: Floats, row: int, column: int, weights: Floats, start: int, stop: int, down: int, along: int
) -> Band:
    """Four rows of lanes of a weighted sum of blocks, each `down` and `along` from the one before."""
    a = b = c = d = broadcast(0.0)
    for i in range(start, stop):
        r, j = row + i * down, column + i * along
        a += weights[i] * load(matrix, r, j)
        b += weights[i] * load(matrix, r + 1, j)
        c += weights[i] * load(matrix, r + 2, j)
        d += weights[i] * load(matrix, r + 3, j)
    return a, b, c, d


@inner
def _mix_rows(link: Floats, turned: Floats, inverse: Floats, weights: Floats, known: int, m: int) -> None:
    """link = −(weights ⊗ I) inverse, of which only the blocks on and above the diagonal are kept."""
    for j in range(known):
        for f in range(0, m, 4):
            for g in range(0, m, WIDTH):
                put(link, f, j * m + g, _mixed(inverse, f, j * m + g, weights, 0, j + 1, m, 0), 0.0)
                put(turned, f, g, _mixed(inverse, j * m + f, g, weights, j + 1, known, 0, m), 0.0)
        for g in range(m):
            column = max(j * m + g, 0)  # known not to be negative, so it needs no wrapping
            for f in range(m):
                link[f, column] = -link[f, column] - turned[g, f]


@inner
def _border(inverse: Floats, solution: Floats, panel: Floats, link: Floats, size: int, m: int) -> float:
    """Extend Σ⁻¹ and Σ⁻¹ c by the pulsar whose Schur complement begins `panel`. Returns its term of ln L."""
    for f in range(m):
        for j in range(0, size, WIDTH):
            store(panel, f, m + 1 + j, load(link, f, j))
        for j in range(size, size + m + WIDTH, WIDTH):
            store(panel, f, m + 1 + j, 0.0)
        panel[f, m + 1 + size + f] = 1
    twice = -eliminate(panel, m, 2 * m + 1 + size)
    for f in range(m):
        twice += panel[f, m] ** 2
        for j in range(0, size + m, WIDTH):
            store(link, f, j, load(panel, f, m + 1 + j))
            store(solution, 0, j, load(solution, 0, j) + panel[f, m] * load(link, f, j))
    for row in range(size + m):
        for j in range(size, size + m, WIDTH):
            store(inverse, row, j, 0.0)
    for row in range(0, size + m, 8):
        multiply_rows(inverse, link, link, row, size + m, row // m * m, size + m, m, 1.0)
    return twice / 2
