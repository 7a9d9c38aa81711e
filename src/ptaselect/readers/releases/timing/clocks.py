"""Clock files: which ones a par file gets, and which TOAs they cover."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from ptaselect.errors import InputError
from ptaselect.model.units import Floats
from ptaselect.readers.releases.partim.toas import Toas
from ptaselect.readers.remarks import Level, Remark
from ptaselect.readers.text import read_text

#: The names of the files that tempo2 or PINT reads from a folder of clock files.
CLOCK_FILE = re.compile(r"[^.].*\.clk|time_\w+\.dat|ut1\.dat|leap\.sec")
#: Releases keep their clock files in a folder of such a name, beside the par files or up to this far above.
_FOLDER = re.compile(r"(pulsar-)?(clocks?|clk)([-_ ]?(files?|corr[a-z]*))?(-main)?", re.IGNORECASE)
_LEVELS_UP = 3
#: The folders of a clone of ipta/pulsar-clock-corrections. PINT takes tempo's copy of a file that is in both.
_IN_CLONE = ("tempo/clock", "T2runtime/clock")
#: The first and last entries of a clock file are within this many characters of its ends.
_END_LENGTH = 30_000
_ENTRY = re.compile(
    r"^[ \t]*(\d+\.?\d*)((?:[ \t]+[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?){1,2})", re.MULTILINE
)

GAP = "Clock files do not cover some TOAs, whose residuals may be off by microseconds; get newer ones"


def release_folders(par: Path, given: Sequence[Path] = ()) -> list[Path]:
    """Where the clock files that came with a par file are, nearest first. Some may be `given` as inputs."""
    home = Path(os.path.abspath(par)).parent  # noqa: PTH100 (a link's own place counts)
    nearby = [home]
    for folder in (home, *home.parents[:_LEVELS_UP]):
        nearby += [path for path in _listed(folder) if _FOLDER.fullmatch(path.name)]
    folders = dict.fromkeys([*with_clones(nearby), *(file.absolute().parent for file in given)])

    def distance(folder: Path) -> tuple[bool, int]:
        return folder.parent.name in ("tempo", "T2runtime"), -len(
            Path(os.path.commonpath([home, folder])).parts
        )

    return sorted(folders, key=distance)


def folders_in(variable: str) -> list[Path]:
    """Those that an environment variable names."""
    if not (value := os.environ.get(variable)):
        return []
    if not os.path.isdir(folder := Path(value).expanduser().absolute()):  # noqa: PTH112
        raise InputError(f"{variable}: {value} is no folder; name one that holds clock files, or unset it")
    return with_clones([folder])


def with_clones(folders: Iterable[Path]) -> list[Path]:
    """Each folder, and those of a clone of the IPTA's clock repository if it is one."""
    return [folder / inside for folder in folders for inside in ("", *_IN_CLONE)]


def clock_files(folders: Iterable[Path]) -> dict[str, Path]:
    """By name. Of two files with one name, that in the earlier folder."""
    files: dict[str, Path] = {}
    for folder in folders:
        for path in _listed(folder):
            if CLOCK_FILE.fullmatch(path.name) and path.is_file():
                files.setdefault(path.name, path)
    return files


def _listed(folder: Path) -> list[Path]:
    with suppress(OSError):
        return sorted(folder.iterdir())
    return []


@dataclass(frozen=True)
class ClockFile:
    """What a table of corrections is for."""

    name: str
    scales: tuple[str, ...]  #: in tempo2's format, the time scales that it leads from and to, in capitals
    first_mjd: float
    last_mjd: float

    @classmethod
    def read(cls, path: Path) -> "ClockFile":
        status = path.stat()
        return cls._read(path, status.st_size, status.st_ctime_ns)

    @classmethod
    @lru_cache(1000)  # every pulsar asks for the same ones
    def _read(cls, path: Path, *_: int) -> "ClockFile":
        head, tail = _ends(path)
        scales = tuple(head.partition("\n")[0].lstrip("#").upper().split()[:2]) if head[:1] == "#" else ()
        first = _ENTRY.search(head)
        entries = [(float(mjd), values) for mjd, values in _ENTRY.findall(tail)[-3:]]
        if not (first and entries):
            return cls(path.name, scales, np.inf, -np.inf)
        return cls(path.name, scales, float(first[1]), entries[-1 - _ends_in_placeholder(entries)][0])

    def covers(self, mjd: Floats) -> np.ndarray:
        return (self.first_mjd <= mjd) & (mjd <= self.last_mjd)


def _ends(path: Path) -> tuple[str, str]:
    """A file's beginning and end. Some hold tens of megabytes."""
    with suppress(OSError), path.open("rb") as stream:
        if (size := path.stat().st_size) > 2 * _END_LENGTH and (head := stream.read(_END_LENGTH))[:1] == b"#":
            stream.seek(size - _END_LENGTH)
            return head.decode("latin-1"), stream.read().decode("latin-1").partition("\n")[2]
    text = read_text(path)
    return text[:_END_LENGTH], text[-_END_LENGTH:]


def _ends_in_placeholder(entries: Sequence[tuple[float, str]]) -> bool:
    """Many files end in a made-up entry, years after the last measured one, to keep tempo2 from stopping.

    It is no placeholder if it carries on a zero, or the last level of a table of jumps such as leap seconds.
    """
    if len(entries) < 3:
        return False
    before, last = np.diff([mjd for mjd, _ in entries])
    old, new = (np.array(values.split(), float) for _, values in entries[1:])
    holds = np.array_equal(old, new) and (not old.any() or before < 1e-3)
    return bool(last > max(365, 10 * before) and not holds)


#: Clock files that are applied in turn.
Chain = Sequence[ClockFile]


def gaps(toas: Toas, chains: Mapping[str, Sequence[Chain]]) -> list[Remark]:
    """The number and dates of each site's TOAs that none of its chains of clock files covers."""
    remarks = []
    for site, choices in chains.items():
        mjd = toas.mjd[toas.sites == site]
        covered = [
            np.all([np.ones(len(mjd), bool), *(f.covers(mjd) for f in chain)], axis=0) for chain in choices
        ]
        if len(lost := mjd[~np.any([np.zeros(len(mjd), bool), *covered], axis=0)]):
            best = choices[int(np.argmax(np.sum(covered, axis=1)))] if choices else ()
            short = ", ".join(file.name for file in best if not file.covers(lost).all())
            detail = (
                f"{len(lost)} TOA{'s' * (len(lost) > 1)} at {site}, MJD {lost.min():.0f} to {lost.max():.0f}"
            )
            where = f"outside {short}" if short else "with no clock files to the par file's CLK"
            remarks.append(Remark(GAP, f"{detail}, {where}", Level.CAUTION if short else Level.ALARM))
    return remarks
