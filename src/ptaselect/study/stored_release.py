"""Pulsars with all that a fit needs. Each has its own group, so that a job reads only its subset."""

from collections.abc import Iterable, Sequence

from ptaselect.model.data_sets import data_sets, joined
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import Tree
from ptaselect.store.pulsar_trees import data_set_from, data_set_tree, describe
from ptaselect.store.result_files import read_result


def release_tree(pulsars: Sequence[Pulsar]) -> Tree:
    groups = {
        f"pulsar_{index}": {str(place): data_set_tree(part) for place, part in enumerate(data_sets(pulsar))}
        for index, pulsar in enumerate(pulsars)
    }
    return {"pulsars": describe(pulsars), **groups}


def summary(file: str) -> Tree:
    """`describe` of all the file's pulsars."""
    return read_result(file, "pulsars").data["pulsars"]


def read_pulsars(file: str, members: Iterable[int] | None = None) -> list[Pulsar]:
    """Those at these places, or all."""
    groups = (
        f"pulsar_{index}" for index in (range(len(summary(file)["name"])) if members is None else members)
    )
    return [_pulsar(read_result(file, group).data[group]) for group in groups]


def _pulsar(tree: Tree) -> Pulsar:
    parts = [data_set_from(tree[str(place)]) for place in range(len(tree))]
    return joined(parts) if len(parts) > 1 else parts[0]
