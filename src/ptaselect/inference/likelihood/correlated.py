"""The compiled likelihood of a correlated process in pulsars of any shapes."""

from ptaselect.inference.likelihood.algebra import Band, eliminate, log_normal, multiply_rows, put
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
    for a in range(n):
        known = min(a, first)
        out, row, last = (panel, 0, m) if a < first else (rest, (a - first) * m, size)
        _mix_rows(link, turned, inverse, precision[a], known, m)
        for b in range(a, a + 1 if a < first else n):
            column = row + (b - a) * m
            for f in range(0, m, 4):
                for g in range(0, m, WIDTH):
                    put(out, row + f, column + g, _mixed(link, f, g, precision[b], 0, known, 0, m), 0.0)
            for f in range(m if b > a else 0):
                out[row + f, column + f] += precision[a, b]
        for f in range(m):
            store(out, row + f, last, 0.0)
            for i in range(known):
                out[row + f, last] -= precision[a, i] * solution[0, i * m + f]
        add_pulsar(out, row, last, grams[a], deviation, precision[a, a])
        if a < first:
            value += _border(inverse, solution, panel, link, a * m, m)
    return value + log_normal(rest, size)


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
