"""What a result was made from, and whether that still holds."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ptaselect.errors import InputError
from ptaselect.model.units import Tree
from ptaselect.store.result_files import Result, read_result
from ptaselect.study.batch import Batch
from ptaselect.study.batches import batch_range


def origin(code: str, batch: Batch) -> dict[str, Any]:
    """Digests: of each role's rows, of all code up to the job's own, and of the job's own with those rows."""
    inputs, codes = {}, {code}
    for role, files in batch.files.items():
        rows: dict[int, str] = {}
        for file in files:
            result = read_result(file, only="")
            rows.update(zip(batch_range(Path(file).stem), result.origin.get("rows", ()), strict=False))
            codes.update(result.origin.get("code", ["unknown"]))
        inputs[role] = _digest([rows.get(k * result.parameters["varies"], "") for k in batch.realizations])
    return {"code": sorted(codes), "inputs": inputs, "job": _digest({"code": code, "inputs": inputs})}


def row_digests(data: Tree, batch: Batch) -> list[str]:
    """One for each realization, so that what reads them need not care how they were cut into batches."""
    if not batch.parameters.get("varies"):
        return [_digest(data)]
    return [_digest({name: data[name][row] for name in data}) for row in range(len(batch.realizations))]


def changes(path: str, batch: Batch, codes: Sequence[str]) -> set[str]:
    """Which of "content" and "code" differ from the file's record. A deleted input counts as unchanged."""
    kept = {role: files for role, files in batch.files.items() if all(map(Path.exists, map(Path, files)))}
    try:
        old = read_result(path, only="" if "varies" in batch.parameters else None)
        inputs = origin("", Batch(batch.parameters, batch.realizations, kept))["inputs"]
    except InputError:
        return {"content"}
    same = made_with(old, batch.parameters) and inputs.items() <= old.origin.get("inputs", inputs).items()
    return (set() if same else {"content"}) | (set() if old.origin.get("code") == codes else {"code"})


def made_with(result: Result, parameters: Mapping[str, Any]) -> bool:
    """Whether the result has these parameters. A fit's has more, which say how it came out."""
    return parameters.items() <= result.parameters.items()


def _digest(value: Any) -> str:
    if isinstance(value, Mapping):
        value = [(name, _digest(value[name])) for name in sorted(value)]
    array = np.asarray(value)
    return hashlib.sha256(f"{array.dtype}{array.shape}".encode() + array.tobytes()).hexdigest()[:12]
