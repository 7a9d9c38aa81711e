"""The generalised χ² distribution: that of Q = Σ λ_k χ²₁, for weights λ of both signs.

With K the cumulant generating function and φ(s) = K(s) − s x − ln s, P(Q > x) = ∫ exp φ ds / 2πi along any
path that rises between the pole at 0 and the branch point at 1 / (2 max λ). On the path of steepest descent φ
is real, and falls from the saddlepoint as τ²/2. Nothing cancels there, so the result keeps its relative
precision however small it is.
"""

import numpy as np
import scipy

from ptaselect.model.units import Floats

#: The trapezium rule's step in τ, and the share of the sum below which its terms end.
STEP, NEGLIGIBLE = 0.2, 1e-10


def log_tail(weights: Floats, value: float) -> float:
    """ln P(Q > value)."""
    if value < weights.sum():
        return float(np.log1p(-np.exp(_log_upper(-weights, -value))))
    return _log_upper(weights, value)


def gaussian_sigma(log_p: float) -> float:
    """The value that a unit normal passes with the probability exp(log_p)."""
    return float(-scipy.special.ndtri_exp(min(log_p, -1e-300)))


def _log_upper(weights: Floats, value: float) -> float:
    edge = 1 / (2 * weights.max())
    saddle = scipy.optimize.brentq(
        lambda s: np.sum(weights / (1 - 2 * s * weights)) - value - 1 / s,
        1e-12 * edge,
        (1 - 1e-14) * edge,
        xtol=1e-15 * edge,
    )
    # At s = saddle + z, φ has risen by − z x − Σ powers ln(1 − rates z).
    rates = np.append(2 * weights / (1 - 2 * saddle * weights), -1 / saddle)
    powers = np.append(np.full(len(weights), 0.5), 1)
    z, velocity, tau = 0j, 1j / np.sqrt(powers @ rates**2), 0.0
    term = total = velocity.imag / 2
    while abs(term) > NEGLIGIBLE * total:
        tau, step = tau + STEP, STEP * velocity
        for _ in range(100):  # Newton's method, which must stay above the real axis
            z += step * min(1, 0.9 * z.imag / -step.imag) if step.imag < 0 else step
            real, imaginary = 1 - z.real * rates, -z.imag * rates
            squares = real**2 + imaginary**2
            rise = -z * value - complex(powers @ np.log(squares) / 2, powers @ np.arctan2(imaginary, real))
            scaled = powers * rates / squares
            slope = complex(scaled @ real, -scaled @ imaginary) - value
            step = -(rise + tau**2 / 2) / slope
            if abs(step * slope) < 1e-9 * (1 + abs(z * value)):
                break
        velocity = -tau / slope
        total += (term := np.exp(-(tau**2) / 2) * velocity.imag)
    at_saddle = -np.log1p(-2 * saddle * weights).sum() / 2 - saddle * value
    return float(at_saddle + np.log(total * STEP / (np.pi * saddle)))
