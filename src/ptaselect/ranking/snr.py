"""SNR maximisation (section 2.3.1)."""

import numpy as np

from ptaselect.model.snr import PairTerms
from ptaselect.model.units import Floats, Ints
from ptaselect.ranking.greedy import fill, grow
from ptaselect.ranking.problem import Candidates, Ranking, Request


class SnrSquared:
    """A subset's SNR², from the pair terms of Eq. (9) or (10)."""

    def __init__(self, terms: PairTerms) -> None:
        self._terms = terms
        self.value = 0.0
        self._gain = np.zeros(len(terms))

    def with_each(self) -> Floats:
        """ln of the factor by which each candidate raises it, or of the first pair's term."""
        with np.errstate(divide="ignore"):
            return np.log1p(self._gain / self.value) if self.value else np.log(self._gain)

    def add(self, index: int) -> None:
        self.value += self._gain[index]
        self._gain += self._terms.row(index)


def snr_share(terms: PairTerms, order: Ints) -> Floats:
    """The SNR of each prefix of `order`, over the whole array's. It is 0 where the array has no pair."""
    snr = terms.prefix_snr(order)
    whole = snr[-1] if len(order) == len(terms) else terms.whole_snr
    return np.minimum(snr / (whole or np.inf), 1)


def with_snr_b_share(
    candidates: Candidates, request: Request, order: Ints, score: Floats, score_name: str
) -> Ranking:
    """The ranking of a method whose score is no share of anything, with SNR_B as its figure of merit."""
    terms = candidates.snr.squared(request.background, "b")
    return Ranking(order, score, lambda: snr_share(terms, order), score_name, "SNR_B")


def rank_snr(candidates: Candidates, request: Request, statistic: str) -> Ranking:
    """Maximise SNR_A or SNR_B. One pulsar has no pair, so the first is that of the highest self-SNR."""
    terms = candidates.snr.squared(request.background, statistic)
    lots = candidates.lots(request.seed)
    start = fill(request.start, 1, candidates.snr.self_snr(request.background), lots)
    order, _ = grow(SnrSquared(terms), start, request.size, lots)
    name = f"SNR_{statistic.upper()}"
    return Ranking(order, terms.prefix_snr(order), lambda: snr_share(terms, order), name, name)
