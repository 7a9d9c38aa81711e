"""The public releases that can be downloaded: their files, where each comes from, and what to cite."""

import csv
import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path

from ptaselect.errors import InputError

LISTS = Path(__file__).resolve().parents[1] / "data" / "releases"

_EPTA = "EPTA Collaboration (2023), arXiv:2306.16224 (data) and arXiv:2306.16214 (background)"
#: The title and the citation of each release that has a list.
_DESCRIPTIONS = {
    "epta_dr2": ("EPTA DR2new+ (feather)", _EPTA),
    "epta_dr2new_partim": ("EPTA DR2new (par/tim)", _EPTA),
    "ppta_dr3": (
        "PPTA DR3 (par/tim)",
        "Zic et al. (2023), arXiv:2306.16230 (data); "
        "Reardon et al. (2023), arXiv:2306.16229 (noise) and arXiv:2306.16215 (background)",
    ),
    "ipta_dr2": (
        "IPTA DR2 (par/tim)",
        "Perera et al. (2019), arXiv:1909.04534 (data); Larsen et al. (2025), arXiv:2503.20949 (noise)",
    ),
    "ng15": (
        "NANOGrav 15-year (HDF5)",
        "Agazie et al. (2023), arXiv:2306.16217 (data) and arXiv:2306.16213 (background)",
    ),
    "ng12_wideband": ("NANOGrav 12.5-year wideband (par/tim)", "Alam et al. (2021), arXiv:2005.06495"),
}
_PULSAR = re.compile(r"[JB]\d{4}[+-]\d{2,4}[A-Z]?")


@dataclass(frozen=True)
class ReleaseFile:
    """One file of a release, as one commit of a public repository has it."""

    path: str  #: within the release's folder, with forward slashes
    size: int | None  #: in bytes, where it is known
    git_hash: str
    repository: str  #: owner/name
    commit: str
    origin_path: str  #: within the repository


@dataclass(frozen=True)
class PublicRelease:
    """A data release in a form that ptaselect reads, with its noise and clock files."""

    name: str
    title: str
    citation: str
    files: tuple[ReleaseFile, ...]

    @property
    def pulsars(self) -> tuple[str, ...]:
        """The pulsars' names, sorted, as the names of the files spell them."""
        matches = (_PULSAR.match(Path(file.path).name) for file in self.files)
        return tuple(sorted({match[0] for match in matches if match}))

    @property
    def needs_timing(self) -> bool:
        """Whether it has residuals only through a timing package."""
        return any(file.path.endswith(".tim") for file in self.files)


def public_releases() -> dict[str, PublicRelease]:
    """Each release, by name."""
    return {
        name: PublicRelease(name=name, title=title, citation=citation, files=_listed_files(name))
        for name, (title, citation) in _DESCRIPTIONS.items()
    }


def git_hash(path: Path) -> str:
    """The hash by which git knows a file of exactly these bytes."""
    with path.open("rb") as stream:
        header = b"blob %d\0" % os.fstat(stream.fileno()).st_size
        return hashlib.file_digest(stream, lambda: hashlib.sha1(header, usedforsecurity=False)).hexdigest()


def is_in_place(file: ReleaseFile, folder: Path) -> bool:
    path = folder / file.path
    try:
        return path.is_file() and git_hash(path) == file.git_hash
    except OSError as error:
        raise InputError(f"{path}: not read: {error.strerror}; mend that, and try again") from error


def is_whole(release: PublicRelease, folder: Path) -> bool:
    return all(is_in_place(file, folder) for file in release.files)


def total_size(files: tuple[ReleaseFile, ...]) -> str:
    """Such as "33 MB", or "over 99 MB" if the size of a file is not known."""
    megabytes = sum(file.size or 0 for file in files) / 1e6
    if any(file.size is None for file in files):
        return f"over {int(megabytes)} MB" if megabytes >= 1 else "size unknown"
    return f"{megabytes:.0f} MB" if megabytes >= 1 else "under 1 MB"


def _listed_files(name: str) -> tuple[ReleaseFile, ...]:
    with (LISTS / f"{name}.csv").open(encoding="utf-8", newline="") as stream:
        rows = [(row.pop("size"), row) for row in csv.DictReader(stream)]
    return tuple(ReleaseFile(size=int(size) if size else None, **row) for size, row in rows)
