"""The HD likelihood at fixed γ and any amplitude, for pulsars of any shapes.

A rotation makes the signal's covariance Rᵀ Φ R tridiagonal, which costs far less than its eigenvectors.
Each amplitude then costs one pass down the diagonal.
"""

from functools import partial

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal, lapack

from ptaselect.inference.likelihood.kernels import Scan
from ptaselect.inference.likelihood.lanes import WIDTH, broadcast, compiled, load, padded, split, store
from ptaselect.model.compression import CompressedArray
from ptaselect.model.sky import overlap_reduction
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import Floats

#: The least power of a mode, as a share of the highest. It keeps every pivot positive at any amplitude.
ROUNDING = 2e-15


def correlated_power(array: CompressedArray, slope: float) -> Floats:
    """Rᵀ Φ R under HD at A = 1, over the modes of all pulsars."""
    n, m = len(array.scale), array.shapes.shape[1]
    deviation = np.sqrt(PowerLaw(0, slope).variances(array.frequencies))
    stacked = (array.roots * deviation[:, None]).mT.reshape(n * m, m)
    power = (stacked @ stacked.T.copy()).reshape(n, m, n, m)
    power *= overlap_reduction(array.positions)[:, None, :, None]
    return power.reshape(n * m, n * m)


def amplitude_scans(power: Floats, realizations: Floats) -> list[Scan]:
    """A scan for each row of data, whose covariance is I + A² `power`. That is overwritten.

    Rows are rotated one at a time, so that not even their rounding depends on the batch.
    """
    room = int(lapack.dsytrd_lwork(len(power), lower=True)[0])
    packed, diagonal, beside, factors, _ = lapack.dsytrd(power.T, lower=True, lwork=room, overwrite_a=True)
    # Rounding leaves the modes that the timing fit absorbs with a power of either sign.
    lowest = eigvalsh_tridiagonal(diagonal, beside, "i", (0, 0))[0]
    diagonal += max(ROUNDING * diagonal.max() - lowest, 0)
    reflectors, beside = np.asfortranarray(packed[1:, :-1]), np.append(0, beside)
    rotated = (
        np.append(data[0], lapack.dormqr("L", "T", reflectors, factors, data[1:, None], 1)[0])
        for data in realizations
    )
    return [partial(tridiagonal_scan, diagonal, beside, data) for data in rotated]


@compiled
def tridiagonal_scan(diagonal: Floats, beside: Floats, data: Floats, log10_amplitudes: Floats) -> Floats:
    """ln L at each amplitude A, by I + A² T = L D Lᵀ. `beside` holds T's entries left of the diagonal."""
    count = len(log10_amplitudes)
    rows = padded(2, count)
    for i in range(count):
        rows[0, i] = np.exp(2 * np.log(10.0) * log10_amplitudes[i])
    for i in range(0, count, WIDTH):
        squared, twice, left = load(rows, 0, i), broadcast(0.0), broadcast(0.0)
        product = share = broadcast(1.0)
        for k in range(len(diagonal)):
            link = squared * beside[k]
            pivot, left = 1 + squared * diagonal[k] - link * link * share, data[k] - link * share * left
            share = 1 / pivot
            product, exponent = split(product * pivot)
            twice += data[k] ** 2 - left * left * share - np.log(2.0) * exponent
        store(rows, 0, i, twice)
        store(rows, 1, i, product)
    values = np.empty(count)
    for i in range(count):
        values[i] = (rows[0, i] - np.log(rows[1, i])) / 2
    return values
