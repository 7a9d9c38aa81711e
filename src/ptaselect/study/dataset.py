"""The dataset stage: a recipe's pulsars, and their compression."""

from dataclasses import asdict

from ptaselect.io.recipes import build
from ptaselect.io.results import Tree
from ptaselect.io.stored import to_tree
from ptaselect.model.compression import compress
from ptaselect.study.batch import Batch


def prepare(batch: Batch) -> Tree:
    pulsars = build(batch.parameters["recipe"])
    return {
        "pulsars": to_tree(pulsars),
        "compressed": asdict(compress(pulsars, batch.parameters["n_frequencies"])),
    }
