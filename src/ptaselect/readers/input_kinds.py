"""What each INPUT is: a table, a release's file, a folder of them, a bundled array or an object."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ptaselect.errors import InputError, warn
from ptaselect.model.pulsar import Pulsar
from ptaselect.readers.bundled import bundled_recipes
from ptaselect.readers.names import COUNT_FILE
from ptaselect.readers.tables.grid import NoHeaderError
from ptaselect.readers.tables.pulsar_sheets import pulsar_sheet
from ptaselect.store.export.layout import MANIFEST, PULSARS

MAX_FOLDER_FILES = 100_000
#: In a folder, a file that ends so must be a table of pulsars, or it is passed over with a warning.
TABLE_SUFFIXES = (".csv", ".tsv")

_PICKLE = "pickles can run code, so they are not read; save each pulsar with enterprise's to_feather"
_REFUSED = {
    **dict.fromkeys((".pkl", ".pickle", ".pck"), _PICKLE),
    **dict.fromkeys((".xlsx", ".xls", ".ods", ".numbers"), "workbooks are not read; save the sheet as CSV"),
    **dict.fromkeys((".zip", ".gz", ".tgz", ".tar", ".bz2", ".xz"), "archives are not read; unpack it first"),
}


@dataclass
class Sources:
    """Inputs, sorted by who reads them."""

    tables: list[Path] = field(default_factory=list)
    releases: list[Any] = field(default_factory=list)  #: files, and enterprise's Pulsar objects
    bundled: dict[str, dict[str, Any]] = field(default_factory=dict)  #: recipes by name
    pulsars: list[Pulsar] = field(default_factory=list)


def discover(inputs: Iterable[object], headings: Mapping[str, str] | None = None) -> Sources:
    """Sort the inputs. A path that exists wins over a bundled array, and a file counts once."""
    sources = Sources()
    files: dict[str, Path] = {}
    for item in inputs:
        if isinstance(item, Pulsar):
            sources.pulsars.append(item)
        elif not isinstance(item, str | os.PathLike):
            sources.releases.append(item)
        elif item and os.path.exists(path := Path(os.path.expanduser(item))):  # noqa: PTH110, PTH111
            if not path.is_dir() and (reason := _REFUSED.get(path.suffix.lower())):
                raise InputError(f"{path}: {reason}")
            for file in _folder_files(path, headings) if path.is_dir() else [path]:
                files.setdefault(os.path.realpath(file), file)
        else:
            sources.bundled.update(_bundled(os.fspath(item)))
    for file in files.values():
        (sources.releases if _is_release_file(file) else sources.tables).append(file)
    return sources


def noise_files(given: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """The files of `--noise`. A folder stands for the JSON files in it, as releases give one a pulsar."""
    files = []
    for path in (Path(item).expanduser() for item in given):
        inside = sorted(path.glob("[!.]*.[jJ][sS][oO][nN]")) if os.path.isdir(path) else [path]  # noqa: PTH112
        if not inside:
            raise InputError(f"{path}: holds no JSON files; name the noise files, or their own folder")
        files += inside
    # EPTA keeps the numbers of frequencies in files of their own, which serve every noise file beside them.
    folders = dict.fromkeys(file.parent for file in files if file.name.lower().endswith("_noise.json"))
    beside = (file for folder in folders for file in sorted(folder.glob("*_dict.json")))
    return [file for file in beside if COUNT_FILE.fullmatch(file.name) and file not in files] + files


def _bundled(text: str) -> dict[str, dict[str, Any]]:
    recipes, name = bundled_recipes(), text.lower().replace("-", "_")
    if name not in recipes:
        raise InputError(f"{text}: no such file or folder; give a path, or one of {', '.join(recipes)}")
    return {name: recipes[name]}


def _folder_files(folder: Path, headings: Mapping[str, str] | None) -> list[Path]:
    """The data files in a folder and below it, hidden ones apart."""

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: {error.strerror}; check the folder's permissions")

    files: list[Path] = []
    visited: set[Path] = set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := Path(parent).resolve()) in visited:  # by a link that loops
            folders.clear()
            continue
        visited.add(real)
        if MANIFEST in names:  # an export, whose other files say the same again
            is_named = Path(parent) == folder
            folders[:], names = [name for name in folders if is_named and name == PULSARS], []
            if not is_named:
                warn(f"passed over {parent}, which is an export; name it to read it")
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        files += [Path(parent, name) for name in names if not name.startswith(".")]
        if len(files) > MAX_FOLDER_FILES:
            raise InputError(f"{folder}: more than {MAX_FOLDER_FILES:,} files; name the data's own folder")
    files.sort()
    found = [file for file in files if _is_release_file(file) or _is_table(file, headings)]
    refused = [
        f"{file}: {_REFUSED[file.suffix.lower()]}" for file in files if file.suffix.lower() in _REFUSED
    ]
    if not found:
        remedy = (
            "it needs feather, HDF5, par and tim, or CSV files, and other tables must be named one by one"
        )
        raise InputError(refused[0] if refused else f"{folder}: found no pulsars; {remedy}")
    if refused:
        others = f" (and {len(refused) - 1} more files)" if refused[1:] else ""
        warn(f"passed over {refused[0]}{others}")
    return found


def _is_table(path: Path, headings: Mapping[str, str] | None) -> bool:
    if path.suffix.lower() not in TABLE_SUFFIXES:
        return False
    try:
        pulsar_sheet(path, headings)
    except NoHeaderError as error:
        warn(f"passed over {error}")
        return False
    except InputError:
        pass  # reported when the table is read, where the user can choose to skip it
    return True


def _is_release_file(path: Path) -> bool:
    if path.suffix.lower() in TABLE_SUFFIXES:
        return False
    from ptaselect.readers.releases.assembly import is_release_file  # tables do not pay for this import

    return is_release_file(path)
