"""Whether chains have converged: the rank-normalised split R-hat and effective sample size.

The definitions are those of Vehtari et al. (2021), Bayesian Analysis 16, 667.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ptaselect.model.units import Floats


@dataclass(frozen=True)
class Convergence:
    """The worst values over all parameters."""

    r_hat: float
    effective_samples: float

    def meets(self, goal: "Convergence") -> bool:
        return self.r_hat <= goal.r_hat and self.effective_samples >= goal.effective_samples


def r_hat_and_size(draws: Floats) -> tuple[Floats, Floats]:
    """Each one's R-hat and bulk effective sample size, for draws (n, n_chains, n_free_parameters)."""
    length = len(draws) // 2
    halves = np.concatenate([draws[:length], draws[-length:]], axis=1).T  # (parameter, chain, draw)
    total = halves[0].size
    flat = halves.reshape(len(halves), total)
    ranks = np.array(
        [
            (ordered.searchsorted(row) + ordered.searchsorted(row, "right") + 1) / 2
            for row, ordered in zip(flat, np.sort(flat), strict=True)
        ]
    )
    normal = scipy.special.ndtri((ranks - 3 / 8) / (total + 1 / 4)).reshape(halves.shape)
    means = normal.mean(axis=2, keepdims=True)
    power = np.mean(np.abs(np.fft.rfft(normal - means, 2 * length)) ** 2, axis=1)
    covariance = np.fft.irfft(power)[:, :length] / length
    within = np.maximum(covariance[:, :1] * length / (length - 1), 1e-12)
    pooled = np.maximum(covariance[:, :1] + means.var(axis=1, ddof=1), 1e-6)
    correlation = 1 - (within - covariance) / pooled
    # Geyer's estimate: the sums of neighbouring lags, for as long as they are positive and fall.
    pairs = correlation[:, : length // 2 * 2].reshape(len(halves), -1, 2).sum(axis=2)
    time = 2 * np.maximum(np.minimum.accumulate(pairs, axis=1), 0).sum(axis=1) - 1
    return np.sqrt(pooled / within)[:, 0], total / np.maximum(time, 1)
