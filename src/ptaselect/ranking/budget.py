"""Costs and budgets, as every method understands them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ptaselect.errors import InputError
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import Floats
from ptaselect.ranking.problem import Request


def affordable(total: ArrayLike, budget: float) -> np.ndarray:
    """Whether totals are within the budget. Rounding does not count, so 0.1 + 0.2 is within 0.3."""
    return np.asarray(total) <= budget * (1 + 1e-12)


def checked_costs(pulsars: Sequence[Pulsar], request: Request) -> Floats:
    """Each candidate's cost under the request's budget: the request's own, or else its number of TOAs."""
    given = [pulsar.n_toas for pulsar in pulsars] if request.costs is None else request.costs
    costs, budget = np.array(given, float), request.budget
    if costs.shape != (len(pulsars),):
        raise InputError(f"there are {costs.size} costs for {len(pulsars)} pulsars; give one for each")
    for pulsar, cost in zip(pulsars, costs, strict=True):
        if not 0 <= cost < np.inf:
            raise InputError(f"{pulsar.name} costs {cost:g}; give a finite cost of zero or more")
    if budget is None or not budget >= 0:
        raise InputError(f"the budget is {budget}; give a number of zero or more")
    least = costs[list(request.start)].sum() if request.start else costs.min()
    if not affordable(least, budget):
        who = "the starting pulsars cost" if request.start else "the cheapest pulsar costs"
        raise InputError(f"{who} {least:g}, which is over the budget of {budget:g}; raise the budget")
    return costs


def affordable_count(costs: Floats, budget: float) -> int:
    """How many of the pulsars with these costs, taken in order, the budget pays for."""
    return int(affordable(np.cumsum(costs), budget).sum())
