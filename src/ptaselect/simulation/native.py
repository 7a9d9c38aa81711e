"""Time-domain residuals: white noise, intrinsic processes and a common process, less the timing fit."""

from collections.abc import Sequence

import numpy as np

from ptaselect.model.noise import fit_out
from ptaselect.model.pulsar import Pulsar, array_span, positions_of
from ptaselect.model.sky import overlap_reduction
from ptaselect.model.spectra import fourier_basis
from ptaselect.model.units import Floats
from ptaselect.model.wideband import toa_model
from ptaselect.simulation.injection import Injection

#: The injected basis is wide, so it is built for this many TOAs at a time, which stay in the cache.
TOAS_AT_ONCE = 16


def simulate(
    pulsars: Sequence[Pulsar], injection: Injection, rngs: Sequence[np.random.Generator]
) -> list[Floats]:
    """Post-fit residuals in s: per pulsar (n_realizations, n_toas), with one generator per realization.

    Each realization is computed on its own, so that not even its rounding depends on the others. The DM
    measurements of wideband TOAs have residuals of zero, and the TOAs are drawn given that.
    """
    frequencies = injection.frequencies(array_span(pulsars))
    deviation = np.sqrt(injection.spectrum.variances(frequencies))
    mixing = _symmetric_root(overlap_reduction(positions_of(pulsars), injection.correlation))
    common = np.array(
        [mixing @ rng.standard_normal((len(pulsars), len(deviation))) * deviation for rng in rngs]
    )

    residuals = []
    for index, pulsar in enumerate(pulsars):
        processes = toa_model(pulsar)[1]
        delays = np.array([_intrinsic_noise(pulsar, processes, rng) for rng in rngs])
        for first in range(0, pulsar.n_toas, TOAS_AT_ONCE):
            block = slice(first, first + TOAS_AT_ONCE)
            basis = fourier_basis(pulsar.toas[block], frequencies)
            delays[:, block] += (basis @ common[:, index, :, None])[..., 0]
        residuals.append(fit_out(pulsar, delays))
    return residuals


def _intrinsic_noise(pulsar: Pulsar, processes: Floats, rng: np.random.Generator) -> Floats:
    noise = rng.normal(0, np.sqrt(pulsar.white_variance)) + processes @ rng.standard_normal(
        processes.shape[1]
    )
    if pulsar.ecorr is not None:
        noise += pulsar.ecorr.delays(rng.normal(0, np.sqrt(pulsar.ecorr.variance)))
    return noise


def _symmetric_root(overlap: Floats) -> Floats:
    """The one root that exists for singular correlations too, and that no choice of eigenvectors changes."""
    values, vectors = np.linalg.eigh(overlap)
    return vectors * np.sqrt(np.where(values > 1e-12 * values[-1], values, 0)) @ vectors.T
