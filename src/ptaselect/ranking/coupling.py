"""The Coupling Matrix method (section 2.3.2) and its variants in Appendix A."""

import numpy as np

from ptaselect.model.units import Floats
from ptaselect.ranking.greedy import Score, fill, grow
from ptaselect.ranking.problem import Candidates, Ranking, Request
from ptaselect.ranking.snr import with_snr_b_share

#: The coupling matrix of l = 0, 1, 2 is singular for fewer pulsars.
FIXED_PULSARS = 3
#: A smaller eigenvalue ratio is rounding noise, and counts as zero.
SINGULAR_RATIO = 1e-13


def legendre_products(cosine: Floats) -> Floats:
    """P_l P_l' for l, l' = 0, 1, 2, (n, 3, 3)."""
    legendre = np.polynomial.legendre.legvander(cosine, 2)
    return legendre[:, :, None] * legendre[:, None, :]


def mean_harmonics(positions: Floats) -> Floats:
    """The real spherical harmonics of l = 0, 1, 2, averaged over m, (n, 3)."""
    x, y, z = positions.T
    dipole = np.sqrt(3) * (x + y + z)
    quadrupole = np.sqrt(15) * (x * y + y * z + x * z + (x**2 - y**2) / 2) + np.sqrt(5) * (3 * z**2 - 1) / 2
    return np.stack([np.ones_like(x), dipole / 3, quadrupole / 5], axis=1) / np.sqrt(4 * np.pi)


class EigenvalueRatio:
    """δ_λ = λ_min / λ_max of a subset's coupling matrix M_ll'.

    The "printed" form is Eq. (14) as it stands, which changes when the sky is rotated. The "squared" form
    sums |K|² instead, and is proportional to Σ_ab w_a w_b P_l(cos θ_ab) P_l'(cos θ_ab).
    """

    def __init__(self, positions: Floats, weights: Floats, form: str = "squared") -> None:
        self._positions, self._weights, self._squared = positions, weights, form == "squared"
        self._matrix = np.zeros((3, 3))
        if self._squared:
            self._gain = weights[:, None, None] ** 2 * np.ones((3, 3))
        else:
            mean = mean_harmonics(positions)
            self._gain = weights[:, None, None] * mean[:, :, None] * mean[:, None, :]

    def with_each(self) -> Floats:
        values = np.linalg.eigvalsh(self._matrix + self._gain)
        ratio = values[:, 0] / np.maximum(values[:, -1], np.finfo(float).tiny)
        return np.where(ratio > SINGULAR_RATIO, ratio, 0.0)

    def add(self, index: int) -> None:
        self._matrix += self._gain[index]
        if self._squared:
            pair_weights = 2 * self._weights[index] * self._weights
            self._gain += pair_weights[:, None, None] * legendre_products(
                self._positions @ self._positions[index]
            )


class Product:
    """The product of two scores."""

    def __init__(self, first: Score, second: Score) -> None:
        self._first, self._second = first, second

    def with_each(self) -> Floats:
        return self._first.with_each() * self._second.with_each()

    def add(self, index: int) -> None:
        self._first.add(index)
        self._second.add(index)


class NewestWeight:
    """The candidate's own factor of Π_a w_a. The members' factors are common to all candidates."""

    def __init__(self, weights: Floats) -> None:
        self._weights = weights

    def with_each(self) -> Floats:
        return self._weights

    def add(self, index: int) -> None:
        """Members do not change a candidate's factor."""


def relative_self_snr(candidates: Candidates, request: Request) -> Floats:
    """Each pulsar's self-term SNR_A, over the highest."""
    snr = candidates.snr.self_snr(request.background)
    return snr / snr.max()


def weighted_ratio(candidates: Candidates, request: Request, power: float) -> EigenvalueRatio:
    """δ_λ for the weights SNR_A ** power of Eq. (13)."""
    weights = relative_self_snr(candidates, request) ** power
    return EigenvalueRatio(candidates.positions, weights, request.coupling_form)


def rank_after_three(candidates: Candidates, request: Request, score: Score, score_name: str) -> Ranking:
    """Fix the first three pulsars by self-SNR, then maximise `score`."""
    lots = candidates.lots(request.seed)
    start = fill(request.start, FIXED_PULSARS, relative_self_snr(candidates, request), lots)
    order, scores = grow(score, start, request.size, lots)
    return with_snr_b_share(candidates, request, order, scores, score_name)


def rank_coupling(candidates: Candidates, request: Request, power: float | None = None) -> Ranking:
    """Maximise δ_λ, with the request's weights or those of another `power`."""
    ratio = weighted_ratio(candidates, request, request.weight_power if power is None else power)
    return rank_after_three(candidates, request, ratio, "eigenvalue ratio")


def rank_coupling_product(candidates: Candidates, request: Request) -> Ranking:
    """Maximise δ_λ(w = 1) Π_a SNR_A of Appendix A."""
    score = Product(
        weighted_ratio(candidates, request, 0), NewestWeight(relative_self_snr(candidates, request))
    )
    return rank_after_three(candidates, request, score, "eigenvalue ratio × relative self-SNR")
