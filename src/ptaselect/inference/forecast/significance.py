"""The optimal statistic's S/N over realizations, and the chance that it is significant.

With whitened data y, S/N = yᵀ X y / √(2 tr X²). Under CURN y has the covariance I, and under Hellings-Downs
I + X. So S/N is a weighted sum of χ² variables either way, with tails that are far from normal for few pairs.
"nσ" is the S/N that CURN alone passes as rarely as a normal variable passes n. Tails come from the
saddlepoint approximation, in the form of Barndorff-Nielsen's r*.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ptaselect.inference.forecast.signal_modes import Modes, correlated
from ptaselect.model.units import Floats

SIGMAS = (3, 5)
#: The weakest modes, which hold this share of the information, are left out.
TOLERANCE = 1e-4


@dataclass(frozen=True, kw_only=True)
class Prospect:
    """For data that hold the background, over realizations and over the modes' draws."""

    snr: float = 0.0
    snr_spread: float = 0.0
    chance_3_sigma: float = 0.0
    chance_5_sigma: float = 0.0


def prospect(modes: Modes) -> Prospect:
    if len(modes) < 2 or not modes.pair_information().any():
        return Prospect()
    figures = []
    for draw in modes.draws():
        reduced = draw.strongest(TOLERANCE)
        values = np.linalg.eigvalsh(correlated(reduced.whitened(), reduced.overlap)).ravel()
        null = values / np.sqrt(2 * values @ values)
        signal = null * (1 + values)
        passing = (scipy.special.ndtr(-sigma_at(signal, threshold(null, sigma))) for sigma in SIGMAS)
        figures.append((null @ values, 2 * signal @ signal, *passing))
    means, variances, past_3, past_5 = np.transpose(figures)
    return Prospect(
        snr=float(means.mean()),
        snr_spread=float(np.sqrt(variances.mean() + means.var())),
        chance_3_sigma=float(past_3.mean()),
        chance_5_sigma=float(past_5.mean()),
    )


def threshold(weights: Floats, sigma: float) -> float:
    """The value that Σ weights χ²₁ passes as often as a normal variable passes `sigma` > 0."""
    tilt = scipy.optimize.brentq(lambda s: _saddlepoint(weights, s)[1] - sigma, *_tilts(weights), rtol=1e-10)
    return _saddlepoint(weights, tilt)[0]


def sigma_at(weights: Floats, value: float) -> float:
    """The inverse of `threshold`, on either side of the mean."""
    tilt = scipy.optimize.brentq(lambda s: _saddlepoint(weights, s)[0] - value, *_tilts(weights), rtol=1e-10)
    return _saddlepoint(weights, tilt)[1]


def _tilts(weights: Floats) -> tuple[float, float]:
    """The range of the cumulant generating function. X has no trace, so there are weights of both signs."""
    return (1 - 1e-9) / (2 * weights.min()), (1 - 1e-9) / (2 * weights.max())


def _saddlepoint(weights: Floats, tilt: float) -> tuple[float, float]:
    """The value whose saddlepoint is `tilt`, and its r*."""
    least = 1e-3 / np.linalg.norm(weights)  # at the mean, r* is 0/0
    value = float(np.sum(weights / (1 - 2 * tilt * weights)))
    tilt = tilt if abs(tilt) > least else least
    tilted = weights / (1 - 2 * tilt * weights)
    root = np.sign(tilt) * np.sqrt(np.sum(2 * tilt * tilted + np.log1p(-2 * tilt * weights)))
    return value, float(root + np.log(tilt * np.sqrt(2 * tilted @ tilted) / root) / root)
