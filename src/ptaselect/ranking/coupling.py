"""The Coupling Matrix method (section 2.3.2) and its variants in Appendix A."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ptaselect.model.units import Floats
from ptaselect.ranking.eigenvalue_ratio import EigenvalueRatio
from ptaselect.ranking.greedy import Score, fill, grow
from ptaselect.ranking.problem import Candidates, Ranking, Request
from ptaselect.ranking.snr import with_snr_b_share

#: The coupling matrix of l = 0, 1, 2 is singular for fewer pulsars.
FIXED_PULSARS = 3


class Factor(Score, Protocol):
    """A score whose `with_each` is ln of the factor by which `value` would grow, or of the value from 0."""

    value: float


class Product:
    """The product of some factors, and its value at each size so far."""

    def __init__(self, factors: Sequence[Factor]) -> None:
        self._factors = factors
        self.values: list[float] = []

    def with_each(self) -> Floats:
        return np.sum([factor.with_each() for factor in self._factors], axis=0)

    def add(self, index: int) -> None:
        for factor in self._factors:
            factor.add(index)
        self.values.append(math.prod(factor.value for factor in self._factors))


class NewestWeight:
    """Π_a w_a. Its value is the newest member's factor alone, since the whole would underflow."""

    def __init__(self, weights: Floats) -> None:
        self._weights, self.value = weights, 1.0

    def with_each(self) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self._weights)

    def add(self, index: int) -> None:
        self.value = self._weights[index]


def relative_self_snr(candidates: Candidates, request: Request) -> Floats:
    """Each pulsar's self-term SNR_A, over the highest."""
    snr = candidates.snr.self_snr(request.background)
    return snr / snr.max()


def weighted_ratio(candidates: Candidates, request: Request, power: float) -> EigenvalueRatio:
    """δ_λ for the weights SNR_A ** power of Eq. (13)."""
    weights = relative_self_snr(candidates, request) ** power
    return EigenvalueRatio(candidates.positions, weights, request.coupling_form)


def rank_after_three(
    candidates: Candidates, request: Request, factors: list[Factor], score_name: str
) -> Ranking:
    """Fix the first three pulsars by self-SNR, then maximise the product of the factors."""
    lots = candidates.lots(request.seed)
    start = fill(request.start, FIXED_PULSARS, relative_self_snr(candidates, request), lots)
    product = Product(factors)
    order, _ = grow(product, start, request.size, lots)
    return with_snr_b_share(candidates, request, order, np.array(product.values), score_name)


def rank_coupling(candidates: Candidates, request: Request, power: float | None = None) -> Ranking:
    """Maximise δ_λ, with the request's weights or those of another `power`."""
    ratio = weighted_ratio(candidates, request, request.weight_power if power is None else power)
    return rank_after_three(candidates, request, [ratio], "eigenvalue ratio")


def rank_coupling_product(candidates: Candidates, request: Request) -> Ranking:
    """Maximise δ_λ(w = 1) Π_a SNR_A of Appendix A."""
    ratio, weight = (
        weighted_ratio(candidates, request, 0),
        NewestWeight(relative_self_snr(candidates, request)),
    )
    return rank_after_three(candidates, request, [ratio, weight], "eigenvalue ratio × relative self-SNR")
