"""Datasets that name a public release: taken from a copy if there is one, and else downloaded by a rule."""

import os
from pathlib import Path

from ptaselect.errors import InputError
from ptaselect.store.public_releases import PublicRelease, is_in_place, public_releases
from ptaselect.study.config import Config, suggestion
from ptaselect.study.resources import Extent

#: The rule that downloads a release leaves this file in its folder.
COMPLETE = ".complete"
#: For the size of a release that is not here yet: the bytes of a TOA, and of a file whose size is not listed.
BYTES_PER_TOA, LARGE_FILE = 200, 1e7


def located(config: Config) -> Config:
    """The config with `inputs` for each release that a study needs, and `download` if a rule must get it."""
    datasets, used = dict(config["datasets"]), {study["dataset"] for study in config["studies"].values()}
    for name, recipe in config["datasets"].items():
        if name in used and recipe.get("release"):
            release = _release(name, recipe["release"])
            if recipe.get("inputs"):
                continue
            if copy := _copy(release, config.get("release_copies")):
                # A copy may hold half of a pulsar. The table of published values names those that are absent.
                found = {"inputs": [str(copy)], "skip_unreadable": recipe.get("skip_unreadable") is not False}
            else:
                found = {"inputs": [f"results/{config['name']}/downloads/{release.name}"], "download": True}
            datasets[name] = recipe | found
    return config | {"datasets": datasets}


def extent_of(release: PublicRelease) -> Extent:
    """An estimate, for the memory and time of its jobs."""
    size = sum(file.size or LARGE_FILE for file in release.files)
    return Extent(len(release.pulsars), int(size / BYTES_PER_TOA))


def fetch(name: str, outputs: list[str]) -> None:
    """The job of the rule `download`."""
    from ptaselect.store.download import download

    (mark,) = map(Path, outputs)
    download(public_releases()[name], mark.parent)
    mark.touch()


def _release(dataset: str, name: str) -> PublicRelease:
    if name not in (releases := public_releases()):
        raise InputError(
            f"config: datasets.{dataset}.release: {name!r} is unknown; {suggestion(name, [*releases])}"
        )
    return releases[name]


def _copy(release: PublicRelease, copies: str | None) -> Path | None:
    """The folder, or one within it, that holds most of the release's files unchanged, whatever its name."""
    if not copies:
        return None
    if not os.path.isdir(home := Path(copies).expanduser()):  # noqa: PTH112
        raise InputError(f"config: release_copies: {copies} is no folder; name one that holds the releases")
    folders = [home, *sorted(filter(Path.is_dir, home.iterdir()))]
    counts = [sum(is_in_place(file, folder) for file in release.files) for folder in folders]
    return folders[counts.index(max(counts))] if 2 * max(counts) > len(release.files) else None
