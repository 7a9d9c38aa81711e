"""Ranking for continuous waves (section 2.4)."""

import numpy as np

from ptaselect.model.continuous import BAND, normalised_snr_squared
from ptaselect.model.units import Floats
from ptaselect.ranking.greedy import descending
from ptaselect.ranking.problem import Candidates, Ranking, Request

#: The paper's threshold on the cumulative SNR².
THRESHOLD = 0.95
#: Sums of shares that are this close differ only by rounding.
SUM_ROUNDING = 1e-13


def entry_thresholds(shares: Floats, lots: Floats) -> Floats:
    """The threshold above which each pulsar is on some frequency's list, from Eq. (21)'s shares."""
    entry = np.ones(len(shares))
    for column in shares.T:
        order = descending(column, lots)
        entry[order] = np.minimum(entry[order], np.cumsum(column[order]) - column[order])
    return entry


def rank_shares(shares: Floats, start: tuple[int, ...], lots: Floats) -> Ranking:
    """The order in which pulsars join the union of the frequencies' lists as the threshold rises."""
    entry, mean = entry_thresholds(shares, lots), shares.mean(axis=1)
    place_by_mean = np.argsort(descending(mean, lots)).astype(float)
    rest = [index for index in descending(-entry, -place_by_mean, SUM_ROUNDING) if index not in start]
    order = np.array([*start, *rest])
    fraction = np.minimum(np.cumsum(mean[order]), 1)
    # A prefix holds the whole union up to the threshold at which the next pulsar would join it.
    level = np.minimum.accumulate(np.append(entry[order][1:], 1)[::-1])[::-1]
    is_band = shares.shape[1] > 1
    return Ranking(
        order, mean[order], lambda: fraction, "share of SNR²", "CGW SNR²", level if is_band else None
    )


def rank_cgw(candidates: Candidates, request: Request) -> Ranking:
    """Rank at one frequency, or over the band. With no size or target, the band gives the 95% union."""
    frequencies = BAND if request.frequency is None else np.array([request.frequency])
    shares = normalised_snr_squared(candidates.totals, frequencies)
    ranking = rank_shares(shares, request.start, candidates.lots(request.seed))
    if request.frequency is None and request.size is None and request.target is None:
        return ranking.first(max(ranking.needed_for(THRESHOLD), len(request.start)))
    return ranking.first(request.size or len(candidates))
