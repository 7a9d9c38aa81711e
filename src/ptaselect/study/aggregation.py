"""The aggregation stage: all of a study's batches in one file."""

from collections.abc import Mapping, Sequence
from typing import Any

from ptaselect.readers.result_files import Tree, read_result
from ptaselect.study.batch import gather
from ptaselect.study.stored_pulsars import describe, from_tree


def aggregate(parameters: Mapping[str, Any], files: Mapping[str, Sequence[str]]) -> Tree:
    """Gather each step's rows under its place: "estimate", "rankings/<method>" or "evaluations/<method>"."""
    pulsars = from_tree(read_result(files["pulsars"][0], "pulsars").data["pulsars"])
    data: Tree = {"pulsars": describe(pulsars), "estimate": {}, "rankings": {}, "evaluations": {}}
    for place, paths in files.items():
        if place != "pulsars":
            group, _, method = place.partition("/")
            rows = gather(paths, range(parameters["realizations"]))
            data[group] |= {method: rows} if method else rows
    return data
