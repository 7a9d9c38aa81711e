"""Which release each input, noise file and DM convention belongs to."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ptaselect.errors import InputError
from ptaselect.model.data_sets import data_sets
from ptaselect.model.pulsar import Pulsar
from ptaselect.readers.options import ReadOptions

#: Names stand in labels such as J1909-3744:epta, in lists with commas, and before an equals sign.
_NOT_IN_NAMES = re.compile(r"[\s:,=/\\]+")

Release = tuple[list[object], ReadOptions]


def named(item: object) -> tuple[str | None, object]:
    """NAME and PATH of "NAME=PATH", unless a file is called so; and likewise for a pair."""
    if isinstance(item, tuple):
        return item
    if isinstance(item, str | os.PathLike) and not os.path.lexists(item):
        name, _, path = os.fspath(item).partition("=")
        if name and path and not re.search(r"[/\\]", name):
            return name, path
    return None, item


def plain_paths(items: Sequence[object]) -> list[Any]:
    """Inputs or noise files, without their releases' names."""
    return [named(item)[1] for item in items]


def by_release(inputs: Sequence[object], options: ReadOptions) -> dict[str, Release]:
    """Each release's inputs and options. Inputs with one name, and files of one folder, are one release."""
    groups: dict[str, list[object]] = {}
    places: dict[object, str] = {}
    for name, item in map(named, inputs):
        if name is not None and (_NOT_IN_NAMES.search(name) or not name.isprintable()):
            raise InputError(f"{name!r} cannot name a release; leave out spaces, commas, colons and slashes")
        for part in data_sets(item) if isinstance(item, Pulsar) else [item]:
            groups.setdefault(name or _default_name(part, places), []).append(part)
    noise: dict[str, list[Path]] = {name: [] for name in groups}
    for name, file in map(named, options.noise):
        path = Path(str(file)).expanduser()
        for each in [name] if name else _holders(path, groups):
            noise[_known(each, groups, "--noise" if name else str(path))].append(path)
    conventions: dict[str, str] = {}
    for name, _, value in sorted(
        choice.rpartition("=") for choice in (options.dm_convention or "").split(",")
    ):
        conventions |= dict.fromkeys([_known(name, groups, "--dm-convention")] if name else groups, value)
    return {
        name: (
            items,
            replace(
                options, release=name, noise=tuple(noise[name]), dm_convention=conventions.get(name) or None
            ),
        )
        for name, items in groups.items()
    }


def _default_name(item: object, places: dict[object, str]) -> str:
    """That of a folder, table or bundled array.

    `places` remembers them, to number two that are called alike.
    """
    if not isinstance(item, str | os.PathLike):
        return getattr(item, "release", "") or "objects"
    from ptaselect.readers.releases.assembly import is_release_file  # only a combination pays for this import

    path = Path(os.path.abspath(Path(item).expanduser()))  # noqa: PTH100 (a link's own name is the user's)
    place = path.parent if path.is_file() and is_release_file(path) else path
    if place.resolve() not in places:
        name = _NOT_IN_NAMES.sub("_", place.stem if place.is_file() else place.name) or "release"
        numbered = (name + f"-{number}" * (number > 1) for number in range(1, len(places) + 2))
        places[place.resolve()] = next(each for each in numbered if each not in places.values())
    return places[place.resolve()]


def _holders(path: Path, groups: dict[str, list[object]]) -> list[str]:
    """Of a noise file without NAME=: the only release, those of its fit, or that in whose folder it lies."""
    from ptaselect.readers.noise.dictionary import read_noise_file

    if len(groups) > 1 and path.is_file() and (fitted := read_noise_file(path).releases()):
        return fitted
    holders = [
        name
        for name, items in groups.items()
        if len(groups) == 1
        or any(
            isinstance(i, str | os.PathLike) and path.resolve().is_relative_to(Path(i).expanduser().resolve())
            for i in items
        )
    ]
    if len(holders) != 1:
        raise InputError(
            f"--noise: say which release {path} is for, as in --noise {next(iter(groups), 'NAME')}={path}"
        )
    return holders


def _known(name: str, groups: dict[str, list[object]], option: str) -> str:
    if name not in groups:
        raise InputError(f"{option}: no release is named {name!r}; use one of {', '.join(groups)}")
    return name
