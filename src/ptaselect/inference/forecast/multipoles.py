"""The correlations of an anisotropic background, whose power is P(Ω) = Σ c_lm Y_lm(Ω).

Ω points towards the sources, the Y_lm are real and orthonormal, and P = 1 gives the Hellings-Downs curve:

    Γ^lm_ab = (1 + δ_ab) 3/(8π) ∫ dΩ Y_lm(Ω) (F⁺_a F⁺_b + F×_a F×_b)

The factor of two at a = b is the pulsar term.
"""

import numpy as np

from ptaselect.model.units import Floats, Ints

#: Gauss-Legendre nodes on each side of the second pulsar, beyond those that l_max itself needs.
POLAR_NODES = 20


def degrees_and_orders(l_max: int) -> tuple[Ints, Ints]:
    """l and m of each multipole: (0, 0), (1, −1), (1, 0), (1, 1), (2, −2), ..."""
    degree = np.repeat(np.arange(l_max + 1), 2 * np.arange(l_max + 1) + 1)
    return degree, np.arange(len(degree)) - degree * (degree + 1)


def real_harmonics(directions: Floats, l_max: int) -> Floats:
    """Y_lm of unit vectors (..., 3), as (n_multipoles, ...). A negative m has a sine of the azimuth."""
    x, y, z = np.moveaxis(directions, -1, 0)
    _, order = degrees_and_orders(l_max)
    phase = np.multiply.outer(np.abs(order), np.arctan2(y, x))
    phase[order < 0] -= np.pi / 2
    return _polar_parts(np.arctan2(np.hypot(x, y), z), l_max) * np.cos(phase)


def multipole_overlaps(positions: Floats, index: int, l_max: int) -> Floats:
    """Γ^lm_ab of the pulsar a = `index` with every pulsar b, (n_multipoles, n)."""
    pole = positions[index]
    across = np.linalg.svd(pole[None])[2][1:]
    x, y = across @ positions.T
    separation = np.arctan2(np.hypot(x, y), positions @ pole)
    in_pair_frame = _pair_frame_overlaps(separation, l_max)
    # Turn each pair's frame about the pole into one common frame, and that into the sky's.
    degree, order = degrees_and_orders(l_max)
    angle = np.outer(np.abs(order), np.arctan2(y, x))
    turn = np.where(order[:, None] < 0, np.sin(angle), np.cos(angle))
    in_common_frame = in_pair_frame[degree * (degree + 1) + np.abs(order)] * turn
    points, weights = _sphere_rule(l_max)
    frame = np.vstack([across, pole])
    rotation = real_harmonics(points @ frame, l_max) * weights @ real_harmonics(points, l_max).T
    overlaps = rotation @ in_common_frame
    overlaps[:, index] *= 2
    return overlaps


def own_overlaps(positions: Floats, l_max: int) -> Floats:
    """Γ^lm_aa, (n_multipoles, n). The response 3 (1 + cos θ)²/4 holds no multipole beyond l = 2."""
    degree, _ = degrees_and_orders(l_max)
    return real_harmonics(positions, l_max) * np.array([1, 1 / 2, 1 / 10, 0])[np.minimum(degree, 3), None]


def _pair_frame_overlaps(separation: Floats, l_max: int) -> Floats:
    """Γ^lm for m ≥ 0 without the pulsar term, with one pulsar at the pole and the other at zero azimuth.

    With x and y the cosines from Ω to the pulsars and c that between them, the sum over polarisations is
    (c − x y)² / [2 (1 − x)(1 − y)] − (1 + x)(1 + y) / 4. Its integral over the azimuth is elementary.
    """
    nodes, weights = np.polynomial.legendre.leggauss(POLAR_NODES + 2 * l_max)
    nodes, weights = (nodes + 1) / 2, weights / 2
    zeta = np.clip(separation, 1e-9, np.pi - 1e-9)[:, None]
    # The integrand has a kink at θ = ζ. Beyond it the nodes crowd towards ζ, for the sake of close pairs.
    theta = np.hstack([zeta * nodes, zeta + (np.pi - zeta) * nodes**2])
    measure = np.hstack([zeta * weights, (np.pi - zeta) * 2 * nodes * weights]) * np.sin(theta)
    x, c, sines = np.cos(theta), np.cos(zeta), np.sin(theta) * np.sin(zeta)
    from_pole = 4 * np.sin(theta / 2) ** 2  # 2 (1 − x)
    ratio = np.tan(np.minimum(theta, zeta) / 2) / np.tan(np.maximum(theta, zeta) / 2)
    kernel = np.abs(x - c) * ratio ** np.arange(l_max + 2)[:, None, None] / from_pole
    kernel[0] += (2 * x * (c - x) + x**2 * (1 - c * x)) / from_pole - (1 + x) * (1 + c * x) / 4
    kernel[1] -= sines * (x**2 / from_pole + (1 + x) / 4) / 2
    _, order = degrees_and_orders(l_max)
    return 0.75 * np.sum(_polar_parts(theta, l_max) * kernel[np.abs(order)] * measure, axis=-1)


def _polar_parts(theta: Floats, l_max: int) -> Floats:
    """Each Y_lm without its sine or cosine of the azimuth, (n_multipoles, ...)."""
    from scipy.special import sph_legendre_p_all  # the registry imports this module, and must start quickly

    degree, order = degrees_and_orders(l_max)
    parts = sph_legendre_p_all(l_max, l_max, theta)[0][degree, np.abs(order)]
    parts[order != 0] *= np.sqrt(2)
    return parts


def _sphere_rule(l_max: int) -> tuple[Floats, Floats]:
    """Points and weights that integrate the product of two multipoles exactly."""
    heights, weights = np.polynomial.legendre.leggauss(l_max + 1)
    count = 2 * l_max + 1
    z, azimuth = np.repeat(heights, count), np.tile(np.arange(count) * 2 * np.pi / count, l_max + 1)
    radius = np.sqrt(1 - z**2)
    points = np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), z])
    return points, np.repeat(weights, count) * 2 * np.pi / count
