"""Lines that a step stores for the user, who may never open a log. A run ends by showing them."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ptaselect.errors import InputWarning
from ptaselect.model.units import Tree
from ptaselect.store.result_files import read_result


@contextmanager
def noting() -> Iterator[list[str]]:
    """A list of notes, to which the block's warnings about the input are added when it ends."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield notes
    for warning in caught:
        warnings.showwarning(warning.message, warning.category, warning.filename, warning.lineno)
    notes += [f"Warning: {warning.message}" for warning in caught if warning.category is InputWarning]


def notes_tree(notes: Iterable[str]) -> Tree:
    """The entry of a result that holds each of these once, or no entry."""
    return {"notes": distinct} if (distinct := list(dict.fromkeys(notes))) else {}


def notes_in(files: Iterable[str]) -> list[str]:
    return [str(note) for file in files for note in read_result(file, "notes").data.get("notes", ())]
