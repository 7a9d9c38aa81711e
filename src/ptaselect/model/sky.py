"""Sky positions, and the correlations between pulsars that they imply."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ptaselect.model.units import Floats


def unit_vector(ra_deg: ArrayLike, dec_deg: ArrayLike) -> Floats:
    """Equatorial unit vectors, (..., 3)."""
    ra, dec = np.radians(ra_deg), np.radians(dec_deg)
    return np.stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)], axis=-1)


def ra_dec_deg(positions: Floats) -> tuple[Floats, Floats]:
    """Right ascension in [0, 360) and declination of unit vectors (..., 3)."""
    x, y, z = np.moveaxis(positions, -1, 0)
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))


def isotropic_positions(count: int, rng: np.random.Generator) -> Floats:
    """Unit vectors drawn uniformly from the sphere, (count, 3)."""
    vectors = rng.standard_normal((count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def cos_separation(positions: Floats) -> Floats:
    """cos θ_ab, (n, n), of unit vectors (n, 3)."""
    return np.clip(positions @ positions.T, -1, 1)


def hellings_downs(cosine: Floats) -> Floats:
    """The Hellings-Downs curve of two distinct pulsars: 1/2 at zero separation."""
    x = np.maximum((1 - cosine) / 2, np.finfo(float).tiny)
    return 0.5 + 1.5 * x * np.log(x) - x / 4


CORRELATIONS: dict[str, Callable[[Floats], Floats]] = {
    "hd": hellings_downs,
    "curn": np.zeros_like,
    "monopole": np.ones_like,
    "dipole": np.copy,
}


def overlap_reduction(positions: Floats, correlation: str = "hd") -> Floats:
    """Γ_ab of Eq. (4), (n, n) with a unit diagonal, for a key of `CORRELATIONS`."""
    overlap = CORRELATIONS[correlation](cos_separation(positions))
    np.fill_diagonal(overlap, 1.0)
    return overlap
