"""What each release, and each of its data sets, adds to a combination."""

from dataclasses import astuple, dataclass, replace

import numpy as np

from ptaselect.analysis.records import Record, Table
from ptaselect.ranking.data_sets import Joining, sets_of
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import DEFAULT_METHOD, run


@dataclass(frozen=True)
class DataSetValue:
    """One pulsar's data from one release."""

    name: str
    release: str
    n_toas: int
    loss: float  #: by how much the whole combination's expected ln Λ falls without it
    rank: int | None  #: its place among those to take; None for the others


@dataclass(frozen=True, repr=False)
class Combination(Record):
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

    def _rows(self) -> Table:
        return Table(list(vars(self.data_sets[0])), list(map(astuple, self.data_sets)), left=(0, 1))

    def _verdict(self) -> str:
        return (
            f"{len(self.labels)} of {len(self.data_sets)} data sets hold {self.taken:.3g} of an expected "
            f"ln Λ of {self.whole:.3g}."
        )


def combination_of(array: Candidates, request: Request, share: float) -> Combination:
    """The data sets to take are those that hold this share, with all those of the starting pulsars."""
    sets = sets_of(array, request)
    start = tuple(np.flatnonzero(np.isin(sets.owner, request.start)).tolist())
    ranking = run(
        DEFAULT_METHOD,
        array,
        replace(request, size=None, target=share, start=start, test="curn", by_data_set=True),
    )
    places = {index: place for place, index in enumerate(ranking.order.tolist(), 1)}
    objective, releases = Joining(sets, 0.0), np.array([part.release for part in sets.parts])
    left = objective.without_each(everything := list(range(len(sets.parts))))
    whole, names = objective.value(everything), sorted(set(releases.tolist()))
    return Combination(
        whole=whole,
        taken=float(ranking.score[-1]),
        alone={name: sets.value(np.flatnonzero(releases == name)) for name in names},
        without={name: sets.value(np.flatnonzero(releases != name)) for name in names},
        data_sets=tuple(
            DataSetValue(
                name=part.name,
                release=part.release,
                n_toas=part.n_toas,
                loss=max(float(whole - rest), 0.0),
                rank=places.get(index),
            )
            for index, (part, rest) in enumerate(zip(sets.parts, left, strict=True))
        ),
    )
