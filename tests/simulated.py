"""Simulated data in the form that the likelihoods take."""

import numpy as np

from ptaselect.model.compression import compress, compress_residuals
from ptaselect.simulation.injection import Injection
from ptaselect.simulation.native import simulate


def compressed_data(pulsars, injection=None, count=1, seed=0, n_frequencies=14):
    """The compressed array, the coefficients (realization, pulsar, mode), and each pulsar's residuals."""
    array = compress(pulsars, n_frequencies)
    rngs = [np.random.default_rng([seed, k]) for k in range(count)]
    residuals = simulate(pulsars, injection or Injection(), rngs)
    return array, compress_residuals(pulsars, array, residuals), residuals
