"""The files that commands write. Each is refused before the work if it cannot be, and is whole or absent."""

import io
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ptaselect.errors import InputError, InputWarning
from ptaselect.readers.arrays import array_files
from ptaselect.store.whole_files import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")


def check_outputs(outputs: Mapping[str, Path | None], arguments: Mapping[str, Any]) -> None:
    """For the files of these options, given the command's other `arguments`. None is touched."""
    taken: dict[str, str] = {}
    for option, path in outputs.items():
        if path is None:
            continue
        if option == "--plot" and path.suffix.lower() not in PLOT_SUFFIXES:
            raise InputError(f"--plot: {path} is of no known type; end it in {', '.join(PLOT_SUFFIXES)}")
        _check_writable(option, path)
        if (other := taken.setdefault(os.path.realpath(path), option)) != option:
            raise InputError(f"{option}: {path} is also the file of {other}; choose another")
        if path.exists():
            _check_replaceable(option, path, arguments)


def write_figure(path: Path, figure: "Figure") -> None:
    content = io.BytesIO()
    figure.savefig(content, format=path.suffix[1:].lower(), dpi=200)
    write_whole(path.resolve(), content.getbuffer())


def _check_writable(option: str, path: Path) -> None:
    if not os.path.isdir(path.parent):  # noqa: PTH112 (Path's own tests raise on an unreadable folder)
        raise InputError(f"{option}: the folder {path.parent} does not exist; create it first")
    exists = os.path.exists(path)  # noqa: PTH110
    if (exists and path.is_dir()) or not os.access(path if exists else path.parent, os.W_OK):
        raise InputError(f"{option}: cannot write {path}; choose another file")


def _check_replaceable(option: str, path: Path, arguments: Mapping[str, Any]) -> None:
    if not path.is_file():
        raise InputError(f"{option}: {path} is not an ordinary file; choose another")
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the reading repeats them
        files = array_files(
            arguments["inputs"], arguments["noise"], arguments["combine"], arguments["headings"]
        )
    files += [
        Path(arguments[name]) for name in ("fit", "costs", "candidates", "sources") if arguments.get(name)
    ]
    files += map(Path, arguments.get("posterior", ()))
    if any(file.exists() and path.samefile(file) for file in files):
        raise InputError(f"{option}: {path} is one of the inputs; choose another file")
