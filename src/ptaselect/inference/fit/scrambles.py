"""The S/N's null distribution from the data themselves, whose correlations are destroyed at random.

Phase shifts turn each pulsar's Fourier coefficients by an angle of their own at each frequency. Sky scrambles
give the pulsars other positions (Taylor et al. 2017). Neither changes any pulsar's own power.
"""

import numpy as np

from ptaselect.inference.fit.correlations import Whitened, distinct_overlap
from ptaselect.model.sky import isotropic_positions
from ptaselect.model.units import Floats

#: Two skies count as independent if the noise-weighted match of their correlations is below this.
MOST_MATCH = 0.1
#: For each scramble that is wanted, at most so many skies are drawn.
MOST_TRIES = 20


def phase_shifts(whitened: Whitened, positions: Floats, count: int, rng: np.random.Generator) -> Floats:
    """The S/N after each of `count` shifts."""
    overlap, snrs = distinct_overlap(positions), np.empty(count)
    waves = whitened.response[:, ::2] + 1j * whitened.response[:, 1::2]
    for index in range(count):
        turned = waves * np.exp(2j * np.pi * rng.random((*waves.shape[:2], 1)))
        snrs[index] = Whitened(np.hstack([turned.real, turned.imag]), whitened.data).snr(overlap)
    return snrs


def sky_scrambles(
    whitened: Whitened, positions: Floats, count: int, rng: np.random.Generator
) -> tuple[Floats, int]:
    """The S/N in up to `count` skies that are independent of the true one; and how many of each other are.

    A few precise pulsars hold most of the weight, so that number is small (Di Marco et al. 2023).
    """
    upper = np.triu_indices(len(positions), 1)
    signal, weight = whitened.pairs()[:, *upper]
    root = np.sqrt(np.maximum(weight, np.finfo(float).tiny))

    def direction(sky: Floats) -> Floats:
        weighted = distinct_overlap(sky)[upper] * root
        return weighted / np.linalg.norm(weighted)

    true, snrs, independent = direction(positions), [], np.empty((0, len(root)))
    for _ in range(MOST_TRIES * count):
        if abs((drawn := direction(isotropic_positions(len(positions), rng))) @ true) < MOST_MATCH:
            snrs.append(drawn @ (signal / root))
            if (abs(independent @ drawn) < MOST_MATCH).all():
                independent = np.vstack([independent, drawn])
        if len(snrs) == count:
            break
    return np.array(snrs), len(independent)
