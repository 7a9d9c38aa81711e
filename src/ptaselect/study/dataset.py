"""The dataset stage: a recipe's pulsars, and their compression."""

import hashlib
from dataclasses import asdict

from ptaselect.errors import InputError
from ptaselect.model.compression import compress
from ptaselect.readers.recipes import build, recipe_files
from ptaselect.readers.result_files import Tree
from ptaselect.study.batch import Batch
from ptaselect.study.stored_pulsars import to_tree


def prepare(batch: Batch) -> Tree:
    given = batch.parameters
    pulsars = build(given["recipe"])
    if file_digests(given["recipe"]) != given["sha256"]:
        raise InputError(
            f"datasets.{given['name']}: a file changed before it was read; run the workflow again"
        )
    return {"pulsars": to_tree(pulsars), "compressed": asdict(compress(pulsars, given["n_frequencies"]))}


def file_digests(recipe: dict) -> list[str]:
    """Of each file that the recipe reads."""
    return [hashlib.sha256(path.read_bytes()).hexdigest() for path in recipe_files(recipe)]
