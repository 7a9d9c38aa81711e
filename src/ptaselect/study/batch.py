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
from ptaselect.readers.result_files import Tree, read_result
from ptaselect.study.batches import batch_range
from ptaselect.study.stored_pulsars import from_tree


@dataclass(frozen=True, eq=False)
class Batch:
    parameters: dict[str, Any]
    realizations: range
    files: Mapping[str, Sequence[str]]  #: of earlier stages, by role
    checkpoints: Path | None = None  #: a folder for work that is worth resuming

    @cached_property
    def pulsars(self) -> list[Pulsar]:
        return from_tree(self._dataset("pulsars"))

    @cached_property
    def array(self) -> CompressedArray:
        return CompressedArray(**self._dataset("compressed"))

    def rows(self, role: str, only: str | None = None) -> Tree:
        """An earlier stage's arrays, with one row for each of this batch's realizations."""
        return gather(self.files[role], self.realizations, only)

    def stream(self, purpose: str, realization: int, *labels: str | int) -> np.random.Generator:
        """Random numbers that depend on the seed, the dataset's name, the purpose and the realization."""
        return stream(
            self.parameters["seed"], self.parameters["dataset"]["name"], purpose, realization, *labels
        )

    def _dataset(self, entry: str) -> Tree:
        return read_result(self.files["dataset"][0], entry).data[entry]


def gather(files: Sequence[str], realizations: range, only: str | None = None) -> Tree:
    """Join the batches of one step, and keep the rows of these realizations. A lone fixed row is repeated."""
    results = [read_result(file, only) for file in files]
    held = [k for file in files for k in batch_range(Path(file).stem)]
    if results[0].parameters["varies"]:
        row_of = {realization: row for row, realization in enumerate(held)}
        rows = [row_of[realization] for realization in realizations]
    else:
        rows = [0] * len(realizations)
    return {name: np.concatenate([result.data[name] for result in results])[rows] for name in results[0].data}


def stack(rows: Sequence[Mapping[str, Any]]) -> Tree:
    """Turn one mapping per realization into one array per name."""
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
