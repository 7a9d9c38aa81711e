"""The aggregation stage: all of a study's batches in one file."""

from ptaselect.readers.result_files import Tree, read_result
from ptaselect.study.batch import Batch
from ptaselect.study.stored_pulsars import describe, from_tree


def aggregate(batch: Batch) -> Tree:
    """Gather each step's rows under its place: "estimate", "rankings/<method>" or "evaluations/<method>"."""
    pulsars = from_tree(read_result(batch.files["pulsars"][0], "pulsars").data["pulsars"])
    data: Tree = {"pulsars": describe(pulsars), "estimate": {}, "rankings": {}, "evaluations": {}}
    for place in batch.files:
        if place != "pulsars":
            group, _, method = place.partition("/")
            data.setdefault(group, {}).update({method: batch.rows(place)} if method else batch.rows(place))
    return data
