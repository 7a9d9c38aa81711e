"""Ranking by expected evidence: the subset with the highest E[ln Λ] of Hellings-Downs over its rival."""

from functools import cached_property

import numpy as np

from ptaselect.errors import InputError
from ptaselect.inference.forecast.expectation import check_test, expected_ratio, prefix_ratios, ratio_bound
from ptaselect.model.units import Floats
from ptaselect.ranking.exchange import Search, Subsets
from ptaselect.ranking.expected import OBJECTIVES
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.search import Goal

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


class Evidence(Goal):
    """E[ln Λ] of a subset of pulsars, against the request's rival."""

    def __init__(self, candidates: Candidates, request: Request) -> None:
        check_test(request.test)
        self._candidates, self._request, self._test = candidates, request, request.test
        self._modes = candidates.evidence_modes(request.background)
        self.merit_name = self.score_name = NAMES[request.test]
        self._reduced = self._modes.strongest(SEARCH_TOLERANCE)
        self.objective = OBJECTIVES[request.test](self._reduced)

    @cached_property
    def whole(self) -> float:  # type: ignore[override]
        key = ("expected ratio", self._request.background, self._test)
        return self._candidates.remembered(key, lambda: expected_ratio(self._modes, self._test))

    def prefix_values(self, order: list[int]) -> Floats:
        return prefix_ratios(self._modes.subset(order), self._test)

    def value(self, members: list[int]) -> float:
        return expected_ratio(self._modes.subset(members), self._test, exact=True)

    def bound(self, members: list[int]) -> float:
        return ratio_bound(self._modes.subset(members))

    def reaches(self, members: list[int], level: float) -> bool:
        return self.objective.value(members) >= level * self._modes.n_draws and self.value(members) >= level

    def effort(self, size: int) -> float:
        return EFFORT / (OVERHEAD + self._reduced.basis.size * (1 + size / 25))

    def check_room(self, size: int) -> None:
        if size > (most := int(np.sqrt(MAX_ENTRIES / len(self._modes.power))) // self._modes.width):
            raise InputError(
                f"the evidence method can choose at most {most} of these pulsars; ask for fewer by size"
            )

    def growth(self, lots: Floats, start: tuple[int, ...], among: list[int] | None) -> Subsets:
        """Among a few, only their own modes are needed."""
        if among is None:
            return super().growth(lots, start, among)
        objective = OBJECTIVES[self._test](self._modes.subset(among).strongest(SEARCH_TOLERANCE))
        first = tuple(map(among.index, start))
        grown = Search(objective, lots[among], first, len(among)).growth(list(first))
        return ([among[index] for index in members] for members in grown)
