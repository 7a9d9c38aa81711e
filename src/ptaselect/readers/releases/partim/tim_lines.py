"""One line of a tim file: a command, as tempo2 and PINT obey it, or a TOA.

A TOA may be in the tempo2, Princeton, Parkes or ITOA format.
"""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ptaselect.model.units import DAY
from ptaselect.readers.releases.partim.fields import Line, to_float

#: Commands that change or cut TOAs by their errors and radio frequencies.
SETTINGS = ("EFAC", "EQUAD", "EMIN", "EMAX", "EFLOOR", "ESET", "SIGMA", "FMIN", "FMAX")
NOISE_LINES = ("T2EFAC", "T2EQUAD", "GLOBAL_EFAC")
#: Commands that bear on the fit or on pulse numbering, and not on sensitivity.
IGNORED = ("MODE", "PHA1", "PHA2", "TRACK", "PROFILE_DIR", "SEARCH", "DITHER", "SIM", "EMAP", "ZAWGT")
COMMANDS = {"FORMAT", "INCLUDE", "SKIP", "NOSKIP", "END", "TIME", "PHASE", "JUMP", "INFO"}
COMMANDS |= {*SETTINGS, *NOISE_LINES, *IGNORED}
TRAILING_COMMENT = re.compile(r"\s#.*")


@dataclass
class Marks:
    """The commands that label TOAs. Both packages carry them from file to file."""

    info: str = ""
    phase: float = 0.0
    jumps: int = 0  #: odd inside a pair of JUMP commands

    @property
    def block(self) -> int:
        """The number of the enclosing pair of JUMP commands, or 0."""
        return (self.jumps + 1) // 2 if self.jumps % 2 else 0


@dataclass
class State:
    """What the commands so far have set. Errors are in µs, and a limit of 0 is none."""

    by_pint: bool
    marks: Marks = field(default_factory=Marks)
    efac: float = 1.0
    equad: float = 0.0
    emin: float = 0.0
    emax: float = 0.0
    efloor: float = 0.0
    eset: float = 0.0
    sigma: float = 0.0
    fmin: float = 0.0
    fmax: float = 0.0
    time: float = 0.0
    skipping: bool = False
    ended: bool = False
    alters: bool = False  #: whether any error or limit was ever set

    def for_included_file(self) -> "State":
        """PINT has one state for all files. tempo2 starts each afresh."""
        return self if self.by_pint else State(False, self.marks)

    def obey(self, command: Line) -> None:
        if command.key in SETTINGS:
            value = command.number()
            if command.key in ("EFAC", "EQUAD") and (value < 0 or (value == 0 and command.key == "EFAC")):
                raise command.error(f"is {value:g}; give a positive value")
            setattr(self, command.key.lower(), max(value, 0))
            self.alters = True
        elif command.key == "TIME":
            self.time += command.number()
            if abs(self.time) > 1000 * DAY:
                raise command.error("moves the TOAs by years; give seconds")
        elif command.key == "PHASE":
            self.marks.phase += command.number()
        elif command.key == "JUMP":
            self.marks.jumps += 1
        elif command.key == "INFO":
            self.marks.info = "" if command.word() == "-1" else command.word()
        elif command.key == "END":
            self.ended = True

    def error(self, given: float) -> float:
        if self.by_pint:
            error = math.hypot(self.efac * given, self.equad)
        else:
            error = self.efac * (self.sigma or math.hypot(given, self.equad))
        return max(self.eset or error, self.efloor)

    def admits(self, radio: float, given: float) -> bool:
        error = given if self.by_pint else self.error(given)
        return self.emin <= error <= (self.emax or math.inf) and self.fmin <= radio <= (self.fmax or math.inf)

    def flags(self) -> str:
        """The commands in force as flags, under the names that the packages give them."""
        marks = self.marks
        values = {"to": self.time, "phase": marks.phase, "info": marks.info, "tim_jump": marks.block}
        values |= {"jump": marks.block} if self.by_pint else {"i": marks.info}
        return "".join(f"-{name} {value} " for name, value in values.items() if value)


def include_name(argument: str) -> str:
    """The path after an INCLUDE, as it is written."""
    return TRAILING_COMMENT.sub("", argument).strip().strip("\"'").replace("\\", "/")


def include_targets(path: Path, argument: str) -> list[Path]:
    """The different files that an INCLUDE in `path` can mean, the one to read first.

    If `path` is a symbolic link, tempo2 looks beside the file that it leads to, and PINT beside the link.
    """
    name = include_name(argument)
    folders = [path.resolve().parent, path.parent] if path.is_symlink() else [path.parent]
    found: dict[Path, Path] = {}
    for folder in folders:
        if os.path.isfile(folder / name):  # noqa: PTH113 (Path.is_file raises if the name is too long)
            found.setdefault((folder / name).resolve(), folder / name)
    return list(found.values())


def fixed_columns(line: str) -> list[str]:
    """Name, frequency, MJD, error, site and flags of a line in one of tempo's formats, or nothing."""
    if line[0] == " " and line[41:42] == "." and len(line) >= 80:
        return [
            line[1:25].strip(),
            line[25:34],
            line[34:55],
            line[63:71],
            line[79],
            _flag("padd", line[55:63]),
        ]
    if line[0] != " " and line[1:2] == " " and "." in line[29:31]:
        return [line[2:15].strip(), line[15:24], line[24:44], line[44:53], line[0], _flag("dmo", line[68:78])]
    if line[14:15] == "." and line[9:14].isdigit() and len(line) >= 59:
        return [line[:9].strip(), line[34:45], line[9:28], line[28:34], line[57:59].strip()]
    return []


def _flag(name: str, column: str) -> str:
    """An optional column as tempo2's flag of that meaning, unless it is blank or zero."""
    return f"-{name} {column.strip()}" if column.strip(" +-.0") else ""


def numbers_in(words: list[str]) -> tuple[float, float, float] | None:
    """Frequency, MJD and error, if the words are a TOA's."""
    try:
        return (to_float(words[1]), to_float(words[2]), to_float(words[3])) if len(words) > 4 else None
    except ValueError:
        return None


def is_cut_short(lines: Sequence[str]) -> bool:
    """Whether the last TOA line is only the start of one like those before it, which could lose its backend.

    It is if an earlier line's flags go on where its own stop, and none stops there too.
    """
    ours = lines[-1].split()[5:]
    earlier = (words[5:] for words in map(str.split, lines[:-1]) if numbers_in(words))
    if not ours:
        return bool(counts := {len(flags) for flags in earlier}) and 0 not in counts
    last = len(ours) - 1
    alike = [flags for flags in earlier if len(flags) > last and flags[:last:2] == ours[:last:2]]
    endings = {flags[last] for flags in alike if len(flags) == len(ours)}
    if not endings:
        return bool(alike)
    named = not ours[last].lstrip("+-").replace(".", "").isdigit()  # numbers differ from TOA to TOA
    return named and ours[last] not in endings and any(word.startswith(ours[last]) for word in endings)
