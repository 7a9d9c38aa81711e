"""Sinusoids at a pulsar's TOAs, with few calls of the sine."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ptaselect.model.spectra import fourier_basis
from ptaselect.model.units import Floats

#: The greatest phase in rad over which a sinusoid is expanded. A sixth of its cube is the error.
SERIES_PHASE = 2e-5


def sinusoids(toas: Floats, highest: float) -> tuple[Any, Callable[[Floats], Floats]]:
    """Two columns in quadrature, of any phase, for each frequency up to `highest`.

    They are a sparse matrix times what the function gives. The matrix is None where it would save nothing.
    """
    width = SERIES_PHASE / (np.pi * max(highest, 1e-12))
    nodes, nearest = np.unique(np.rint(toas / width), return_inverse=True)
    if len(nodes) > len(toas) / 4:
        return None, lambda frequencies: fourier_basis(toas, frequencies)
    from scipy.sparse import csr_array

    # The many TOAs of one observation lie so close that three terms of a series about one date are exact.
    lag = toas - (nodes * width)[nearest]
    terms = np.column_stack([np.ones_like(lag), lag, lag**2 / 2])
    places = 3 * nearest[:, None] + np.arange(3)
    series = csr_array((terms.ravel(), places.ravel(), 3 * np.arange(len(toas) + 1)))

    def coefficients(frequencies: Floats) -> Floats:
        rate = 2j * np.pi * frequencies
        derivatives = np.exp(np.outer(nodes * width, rate))[:, None] * rate ** np.arange(3)[:, None]
        return derivatives.reshape(3 * len(nodes), -1).view(float)

    return series, coefficients
