"""Lines that a step stores for the user, who may never open a log. A run ends by showing them."""

from collections.abc import Iterable

from ptaselect.model.units import Tree
from ptaselect.store.result_files import read_result


def notes_tree(notes: Iterable[str], warnings: Iterable[str] = ()) -> Tree:
    """The entry of a result that holds each of these once, or no entry."""
    distinct = list(dict.fromkeys([*notes, *(f"Warning: {warning}" for warning in warnings)]))
    return {"notes": distinct} if distinct else {}


def notes_in(files: Iterable[str]) -> list[str]:
    return [str(note) for file in files for note in read_result(file, "notes").data.get("notes", ())]
