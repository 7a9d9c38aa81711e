"""What each release, and each of its data sets, adds to a combination."""

from dataclasses import dataclass

import numpy as np

from ptaselect.ranking.data_sets import DataSets, Joining, rank_data_sets
from ptaselect.ranking.problem import Request


@dataclass(frozen=True)
class DataSetValue:
    """One pulsar's data from one release."""

    name: str
    release: str
    n_toas: int
    loss: float  #: by how much the whole combination's expected ln Λ falls without it
    rank: int | None  #: its place among those to take; None for the others


@dataclass(frozen=True)
class Combination:
    """Expected ln Λ against CURN, all with the combination's noise, background and frequencies."""

    whole: float
    taken: float  #: of the data sets to take
    alone: dict[str, float]  #: of each release
    without: dict[str, float]  #: of all releases but each
    data_sets: tuple[DataSetValue, ...]

    @property
    def labels(self) -> list[str]:
        """The data sets to take, best first, as PULSAR:RELEASE."""
        taken = sorted((each for each in self.data_sets if each.rank), key=lambda each: each.rank or 0)
        return [f"{each.name}:{each.release}" for each in taken]


def combination_of(sets: DataSets, request: Request) -> Combination:
    """The data sets to take are those that reach the request's target."""
    ranking, everything = rank_data_sets(sets, request), list(range(len(sets.parts)))
    places = {index: place for place, index in enumerate(ranking.order.tolist(), 1)}
    objective, releases = Joining(sets, 0.0), np.array([part.release for part in sets.parts])
    left = objective.without_each(everything)
    whole, names = objective.value(everything), sorted(set(releases.tolist()))
    return Combination(
        whole,
        float(ranking.score[-1]),
        alone={name: sets.value(np.flatnonzero(releases == name)) for name in names},
        without={name: sets.value(np.flatnonzero(releases != name)) for name in names},
        data_sets=tuple(
            DataSetValue(
                part.name, part.release, part.n_toas, max(float(whole - rest), 0.0), places.get(index)
            )
            for index, (part, rest) in enumerate(zip(sets.parts, left, strict=True))
        ),
    )
