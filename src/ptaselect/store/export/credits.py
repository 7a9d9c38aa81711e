"""The versions and the publications behind an export."""

import platform
from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from ptaselect import __version__
from ptaselect.store.public_releases import git_hash, public_releases

_PACKAGES = {"pint": "pint-pulsar"}


def versions(timing: Iterable[str]) -> dict[str, str]:
    """Those of the `timing` packages too."""
    found = {"ptaselect": __version__, "Python": platform.python_version()}
    for name in ("numpy", "scipy", "pyarrow", *sorted(filter(None, set(timing)))):
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(_PACKAGES.get(name, name))
    return found


def citations(files: Sequence[Path]) -> list[str]:
    """Of the public releases that have any of these files, byte for byte."""
    hashes = set()
    for file in files:
        with suppress(OSError):
            hashes.add(git_hash(file))
    used = (each for each in public_releases().values() if any(f.git_hash in hashes for f in each.files))
    return [f"{release.title}: {release.citation}" for release in used]
