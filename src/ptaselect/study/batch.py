"""What one job works on: its parameters, its realizations, and the results of earlier stages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ptaselect.model.compression import CompressedArray
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.seeds import stream
from ptaselect.model.units import Ints, Tree
from ptaselect.store.pulsar_trees import from_tree
from ptaselect.store.result_files import read_result
from ptaselect.study.batches import batch_range


@dataclass(frozen=True, eq=False)
class Batch:
    parameters: dict[str, Any]
    realizations: range
    files: Mapping[str, Sequence[str]]  #: of earlier stages, by role
    checkpoints: Path | None = None  #: a folder for work that is worth resuming

    @cached_property
    def pulsars(self) -> list[Pulsar]:
        return from_tree(self._stored_pulsars)

    @cached_property
    def totals(self) -> list[Pulsar]:
        """The pulsars with all their noise. To a continuous wave, a real background is noise too."""
        processes = read_result(self.files["dataset"][0], "totals").data.get("totals")
        return from_tree(self._stored_pulsars | processes) if processes else self.pulsars

    @cached_property
    def array(self) -> CompressedArray:
        return CompressedArray(**self._dataset("compressed"))

    def rows(self, role: str, only: str | None = None) -> Tree:
        """An earlier stage's arrays, a row for each of this batch's realizations. A fixed one is repeated."""
        results = [read_result(file, only) for file in self.files[role]]
        held = (k for file in self.files[role] for k in batch_range(Path(file).stem))
        row_of = {realization: row for row, realization in enumerate(held)}
        rows = [row_of[k] if results[0].parameters["varies"] else 0 for k in self.realizations]
        return {name: np.concatenate([r.data[name] for r in results])[rows] for name in results[0].data}

    def subsets(self) -> list[list[Ints]]:
        """The pulsars that an evaluation uses, for each realization and size, in array order."""
        if "ranking" not in self.files:
            return [[np.arange(len(self.array.scale))] for _ in self.realizations]
        ranked, sizes = self.rows("ranking"), self.parameters["sizes"]
        if sizes == self.parameters["ranking"]["sizes"]:
            return [[np.flatnonzero(marks) for marks in row] for row in ranked["members"]]
        return [[np.sort(order[:size]) for size in sizes] for order in ranked["order"]]

    def stream(self, purpose: str, realization: int, *labels: str | int) -> np.random.Generator:
        """Random numbers that depend on the seed, the dataset's name, the purpose and the realization."""
        return stream(
            self.parameters["seed"], self.parameters["dataset"]["name"], purpose, realization, *labels
        )

    @cached_property
    def _stored_pulsars(self) -> Tree:
        return self._dataset("pulsars")

    def _dataset(self, entry: str) -> Tree:
        return read_result(self.files["dataset"][0], entry).data[entry]


def stack(rows: Sequence[Mapping[str, Any]]) -> Tree:
    """Turn one mapping per realization into one array per name."""
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
