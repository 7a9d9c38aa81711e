"""Posterior samples from any form of run, thinned evenly to a few draws of one model."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ptaselect.errors import InputError, listing, warn
from ptaselect.model.units import Floats
from ptaselect.readers.remarks import Remark, warn_grouped
from ptaselect.readers.runs import ptmcmc, tables
from ptaselect.readers.runs.folders import MODELS_FILE, prefix_of, run_files
from ptaselect.readers.runs.run import TRAILING_COLUMNS, Run
from ptaselect.readers.tables.astropy_formats import is_fits
from ptaselect.readers.tables.sheet import Row
from ptaselect.readers.text import begins_with

#: A hypermodel's most visited model is found among at least this many evenly spaced rows.
MODEL_ROWS = 1000

_WEIGHTS = re.compile(r"(ln|log)?_?(weights?|wt)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Samples:
    """Evenly spaced samples of one run."""

    path: Path
    columns: tuple[str, ...]
    rows: list[Row]
    parameters: dict[str, Any] = field(default_factory=dict)  #: those of a fit's file; other forms have none

    def values(self, column: str) -> Floats:
        numbers = [row.number(column) for row in self.rows]
        if None in numbers:
            place = self.rows[numbers.index(None)].place
            raise InputError(f"{place}, column {column}: there is no value; fill it in or remove the row")
        return np.array(numbers)

    def thinned(self, count: int) -> "Samples":
        return replace(self, rows=[self.rows[index] for index in _evenly(len(self.rows), count)])


def read_runs(paths: Sequence[Path], draws: int, burn: float | None = None) -> list[Samples]:
    """The same number of samples, `draws` at most, from each run that the paths name or hold."""
    files = {file.resolve(): file for path in paths for file in run_files(path)}
    remarks: list[tuple[str, Remark]] = []
    runs = [_drawn(_read(file), draws, burn, remarks) for file in files.values()]
    warn_grouped(remarks)
    shortest = min(runs, key=lambda run: len(run.rows))
    if (count := len(shortest.rows)) < draws:
        message = f"{shortest.path}: only {count} samples are left to draw, not {draws}"
        warn(message)
    return [run.thinned(count) for run in runs]


def _read(path: Path) -> Run:
    is_chain = prefix_of(path) is not None
    if begins_with(path, b"\x89HDF"):
        from ptaselect.readers.runs.hdf5 import read_hdf5  # other inputs do not pay for h5py

        return read_hdf5(path)
    if begins_with(path, b"\x93NUMPY"):
        return ptmcmc.read_array(path)
    if is_fits(path):
        return tables.read_fits(path)
    if begins_with(path, b"\x80") or path.suffix.lower() in (".pkl", ".pickle"):
        raise InputError(
            f"{path}: pickles can run code, so they are not read; write HDF5 with la_forge's Core.save"
        )
    return ptmcmc.read_chain(path) if is_chain else tables.read_table(path)


def _drawn(run: Run, draws: int, burn: float | None, remarks: list[tuple[str, Remark]]) -> Samples:
    """Equally likely draws from one model."""
    first = run.burn if burn is None else int(burn * run.length)
    if not run.length:
        raise InputError(f"{run.path}: there are no samples; wait until the sampler has written some")
    if first >= run.length:
        raise InputError(f"{run.path}: its burn-in leaves none of {run.length} samples; give --burn")
    is_hypermodel = "nmodel" in run.columns
    count = max(MODEL_ROWS, draws * len(run.models)) if is_hypermodel and run.models else draws
    rows = run.rows([first + index for index in _evenly(run.length - first, count)])
    samples = Samples(run.path, run.columns, rows, run.parameters)
    if is_hypermodel:
        samples, remark = _one_model(samples, run)
        remarks.append((str(run.path), remark))
    for column in filter(_WEIGHTS.fullmatch, samples.columns):
        if np.ptp(samples.values(column)):
            raise InputError(
                f"{run.path}, column {column}: the samples are weighted; resample to equal weights"
            )
    return samples.thinned(draws)


def _one_model(samples: Samples, run: Run) -> tuple[Samples, Remark]:
    """The rows and columns of the most visited model. In those rows, other models follow their priors."""
    visited = [round(value) for value in samples.values("nmodel")]
    ((model, count),) = Counter(visited).most_common(1)
    if not run.models:
        if count < len(visited):
            raise InputError(
                f"{run.path}, column nmodel: the run switches between models, and a parameter that is "
                f"switched off follows its prior; put the run's {MODELS_FILE} beside it, or keep one "
                "model's rows and columns"
            )
        message = (
            "A hypermodel's run stays in one model, so any parameter that only another model has follows "
            f"its prior, and was used as if measured; put the run's {MODELS_FILE} beside it, or remove "
            "those columns and nmodel"
        )
        return samples, Remark(message, f"model {model}")
    if model not in run.models or not set(run.models[model]) <= set(run.columns):
        raise InputError(
            f"{run.path}: its list of model {model}'s parameters does not fit; use this run's own"
        )
    kept = {*run.models[model], "nmodel", *TRAILING_COLUMNS}
    columns = [column for column in run.columns if column in kept or _WEIGHTS.fullmatch(column)]
    rows = [row for row, visit in zip(samples.rows, visited, strict=True) if visit == model]
    unused = listing((column for column in run.columns if column not in columns), 2)
    detail = f"model {model}, with {count / len(visited):.0%} of the samples" + (unused and f"; not {unused}")
    message = (
        "Only a hypermodel's most visited model was used, as the others' parameters follow their priors in it"
    )
    return replace(samples, columns=tuple(columns), rows=rows), Remark(message, detail)


def _evenly(total: int, count: int) -> list[int]:
    """At most `count` indices, each in the middle of its share."""
    count = min(count, total)
    return [(2 * index + 1) * total // (2 * count) for index in range(count)]
