"""The best subset for any science goal. Sizes, targets, budgets and starting pulsars are handled here."""

import heapq
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from itertools import chain

import numpy as np

from ptaselect.model.units import Floats, Ints
from ptaselect.ranking.budget import affordable_count, checked_costs
from ptaselect.ranking.exchange import Objective, Search, Subsets
from ptaselect.ranking.problem import Candidates, Ranking, Request, units_of


class Goal(ABC):
    """A figure of merit of subsets of pulsars, or of data sets."""

    merit_name: str
    score_name: str  #: if it is another name, a step's score is what it adds to the merit
    objective: Objective  #: the figure as the search sees it, which may be approximate
    whole: float  #: of all the candidates

    @abstractmethod
    def prefix_values(self, order: list[int]) -> Floats:
        """The exact figure of the first 1, 2, ... of `order`."""

    def value(self, members: list[int]) -> float:
        """What decides between the subsets that the search finds."""
        return self.objective.value(members)

    def bound(self, members: list[int]) -> float:
        """An upper bound of `value`, which is quicker to find."""
        return self.value(members)

    def reaches(self, members: list[int], level: float) -> bool:
        return bool(self.prefix_values(members)[-1] >= level)

    def effort(self, size: int) -> float:
        """After the best start, others are refined for this many scorings of all candidates."""
        return 60

    def check_room(self, size: int) -> None:  # noqa: B027
        """Refuse a subset that would not fit in memory."""

    def growth(self, lots: Floats, start: tuple[int, ...], among: list[int] | None) -> Subsets:
        """The subset after each greedy addition to `start`, of all candidates or of those `among`."""
        barred = [index for index in range(len(lots)) if among is not None and index not in among]
        return Search(self.objective, lots, start, len(lots)).growth(list(start), barred=barred)


def best_ranking(
    goal: Goal, candidates: Candidates, request: Request, rivals: Iterable[Ints] = ()
) -> Ranking:
    """With a size or a budget, the best subset found, in greedy order; it is worth at least each of `rivals`.

    Otherwise it is the greedy order, as far as the target needs.
    """
    units, lots = (
        units_of(candidates.pulsars, request.by_data_set),
        candidates.lots(request.seed, request.by_data_set),
    )
    start, size = request.start[: request.size], min(request.size or len(units), len(units))
    costs = None if request.budget is None else checked_costs(units, request)
    budget, members = np.inf if request.budget is None else request.budget, None
    if costs is not None or size < len(units) or request.target is None:
        goal.check_room(size if costs is None else min(size, affordable_count(np.sort(costs), budget)))
    if costs is not None or size < len(units):
        search = Search(goal.objective, lots, start, size, costs, budget)
        starts = [
            search.filled(list(start), per_cost) for per_cost in (False, True)[: 1 + (costs is not None)]
        ]
        members = _optimum(goal, search, [*starts, *(order.tolist() for order in rivals if len(order))])
    order = list(start)
    for order in goal.growth(lots, start, members):
        goal.check_room(len(order))
        if (
            members is None
            and request.target is not None
            and goal.reaches(order, request.target * goal.whole)
        ):
            break
    values = goal.prefix_values(order)
    fraction = np.minimum(values / (goal.whole or np.inf), 1)
    if len(order) == len(units) and goal.whole:
        fraction[-1] = 1
    score = values if goal.score_name == goal.merit_name else np.diff(values, prepend=0)
    return Ranking(
        order=np.array(order),
        score=score,
        shares=lambda: fraction,
        score_name=goal.score_name,
        merit_name=goal.merit_name,
    )


def _optimum(goal: Goal, search: Search, starts: Sequence[list[int]]) -> list[int]:
    """Refine the starts, the best first."""
    values: dict[frozenset[int], float] = {}

    def value(members: list[int]) -> float:
        if (key := frozenset(members)) not in values:
            # Rounded, so that subsets of equal worth keep their order however the sky is turned.
            values[key] = float(f"{goal.value(members):.9e}")
        return values[key]

    ranked = _best_first(starts, value, goal.bound)
    first = next(ranked)
    return max([search.optimum(chain([first], ranked), goal.effort(len(first))), first], key=value)


def _best_first(
    subsets: Sequence[list[int]], value: Callable[[list[int]], float], bound: Callable[[list[int]], float]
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
