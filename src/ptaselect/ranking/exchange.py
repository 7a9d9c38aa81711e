"""The search for the best subset within a size and a budget: greedy growth, then exchange moves."""

from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from typing import Protocol

import numpy as np

from ptaselect.model.units import Floats
from ptaselect.ranking.budget import affordable
from ptaselect.ranking.greedy import best, descending

#: A move must gain this share of the value.
IMPROVEMENT = 1e-5
#: Losses that differ by less than this share of the value are tied.
EQUAL_LOSSES = 1e-7
#: How many candidates of one step have their upper bound replaced by their value.
TRIES = 4
#: How many members, the least valuable first, are offered for exchange; and how many outsiders are forced in.
BREADTH = 25
#: The sizes of the groups of outsiders that are grafted on to the best subset, in turn.
GRAFTS = (2, 3, 4)

Subsets = Iterator[list[int]]


class Objective(Protocol):
    """The value of subsets, which never falls as one grows."""

    def opening(self) -> Floats:
        """How good a first pulsar each candidate is, (n,)."""

    def value(self, members: list[int]) -> float:
        """The value of a subset. It makes the next upper bounds tight near that subset."""

    def with_each(self, members: list[int], leaving: int | None = None) -> Floats:
        """Upper bounds of the value with each candidate added and `leaving` taken out, (n,)."""

    def without_each(self, members: list[int]) -> Floats:
        """Upper bounds of the value with each member taken out, (k,)."""


class Search:
    """Subsets that hold `fixed`, have at most `size` members and, with `costs`, cost at most `budget`."""

    def __init__(
        self,
        objective: Objective,
        lots: Floats,
        fixed: tuple[int, ...],
        size: int,
        costs: Floats | None = None,
        budget: float = np.inf,
    ) -> None:
        self._objective, self._lots, self._fixed, self._size = objective, lots, fixed, size
        self._priced, self._budget = costs is not None, budget
        self._costs = np.zeros(len(lots)) if costs is None else costs
        self._prices = np.maximum(self._costs / (self._costs.max() or 1), 1e-12)
        self._opening = objective.opening()
        self._leads_to: dict[frozenset[int], list[int]] = {}
        self._steps = 0  # how often all candidates have been scored: the measure of effort

    def growth(self, members: list[int], per_cost: bool = False, barred: Sequence[int] = ()) -> Subsets:
        """The subset after each greedy addition, by gain or by gain per cost, until nothing more fits."""
        while (free := self._free(members, barred)).any():
            if members:
                members = [*members, self._best_addition(members, None, free, per_cost)[0]]
            else:
                members = [best(self._opening / (self._prices if per_cost else 1), free, self._lots)]
            yield members

    def filled(self, members: list[int], per_cost: bool = False, barred: Sequence[int] = ()) -> list[int]:
        """The end of `growth`."""
        return [members, *self.growth(members, per_cost, barred)][-1]

    def optimum(self, starts: Subsets, effort: float) -> list[int]:
        """Refine given and new starts by turns until the effort is spent, and return the best result."""
        records = [self._refined(next(starts))]
        limit, waiting = self._steps + effort, [self._grafts(records), starts, self._restarts()]
        while waiting and self._steps < limit:
            source = waiting.pop(0)
            if (members := next(source, None)) is not None:
                waiting.append(source)
                members = self._refined(members)
                if self._value(members) > self._to_beat(records[-1]):
                    records.append(members)
        return records[-1]

    def _restarts(self) -> Subsets:
        """Greedy subsets, each grown from the best first pulsar that no subset so far has held."""
        while (free := self._free(list(self._fixed), list(frozenset().union(*self._leads_to)))).any():
            yield self.filled([*self._fixed, best(self._opening, free, self._lots)], self._priced)

    def _grafts(self, records: list[list[int]]) -> Subsets:
        """The latest record, with a group of outsiders in place of its weakest members.

        Pulsars are worth something only in pairs, so a good group cannot always enter one at a time.
        """
        tried: dict[tuple[int, int], list[int]] = {}
        idle, counts = 0, cycle(GRAFTS)
        while idle < len(GRAFTS):
            host, count = records[-1], next(counts)
            used = tried.setdefault((len(records), count), [])
            free = self._free(list(self._fixed), host + used)
            idle = 0 if free.any() else idle + 1
            if not idle:
                seed = [*self._fixed, best(self._opening, free, self._lots)]
                group = [seed, *islice(self.growth(seed, self._priced, host), count - 1)][-1]
                used += group
                yield self._with_room_for(group, host)

    def _with_room_for(self, group: list[int], members: list[int]) -> list[int]:
        """An affordable group, with the members that are left once the least valuable have made room."""
        trial = [*members, *(index for index in group if index not in members)]
        while len(trial) > self._size or not affordable(self._costs[trial].sum(), self._budget):
            trial.remove(next(index for index in self._dispensable(trial, True) if index not in group))
        return trial

    def _refined(self, members: list[int]) -> list[int]:
        """Make moves until none gains, or until an earlier start has shown where this subset leads."""
        members, path = self.filled(members, self._priced), []
        while (key := frozenset(members)) not in self._leads_to and key not in path:
            path.append(key)
            swapped = self._swapped(members)
            members = self._traded(members) if self._priced and swapped == members else swapped
        members = self._leads_to.get(key, members)
        self._leads_to.update(dict.fromkeys(path, members))
        return members

    def _swapped(self, members: list[int]) -> list[int]:
        """Offer each member's place in turn to the best outsider that fits it."""
        for leaving in self._dispensable(members)[:BREADTH]:
            staying = [member for member in members if member != leaving]
            free, floor = self._free(staying, [leaving]), self._to_beat(members)
            if free.any():
                index, value = self._best_addition(members, leaving, free, floor=floor)
                if value > floor:
                    members = self.filled([*staying, index], self._priced)
        return members

    def _traded(self, members: list[int]) -> list[int]:
        """The first gain from trading one member for several outsiders, or several members for one."""
        floor = self._to_beat(members)
        return next((trial for trial in self._trades(members) if self._value(trial) > floor), members)

    def _trades(self, members: list[int]) -> Subsets:
        for leaving in self._dispensable(members, per_cost=True)[:BREADTH]:
            yield self.filled([member for member in members if member != leaving], True, [leaving])
        outside = self._free(list(self._fixed))
        outside[members] = False
        value = self._value(members)
        worth = (self._objective.with_each(members) - value) / self._prices
        for _ in range(min(BREADTH, outside.sum())):
            entering = best(worth, outside, self._lots)
            outside[entering] = False
            yield self.filled(self._with_room_for([entering], members), True)

    def _best_addition(
        self,
        members: list[int],
        leaving: int | None,
        free: np.ndarray,
        per_cost: bool = False,
        floor: float = -np.inf,
    ) -> tuple[int, float]:
        """The best free candidate and the value with it. Bounds that do not pass `floor` are not checked."""
        staying = [member for member in members if member != leaving]
        present = self._value(members)
        base, prices = (present, self._prices) if per_cost else (0, 1)
        bounds, known = np.full(len(free), np.inf), np.zeros(len(free), bool)
        for _ in range(TRIES):
            self._steps += 1
            bounds = np.where(known, bounds, np.minimum(bounds, self._objective.with_each(members, leaving)))
            index = best((bounds - base) / prices, free, self._lots)
            if known[index] or bounds[index] <= floor:
                return index, bounds[index]
            bounds[index], known[index] = self._value([*staying, index]), True
            if best((bounds - base) / prices, free, self._lots) == index:
                break
        index = best((bounds - base) / prices, known, self._lots)
        return index, bounds[index]

    def _dispensable(self, members: list[int], per_cost: bool = False) -> list[int]:
        """The members that may leave, the least valuable first."""
        self._steps += 1
        value = self._value(members)
        losses = (value - self._objective.without_each(members)) / (self._prices[members] if per_cost else 1)
        order = np.array(members)[descending(-losses, -self._lots[members], EQUAL_LOSSES * abs(value))]
        return [int(member) for member in order if member not in self._fixed]

    def _free(self, members: list[int], barred: Sequence[int] = ()) -> np.ndarray:
        """The outsiders that fit beside the members."""
        free = affordable(self._costs[members].sum() + self._costs, self._budget) & (
            len(members) < self._size
        )
        free[[*members, *barred]] = False
        return free

    def _value(self, members: list[int]) -> float:
        return self._objective.value(members)

    def _to_beat(self, members: list[int]) -> float:
        return max(self._value(members), 0) * (1 + IMPROVEMENT)
