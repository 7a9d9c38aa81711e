"""Ranking by expected evidence: the subset with the highest E[ln Λ] of Hellings-Downs over its rival."""

import heapq
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import chain

import numpy as np

from ptaselect.errors import InputError
from ptaselect.inference.forecast.expectation import check_test, expected_ratio, prefix_ratios, ratio_bound
from ptaselect.inference.forecast.signal_modes import Modes
from ptaselect.model.units import Floats, Ints
from ptaselect.ranking.budget import affordable_count, checked_costs
from ptaselect.ranking.exchange import Search, Subsets
from ptaselect.ranking.expected import OBJECTIVES
from ptaselect.ranking.problem import Candidates, Ranking, Request

#: The search leaves out the weakest modes, which hold this share of the information. Scores use all modes.
SEARCH_TOLERANCE = 1e-2
#: After the best start, others are refined for this many scorings of all candidates, over the cost of one:
#: an overhead plus the entries of all candidates' blocks, which count double for a subset of 25.
EFFORT, OVERHEAD = 3.5e6, 6000
#: The most entries of a subset's K or K⁻¹. Up to three copies are held, of 1 GB each.
MAX_ENTRIES = 11_200**2
NAMES = {
    "curn": "expected ln Λ against CURN",
    "systematics": "expected ln Λ against CURN + monopole + dipole",
}

#: Gives the subsets that other methods choose for a request.
Rivals = Callable[[Candidates, Request], Iterable[Ints]]


def rank_evidence(
    candidates: Candidates, request: Request, rivals: Rivals, test: str | None = None
) -> Ranking:
    """Maximise E[ln Λ] for the request's test, or for `test`.

    With a size or a budget, the result is the best subset found, in greedy order, and it is worth at least as
    much as each subset of `rivals`. Otherwise it is the greedy order, as far as the target needs.
    """
    request = replace(request, test=test or request.test, start=request.start[: request.size])
    check_test(request.test)
    modes, lots = candidates.evidence_modes(request.background), candidates.lots(request.seed)
    size = min(request.size or len(modes), len(modes))
    if request.budget is not None:
        size = min(
            size, affordable_count(np.sort(checked_costs(candidates.pulsars, request)), request.budget)
        )
    greedy = request.budget is None and size == len(modes)
    if not greedy or request.target is None:
        _check_room(modes, size)
    whole = candidates.remembered(
        ("expected ratio", request.background, request.test), lambda: expected_ratio(modes, request.test)
    )
    if greedy:
        goal = np.inf if request.target is None else request.target * whole
        order = _greedy_order(modes, lots, request.start, request.test, goal)
    else:
        members = np.array(_best_subset(candidates, request, lots, rivals))
        start = tuple(members.tolist().index(index) for index in request.start)
        order = members[_greedy_order(modes.subset(members), lots[members], start, request.test)]
    score = prefix_ratios(modes.subset(order), request.test)
    fraction = np.minimum(score / (whole or np.inf), 1)
    if len(order) == len(modes) and whole:
        fraction[-1] = 1
    return Ranking(order, score, lambda: fraction, NAMES[request.test], NAMES[request.test])


def _check_room(modes: Modes, count: int) -> None:
    most = int(np.sqrt(MAX_ENTRIES / len(modes.power))) // modes.width
    if count > most:
        raise InputError(
            f"the evidence method can choose at most {most} of these pulsars; ask for fewer by size"
        )


def _greedy_order(
    modes: Modes, lots: Floats, start: tuple[int, ...], test: str, goal: float = np.inf
) -> Ints:
    """Grow from `start` until no pulsar is left or E[ln Λ] reaches `goal`."""
    objective = OBJECTIVES[test](modes.strongest(SEARCH_TOLERANCE))
    members = list(start)
    for grown in Search(objective, lots, start, len(modes)).growth(list(start)):
        members = grown
        _check_room(modes, len(members))
        near = objective.value(members) >= goal * modes.n_draws
        if near and expected_ratio(modes.subset(members), test, exact=True) >= goal:
            break
    return np.array(members)


def _best_subset(candidates: Candidates, request: Request, lots: Floats, rivals: Rivals) -> list[int]:
    """Refine the greedy subset and the rivals', the best first. Exact values decide between the results."""
    modes = candidates.evidence_modes(request.background)
    costs = None if request.budget is None else checked_costs(candidates.pulsars, request)
    budget = np.inf if request.budget is None else request.budget
    reduced = modes.strongest(SEARCH_TOLERANCE)
    search = Search(
        OBJECTIVES[request.test](reduced), lots, request.start, request.size or len(modes), costs, budget
    )
    values: dict[frozenset[int], float] = {}

    def exact(members: list[int]) -> float:
        key = frozenset(members)
        if key not in values:
            values[key] = expected_ratio(modes.subset(members), request.test, exact=True)
        # Rounded, so that subsets of equal worth keep their order however the sky is turned.
        return float(f"{values[key]:.9e}")

    starts = [search.filled(list(request.start))]
    if costs is not None:
        starts.append(search.filled(list(request.start), per_cost=True))
    starts += [order.tolist() for order in rivals(candidates, replace(request, target=None)) if len(order)]
    ranked = _best_first(starts, exact, lambda members: ratio_bound(modes.subset(members)))
    first = next(ranked)
    effort = EFFORT / (OVERHEAD + reduced.basis.size * (1 + len(first) / 25))
    return max([search.optimum(chain([first], ranked), effort), first], key=exact)


def _best_first(
    subsets: list[list[int]], value: Callable[[list[int]], float], bound: Callable[[list[int]], float]
) -> Subsets:
    """The subsets by falling value, which is found only when a subset's upper bound leads."""
    # The margin is far above the rounding of either, so that equal subsets keep their order.
    queue = sorted((-bound(members) * (1 + 1e-6), place, False) for place, members in enumerate(subsets))
    while queue:
        _, place, is_known = heapq.heappop(queue)
        if is_known:
            yield subsets[place]
        else:
            heapq.heappush(queue, (-value(subsets[place]), place, True))
