"""A finished study, as figures and tables read it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ptaselect.analysis.records import Block, Record, Table
from ptaselect.errors import InputError
from ptaselect.store.result_files import read_result

Arrays = dict[str, np.ndarray]

#: The name under which the whole array stands among the methods.
WHOLE_ARRAY = "all"
#: The statistic of a study of real residuals, and the name under which its random subsets stand.
MEASURED, RANDOM_SUBSETS = "measured", "random_subsets"
#: What every measured subset has.
OBSERVED = ("ln_bayes_curn", "ln_bayes_curn_error", "snr", "snr_spread", "p_value", "sigma", "converged")


@dataclass(frozen=True, eq=False, repr=False)
class Study(Record):
    """The arrays of a study's file. All but `pulsars`, `notes` and `sources` have a row per realization."""

    parameters: dict[str, Any]
    pulsars: Arrays
    estimate: Arrays  #: empty unless the study ranks at an estimate
    rankings: dict[str, Arrays]  #: by method
    evaluations: dict[str, Arrays]  #: by method, and "all" for the whole array
    #: How the red noise was treated, and any warnings about the numbers.
    notes: np.ndarray = field(default_factory=lambda: np.empty(0, str))
    #: In a measured study with a table of them, the fields of each `MeasuredSource`, with one value a source.
    sources: Arrays = field(default_factory=dict)

    @property
    def sizes(self) -> list[int] | None:
        """The subset size of each column of a method's evaluation."""
        return subset_sizes(self.parameters["sizes"])

    def _rows(self) -> Table:
        """The mean over realizations of each figure that has one value for each size."""
        rows = [
            (method, size, name, float(values[:, column].mean()))
            for method, figures in self.evaluations.items()
            for sizes in [self.sizes if method in self.rankings else [len(self.pulsars["name"])]]
            for name, values in figures.items()
            if method != RANDOM_SUBSETS and values.shape[1:] == (len(sizes or ()),)
            for column, size in enumerate(sizes or ())
        ]
        return Table(("method", "size", "figure", "mean"), rows, left=(0, 2))

    def _blocks(self) -> list[Block]:
        given = self.parameters
        return [
            f"A study of {given['dataset']}, with {len(self.pulsars['name'])} pulsars. Statistic: "
            f"{given['statistic']}. "
            f"Realizations: {given['realizations']}. Rankings: {', '.join(self.rankings) or 'none'}.",
            *super()._blocks(),
        ]


def subset_sizes(sizes: int | list[int] | None) -> list[int] | None:
    """In a config, a number stands for every size up to it."""
    return list(range(1, sizes + 1)) if isinstance(sizes, int) else sizes


def read_study(path: str | Path) -> Study:
    """Read a finished study of the workflow.

    Args:
        path: A file of results/<name>/studies/.

    Returns:
        Its parameters and arrays, in SI units.
    """
    result = read_result(path)
    if result.stage != "study":
        raise InputError(f"{path}: holds a {result.stage} batch; give a file from the studies folder")
    return Study(result.parameters, **result.data)
