"""Luminosity distance and redshift in a flat universe, with the parameters of Planck Collaboration (2020)."""

import numpy as np

from ptaselect.model.units import MEGAPARSEC

HUBBLE_TIME, MATTER = MEGAPARSEC * 299_792.458 / 67.66, 0.3111
_REDSHIFTS = np.append(0, np.geomspace(1e-5, 50, 4000))
_STEPS = np.diff(_REDSHIFTS) / np.sqrt(
    MATTER * (1 + (_REDSHIFTS[1:] + _REDSHIFTS[:-1]) / 2) ** 3 + 1 - MATTER
)
_DISTANCES = HUBBLE_TIME * (1 + _REDSHIFTS) * np.append(0, np.cumsum(_STEPS))


def luminosity_distance(redshift: float) -> float:
    """In light seconds."""
    return float(np.interp(redshift, _REDSHIFTS, _DISTANCES))


def redshift_at(distance: float) -> float:
    """At a luminosity distance in light seconds."""
    return float(np.interp(distance, _DISTANCES, _REDSHIFTS))
