"""The arrays that a row of paper_values.csv names, as "study/method/quantity@size"."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ptaselect.model.units import Floats
from ptaselect.paper.summaries.subsets import curve_of, members, sizes_of
from ptaselect.study.study_file import WHOLE_ARRAY, Study

#: The subset size of the paper's numbers, where a name gives none.
SIZE = 25
#: The studies that the paper runs on each dataset.
STUDIES_OF = {
    "uniform": ("uniform",),
    "galaxy": ("galaxy",),
    "meertime": ("meertime", "meertime_weights", "meertime_rms"),
    "epta_simplified": ("epta_simplified", "epta_weights", "epta_rms"),
    "epta_realistic": (
        *("epta_realistic", "epta_growth", "epta_estimates", "epta_simple"),
        *("epta_hd", "epta_curn", "epta_cgw", "epta_table"),
    ),
    "epta_cadence": ("epta_cadence",),
    "ipta": ("ipta_shares", "ipta_cgw"),
}


class NotRun(Exception):
    """The config does not give what a row needs. The message names what is lacking."""


class Results:
    """A run's studies. Nothing ever stands in for a dataset, a method or a size that was not run."""

    def __init__(self, studies: Mapping[str, Study]) -> None:
        self._studies = studies

    def study(self, name: str) -> Study:
        key = name.partition("/")[0]
        given = self._studies[key].parameters
        if key not in STUDIES_OF.get(given["dataset"], ()):
            raise NotRun(f"{key} is on {given['dataset']}, not the paper's dataset")
        if given["injection"] != ("curn" if key == "epta_curn" else "hd"):
            raise NotRun(f"{key} has {given['injection']} injected")
        return self._studies[key]

    def curve(self, name: str) -> tuple[list[int], Floats]:
        """The sizes, and the values (realizations, sizes)."""
        return curve_of(*self._method(name), name.partition("@")[0].split("/")[2])

    def values(self, name: str) -> Floats:
        """One for each realization."""
        sizes, values = self.curve(name)
        if self._method(name)[1] == WHOLE_ARRAY or name.endswith("/random_coverage"):
            return values[:, 0]
        return values[:, sizes.index(self._size(name, sizes))]

    def members(self, name: str) -> NDArray[np.bool_]:
        """Whether each pulsar is in the subset, (realizations, pulsars)."""
        study, method = self._method(name)
        return members(study, method, self._size(name, sizes_of(study, method)))

    def names(self, name: str) -> set[str]:
        """The subset of the first realization."""
        return set(self.study(name).pulsars["name"][self.members(name)[0]].tolist())

    def _method(self, name: str) -> tuple[Study, str]:
        study, method = name.partition("@")[0].split("/")[:2]
        if method != WHOLE_ARRAY and method not in self.study(name).rankings:
            raise NotRun(f"{study} has no method {method}")
        return self.study(name), method

    def _size(self, name: str, sizes: list[int]) -> int:
        """The size "union" is the length of the continuous-wave list, when nothing fixes it."""
        study, wanted = name.partition("/")[0], name.partition("@")[2] or str(SIZE)
        if wanted == "union":
            if self.study(name).sizes or self.study(name).parameters["start"]:
                raise NotRun(f"{study} has sizes or start, and so no 95% union")
            return sizes[-1]
        if int(wanted) not in sizes:
            raise NotRun(f"{study} has no size {wanted}")
        return int(wanted)
