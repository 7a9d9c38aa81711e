"""The files that par and tim pairs need, laid out so that a copy of them reads as the originals do."""

import os
from collections.abc import Sequence
from pathlib import Path

from ptaselect.readers.releases.partim.pairs import includes
from ptaselect.readers.releases.timing.clocks import clock_files, release_folders


def pair_files_by_place(pairs: Sequence[Sequence[str]], given_clocks: Sequence[Path]) -> dict[Path, Path]:
    """Each file by its place in the copy: the pairs, what they include, and the release's clock files."""
    places = {_plain(file): Path(file) for pair in pairs for file in pair}
    waiting = [(_plain(tim), Path(tim), frozenset[Path]()) for _, tim in pairs]
    while waiting:
        place, file, above = waiting.pop()
        for name, target in includes(file).items():
            if (own := _plain(place.parent / name)) not in places and target.resolve() not in above:
                places[own] = target
                waiting.append((own, target, above | {file.resolve()}))
    folders = {folder for par, _ in pairs for folder in release_folders(Path(par), given_clocks)}
    places |= {_plain(file): file for folder in folders for file in clock_files([folder]).values()}
    root = os.path.commonpath([place.parent for place in places])
    return {place.relative_to(root): file for place, file in sorted(places.items())}


def absolute_includes(files: Sequence[Path]) -> list[Path]:
    """Those that include a file by its absolute path, which still leads to the original."""
    return [file for file in files if any(Path(name).is_absolute() for name in includes(file))]


def _plain(path: str | Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100 (a link's own place counts)
