"""Pulsars with all that a fit needs. Each has its own group, so that a job reads only its subset."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ptaselect.model.data_sets import data_sets, joined
from ptaselect.model.pulsar import Pulsar
from ptaselect.store.result_files import Tree, read_result
from ptaselect.study.stored_pulsars import describe, from_tree, to_tree


def release_tree(pulsars: Sequence[Pulsar]) -> Tree:
    groups = {
        f"pulsar_{index}": {str(place): _data_set_tree(part) for place, part in enumerate(data_sets(pulsar))}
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
    parts = [_data_set(tree[str(place)]) for place in range(len(tree))]
    return joined(parts) if len(parts) > 1 else parts[0]


def _data_set_tree(pulsar: Pulsar) -> Tree:
    observed = {
        "release": [pulsar.release],
        "residuals": pulsar.residuals,
        "bare_backends": pulsar.bare_backends,
        "dm_residuals": pulsar.wideband and pulsar.wideband.residuals,
    }
    return to_tree([pulsar]) | {name: values for name, values in observed.items() if values is not None}


def _data_set(tree: Tree) -> Pulsar:
    (pulsar,) = from_tree(tree)
    return replace(
        pulsar,
        release=str(tree["release"][0]),
        residuals=tree.get("residuals"),
        bare_backends=tree.get("bare_backends"),
        wideband=pulsar.wideband and replace(pulsar.wideband, residuals=tree.get("dm_residuals")),
    )
