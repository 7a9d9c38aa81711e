"""How often CURN alone would give an optimal statistic's S/N.

At one draw of the noise the S/N is yᵀ X y / √(2 tr X²), for the X of `correlations`. Under CURN y is unit
normal, so the S/N is Σ λ_k χ²₁, where the λ are X's eigenvalues, scaled so that 2 Σ λ² = 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ptaselect.cores import Mapper
from ptaselect.inference.chi_squared import log_tail
from ptaselect.inference.fit.bridge import jackknife, log_average
from ptaselect.inference.fit.correlations import Whitened, distinct_overlap
from ptaselect.inference.lapack import eigenvalues
from ptaselect.model.units import Floats

#: The average over the noise finds the eigenvalues of so many draws; of fewer, where that is more work than
#: one matrix of the order `MOST_ORDER`.
MOST_EXACT, FEWEST_EXACT, MOST_ORDER = 12, 2, 2000
#: The density is given in so many bins, from the S/N `LOWEST` to beyond the observed one.
BINS, LOWEST, HIGHEST = 48, -5.0, 30.0


@dataclass(frozen=True, eq=False)
class Null:
    """The S/N's distribution under CURN, at one draw of the noise."""

    whitened: Whitened
    positions: Floats

    @cached_property
    def weights(self) -> Floats:
        """λ."""
        matrix = self.whitened.correlated(distinct_overlap(self.positions))
        values = eigenvalues(matrix).astype(float)
        return values / np.sqrt(2 * values @ values)

    def log_p(self, snr: float) -> float:
        return log_tail(self.weights, snr)

    def density(self, edges: Floats) -> Floats:
        """The mean density in each bin."""
        return -np.diff(np.exp([self.log_p(edge) for edge in edges])) / np.diff(edges)


def bin_edges(snr: float) -> Floats:
    return np.linspace(np.clip(snr - 1, -HIGHEST, LOWEST), np.clip(snr + 2, 6, HIGHEST), BINS + 1)


def averaged_p(
    median: Null, at: Callable[[int], Whitened], snrs: Floats, log_weights: Floats, mapper: Mapper
) -> tuple[float, float]:
    """The mean over the draws of each one's own p-value, and its standard error.

    Every draw's S/N is first held against the `median` distribution. A few draws, picked by their parts in
    that mean, then say by how much their own distributions change it. `log_weights` are a `Bridge`'s.
    """
    nodes = np.unique(np.quantile(snrs, np.linspace(0, 1, 9) ** 2))
    rough = np.interp(snrs, nodes, [median.log_p(node) for node in nodes])
    log_mean, log_error = jackknife(log_average(rough, log_weights))
    count = int(np.clip((MOST_ORDER / len(median.weights)) ** 3, FEWEST_EXACT, MOST_EXACT))
    order = np.argsort(snrs)
    parts = np.cumsum(scipy.special.softmax(log_weights[0] + rough)[order])
    picked = order[np.searchsorted(parts, (np.arange(count) + 0.5) / count)].tolist()
    exact = mapper(lambda index: Null(at(index), median.positions).log_p(float(snrs[index])), picked)
    shares = count * scipy.special.softmax(exact - rough[picked])
    value = np.exp(min(log_mean + scipy.special.logsumexp(exact - rough[picked], b=1 / count), 0))
    return float(value), float(value * np.hypot(log_error, shares.std(ddof=1) / np.sqrt(count)))
