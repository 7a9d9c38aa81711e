"""The timing packages: which are installed, and which should read a release."""

import hashlib
import json
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ptaselect.errors import InputError, InputWarning
from ptaselect.readers.releases.partim.par import ParFile
from ptaselect.readers.releases.timing.clocks import clock_files, release_folders
from ptaselect.readers.releases.timing.pint_files import pint_supplies
from ptaselect.readers.releases.timing.supplies import Supplies
from ptaselect.readers.releases.timing.tempo2_files import runtime_folder, tempo2_supplies
from ptaselect.store.cache import file_digest


@dataclass(frozen=True)
class Package:
    name: str  #: as `--timing` spells it, and as it is imported
    distributions: tuple[str, ...]  #: on PyPI: its own, and those that bear on its numbers
    mark: str  #: a file that only this package has. A package of units is also called `pint`
    remedy: str  #: how to install it
    module: str  #: which runs it
    supplies: Callable[[ParFile, set[str] | None, Sequence[Path]], Supplies]  #: for these sites, or any

    def folder(self) -> Path | None:
        """Where it is installed, found without importing it."""
        spec = find_spec(self.name)
        folder = Path(spec.origin).parent if spec and spec.origin else None
        return folder if folder and (folder / self.mark).exists() else None

    def version(self) -> list[str]:
        """Its version numbers, the precision that it gets, and digests of its code."""
        from importlib.metadata import distributions

        folders = filter(None, [self.folder(), runtime_folder() if self.name == "libstempo" else None])
        patterns = ("**/*.py", "*.so", "data/runtime/*", "../../lib/libtempo2.*")
        files = sorted(path for folder in folders for pattern in patterns for path in folder.glob(pattern))
        numbers = [found.version for name in self.distributions for found in distributions(name=name)]
        return [*numbers, str(np.finfo(np.longdouble).eps), *map(file_digest, files)]


#: Where neither wrote the par files, the first is taken: it brings its own ephemerides and clock files.
PACKAGES = (
    Package(
        "libstempo",
        distributions=("libstempo",),
        mark="toasim.py",
        remedy="run `make timing`",
        module="ptaselect.readers.releases.timing.through_libstempo",
        supplies=tempo2_supplies,
    ),
    Package(
        "pint",
        distributions=("pint-pulsar", "astropy", "astropy-iers-data", "pyerfa", "jplephem"),
        mark="pulsar_mjd.py",
        remedy='run `pip install ".[pint]"`',
        module="ptaselect.readers.releases.timing.through_pint",
        supplies=pint_supplies,
    ),
)


def installed(choice: str) -> list[Package]:
    """The package that was asked for, which must be installed; or for "auto", any that are."""
    for package in PACKAGES:
        if package.name == choice and not package.folder():
            raise InputError(
                f"--timing {choice} needs the package {package.distributions[0]}, which is not installed; "
                f"{package.remedy} in a checkout of ptaselect"
            )
    return [package for package in PACKAGES if choice in ("auto", package.name) and package.folder()]


def by_preference(packages: Sequence[Package], pars: Sequence[ParFile]) -> list[Package]:
    """First the one that wrote the most par files."""
    written = Counter(par.writer for par in pars)
    return sorted(packages, key=lambda package: -written[package.name])


def setting_digest(package: Package, files: Sequence[Path]) -> str:
    """Of the package, and of all that it could read for the par files among a release's `files`."""
    given, digest = [path for path in files if path.suffix.lower() == ".clk"], cache(file_digest)
    parts: list[object] = [package.version()]
    seen = set()
    for path in (path for path in files if path.suffix.lower() == ".par"):
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                par = ParFile(path)
            folders = [folder for folder in release_folders(path, given) if clock_files([folder])]
            named = [(line.key, line.words) for line in par.matching("EPH.*")]
            if (case := repr([folders, named, sorted(path.parent.glob("*.bsp"))])) not in seen:
                seen.add(case)
                parts.append(package.supplies(par, None, folders).digests(digest))
        except InputError as error:
            parts.append(str(error))
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()
