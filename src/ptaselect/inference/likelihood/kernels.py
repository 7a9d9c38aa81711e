"""The compiled likelihoods of one common process.

Independent modes with signal-to-noise power x and unit-noise data y have
ln L = ½ Σ [y² x / (1 + x) − ln(1 + x)]. Where the modes are not known, a Cholesky factor takes their place.
"""

from collections.abc import Callable

import numpy as np

from ptaselect.inference.likelihood.algebra import log_normal
from ptaselect.inference.likelihood.lanes import WIDTH, broadcast, compiled, inner, load, padded, split, store
from ptaselect.model.units import Floats

#: Keeps a matrix of low rank positive definite at the loudest corner of a prior.
DIAGONAL_GUARD = 1 + 1e-13

#: Gives ln L at each log10 A, for one slope.
Scan = Callable[[Floats], Floats]


@compiled
def amplitude_scan(power: Floats, data: Floats, log10_amplitudes: Floats) -> Floats:
    """ln L at each amplitude A, of modes with x = A² · power and y = data."""
    count = len(log10_amplitudes)
    rows, values = padded(2, count), np.empty(count)
    for i in range(count):
        rows[0, i] = np.exp(2 * np.log(10.0) * log10_amplitudes[i])
    for i in range(0, count, WIDTH):
        squared, twice, product = load(rows, 0, i), broadcast(0.0), broadcast(1.0)
        for k in range(0, len(power), 4):  # four modes share one division
            top, bottom = broadcast(0.0), broadcast(1.0)
            for j in range(k, min(k + 4, len(power))):
                x = squared * power[j]
                top, bottom = top * (1 + x) + data[j] ** 2 * x * bottom, bottom * (1 + x)
            product, exponent = split(product * bottom)
            twice += top / bottom - np.log(2.0) * exponent
        store(rows, 0, i, twice)
        store(rows, 1, i, product)
    for i in range(count):
        values[i] = (rows[0, i] - np.log(rows[1, i])) / 2
    return values


@inner
def add_pulsar(
    matrix: Floats, first: int, last: int, gram: Floats, deviation: Floats, precision: float
) -> None:
    """Add precision · I + √φ B √φ to the block from row and column `first`, and √φ b to column `last`."""
    m = len(gram) - 1
    for f in range(m):
        for g in range(f // WIDTH * WIDTH, m, WIDTH):
            block = deviation[0, f] * load(gram, f, g) * load(deviation, 0, g)
            store(matrix, first + f, first + g, load(matrix, first + f, first + g) + block)
        matrix[first + f, first + f] = matrix[first + f, first + f] * DIAGONAL_GUARD + precision
        matrix[first + f, last] += deviation[0, f] * gram[m, f]


@compiled
def uncorrelated_log_likelihood(grams: Floats, deviations: Floats) -> Floats:
    """Σ_a ½ cᵀ Σ⁻¹ c − ½ ln det Σ, with Σ = I + √φ B_a √φ and c = √φ b_a, at each point.

    `grams` (pulsar, m + 1, column) holds B_a above b_a, and `deviations` (point, 1, column) is √φ. Zeros make
    m a multiple of four, and fill the columns to whole lanes.
    """
    m = grams.shape[1] - 1
    matrix, values = padded(m, m + 1), np.zeros(len(deviations))
    for point in range(len(deviations)):
        for gram in grams:
            matrix.fill(0)
            add_pulsar(matrix, 0, m, gram, deviations[point], 1.0)
            values[point] += log_normal(matrix, m)
    return values
