"""The files that a tim file's INCLUDE lines name."""

import re
import warnings
from pathlib import Path

from ptaselect.errors import InputError, InputWarning
from ptaselect.readers.text import read_text

_INCLUDE = re.compile(r"\n[ \t]*INCLUDE[ \t]+([^\n]+)", re.IGNORECASE)
TRAILING_COMMENT = re.compile(r"\s#.*")


def is_file(path: Path) -> bool:
    """Whether a path that a file spelled, however oddly, leads to a file."""
    try:
        return path.is_file()
    except OSError:
        return False


def targets(path: Path, argument: str) -> list[Path]:
    """The different files that an INCLUDE in `path` can mean, the one to read first.

    If `path` is a symbolic link, tempo2 looks beside the file that it leads to, and PINT beside the link.
    """
    name = TRAILING_COMMENT.sub("", argument).strip().strip("\"'").replace("\\", "/")
    folders = [path.resolve().parent, path.parent] if path.is_symlink() else [path.parent]
    found: dict[Path, Path] = {}
    for folder in folders:
        if is_file(folder / name):
            found.setdefault((folder / name).resolve(), folder / name)
    return list(found.values())


def includes_of(path: Path) -> list[Path]:
    """The existing files that a tim file's INCLUDE lines name, skipped or not, without reading its TOAs."""
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            text = read_text(path)
    except InputError:
        return []  # reported when the file is read for its TOAs
    return [target for argument in _INCLUDE.findall("\n" + text) for target in targets(path, argument)[:1]]
