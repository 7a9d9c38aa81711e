"""The dataset stage: a recipe's pulsars, and their compression."""

from dataclasses import asdict

from ptaselect.model.compression import compress
from ptaselect.readers.recipes import build
from ptaselect.readers.result_files import Tree
from ptaselect.study.batch import Batch
from ptaselect.study.stored_pulsars import to_tree


def prepare(batch: Batch) -> Tree:
    pulsars = build(batch.parameters["recipe"])
    return {
        "pulsars": to_tree(pulsars),
        "compressed": asdict(compress(pulsars, batch.parameters["n_frequencies"])),
    }
