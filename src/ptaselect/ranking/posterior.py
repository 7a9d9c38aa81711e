"""Selection under uncertain noise: one ranking for each draw from a posterior."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ptaselect.model.units import Floats, Ints
from ptaselect.ranking.budget import affordable
from ptaselect.ranking.cgw import THRESHOLD
from ptaselect.ranking.problem import Candidates, Ranking, Request
from ptaselect.ranking.registry import run


@dataclass(frozen=True, eq=False, kw_only=True)
class Consensus:
    """What the draws' rankings have in common. The arrays of size n follow the draws' order of pulsars."""

    order: Ints  #: (n,) indices: the most often selected first, and among equals the better mean place
    probability: Floats  #: (n,) the share of draws that select each pulsar
    error: Floats  #: (n,) the Monte Carlo error of `probability`, for independent draws
    mean_place: Floats  #: (n,) counted from 1, over the draws that select the pulsar; NaN if none does
    fractions: Floats  #: (n_draws,) the share of its figure of merit that each draw's own selection holds


def rank_draws(draws: Iterable[tuple[Candidates, Request]], method: str) -> Consensus:
    """Rank one or more draws of the same pulsars' noise, holding one at a time."""
    orders, fractions = [], []
    for candidates, request in draws:
        ranking = run(method, candidates, request)
        orders.append(ranking.order)
        fractions.append(ranking.fraction[-1])
    lots = candidates.lots(request.seed, request.by_data_set)
    places = np.zeros((len(orders), len(lots)))
    for row, order in zip(places, orders, strict=True):
        row[order] = np.arange(1, len(order) + 1)
    counts = np.count_nonzero(places, axis=0)
    mean_place = np.divide(places.sum(axis=0), counts, out=np.full(len(lots), np.nan), where=counts > 0)
    return Consensus(
        order=np.lexsort((-lots, mean_place, -counts)),
        probability=counts / len(orders),
        error=binomial_error(counts, len(orders)),
        mean_place=mean_place,
        fractions=np.array(fractions),
    )


def agreed_ranking(consensus: Consensus, method: str, median: Candidates, request: Request) -> Ranking:
    """The most often selected pulsars within the request's limits, scored on the `median` noise."""
    order, spent = [], 0.0
    for index in consensus.order[: np.count_nonzero(consensus.probability)].tolist():
        cost = request.costs[index] if request.costs else 0
        if request.budget is None or affordable(spent + cost, request.budget):
            order.append(index)
            spent += cost
    start = tuple(order[: request.size])
    ranking = run(method, median, replace(request, start=start, size=len(start), target=None, budget=None))
    is_union = request.size is None and request.budget is None  # cgw's, if there is no target either
    if target := request.target or (THRESHOLD if is_union else None):
        return ranking.first(max(ranking.needed_for(target), len(request.start)))
    return ranking


def binomial_error(counts: Ints, total: int) -> Floats:
    """Half the width of Wilson's one-sigma interval. Unlike √(p(1 − p)/n), it is not zero at p = 0 or 1."""
    return np.sqrt(counts * (total - counts) / total + 0.25) / (total + 1)
