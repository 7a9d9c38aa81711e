"""Ranking for continuous waves (section 2.4): from anywhere on the sky, or from named sources."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from itertools import chain

import numpy as np

from ptaselect.model.continuous import BAND, normalised_snr_squared
from ptaselect.model.data_sets import joined
from ptaselect.model.noise import InverseNoise
from ptaselect.model.pulsar import COMMON
from ptaselect.model.units import Floats
from ptaselect.ranking.cover import fairest, fewest
from ptaselect.ranking.greedy import descending
from ptaselect.ranking.problem import Candidates, Ranking, Request, units_of
from ptaselect.ranking.search import Goal

#: The paper's threshold on the cumulative SNR².
THRESHOLD = 0.95
#: Sums of shares that are this close differ only by rounding.
SUM_ROUNDING = 1e-13
SCORE, MERIT = "share of SNR²", "CGW SNR²"
#: With a table of sources.
MEAN_SCORE, WORST_MERIT = "mean share of SNR²", "SNR² of the source that is served worst"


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
    return Ranking(order, mean[order], lambda: fraction, SCORE, MERIT, level if is_band else None)


def rank_cgw(candidates: Candidates, request: Request) -> Ranking:
    """Rank at one frequency, or over the band. With no size or target, the band gives the 95% union."""
    shares, lots = wave_shares(candidates, request), candidates.lots(request.seed)
    if request.sources:
        return _serving_all(shares, request, lots)
    ranking = rank_shares(shares, request.start, lots)
    if request.frequency is None and request.size is None and request.target is None:
        return ranking.first(max(ranking.needed_for(THRESHOLD), len(request.start)))
    return ranking.first(request.size or len(candidates))


def wave_shares(candidates: Candidates, request: Request) -> Floats:
    """Each pulsar's share of ρ², (n_pulsars, n), at each frequency or for each source."""
    named = request.sources or ((request.source,) if request.source else ())
    directions = np.array([source.direction for source in named]) if named else None
    return normalised_snr_squared(candidates.totals, _frequencies(request), directions)


def _serving_all(shares: Floats, request: Request, lots: Floats) -> Ranking:
    """The smallest set that gives every source the target; or, within the size, the best for the worst."""
    size, start = min(request.size or len(shares), len(shares)), request.start
    members: list[int] = []
    if request.target or not request.size:
        members, is_proved = fewest(shares, request.target or THRESHOLD, start)
    if not 0 < len(members) <= size:
        members, is_proved = fairest(shares, size, start[:size])
    mean = shares.mean(axis=1)
    order = np.array([*start, *(i for i in descending(mean, lots) if i in members and i not in start)])[:size]
    worst = np.minimum(np.cumsum(shares[order], axis=0).min(axis=1), 1)
    caveat = None if is_proved else "the search among the subsets was cut short, so a better one may exist"
    return Ranking(order, mean[order], lambda: worst, MEAN_SCORE, WORST_MERIT, caveat=caveat)


class WaveShare(Goal):
    """A subset's share of the whole array's SNR²: the mean over frequencies, or the least over sources.

    It is its own objective.
    """

    whole = 1.0

    def __init__(self, candidates: Candidates, request: Request) -> None:
        frequencies, pulsars, self.objective = _frequencies(request), candidates.totals, self
        own = [units_of([pulsar], request.by_data_set) for pulsar in pulsars]
        self._owner, parts = np.repeat(range(len(own)), list(map(len, own))).tolist(), list(chain(*own))
        self.merit_name, self.score_name = (WORST_MERIT,) * 2 if request.sources else (MERIT, SCORE)
        self._reduced = np.min if request.sources else np.mean
        shares = wave_shares(candidates, request)

        @cache
        def share(owner: int, members: frozenset[int]) -> Floats:
            """Of some of one pulsar's data sets."""
            if len(members) in (0, len(own[owner])):
                return shares[owner] * bool(members)
            pulsar = joined([parts[index] for index in sorted(members)])
            common = tuple(process for process in pulsars[owner].processes if process.name == COMMON)
            part, whole = (
                InverseNoise(each).sinusoid_response(frequencies)
                for each in (replace(pulsar, processes=pulsar.processes + common), pulsars[owner])
            )
            return shares[owner] * part / np.maximum(whole, np.finfo(float).tiny)

        self._share = share

    def _toggled(self, members: list[int], indices: Iterable[int]) -> Floats:
        """The value if each of these joins the members, or leaves them."""
        groups: dict[int, frozenset[int]] = defaultdict(frozenset)
        for index in members:
            groups[self._owner[index]] |= {index}
        owners = ((self._owner[index], index) for index in indices)
        changes = [self._share(a, groups[a] ^ {index}) - self._share(a, groups[a]) for a, index in owners]
        return self._reduced(sum(self._share(*group) for group in groups.items()) + np.array(changes), axis=1)

    def value(self, members: list[int]) -> float:
        return float(self._toggled(members[1:], members[:1])[0]) if members else 0.0

    def prefix_values(self, order: list[int]) -> Floats:
        return np.array([self.value(order[:size]) for size in range(1, len(order) + 1)])

    def opening(self) -> Floats:
        return self.with_each([])

    def with_each(self, members: list[int], leaving: int | None = None) -> Floats:
        return self._toggled([index for index in members if index != leaving], range(len(self._owner)))

    def without_each(self, members: list[int]) -> Floats:
        return self._toggled(members, members)


def _frequencies(request: Request) -> Floats:
    if request.sources:
        return np.array([source.frequency for source in request.sources])
    return BAND if request.frequency is None else np.array([request.frequency])
