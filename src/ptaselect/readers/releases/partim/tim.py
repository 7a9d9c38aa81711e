"""Tim files and their commands."""

import math
import re
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ptaselect.errors import InputError, InputWarning
from ptaselect.model.units import DAY, MICROSECOND
from ptaselect.readers.releases.observations import MAX_TOAS, MJD_RANGE, check_size
from ptaselect.readers.releases.partim.fields import Line
from ptaselect.readers.releases.partim.toa_lines import fixed_columns, is_cut_short, numbers_in
from ptaselect.readers.releases.partim.toas import Row, Toas
from ptaselect.readers.remarks import Remark
from ptaselect.readers.text import read_text

MAX_INCLUDE_DEPTH = 50
#: As for the rms_us of a table.
MIN_MEDIAN_ERROR_US = 1e-4
_SETTINGS = ("EFAC", "EQUAD", "EMIN", "EMAX", "EFLOOR", "ESET", "SIGMA", "FMIN", "FMAX")
_NOISE_LINES = ("T2EFAC", "T2EQUAD", "GLOBAL_EFAC")
#: Commands that bear on the fit or on pulse numbering, and not on sensitivity.
_IGNORED = ("MODE", "PHASE", "PHA1", "PHA2", "TRACK", "PROFILE_DIR", "SEARCH", "DITHER", "SIM")
_COMMANDS = {"FORMAT", "INCLUDE", "SKIP", "NOSKIP", "END", "TIME", "JUMP", "INFO"}
_COMMANDS |= {*_SETTINGS, *_NOISE_LINES, *_IGNORED}
_INCLUDE = re.compile(r"\n[ \t]*INCLUDE[ \t]+([^\n]+)", re.IGNORECASE)
_REMARK = re.compile(r"\s#.*")


@dataclass
class _State:
    """What the commands so far have set. Errors are in µs, and a limit of 0 is none."""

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
    info: str = ""
    alters: bool = field(default=False, compare=False)  #: whether any error or limit was ever set

    def error(self, error: float) -> float:
        return max(self.eset or self.efac * (self.sigma or math.hypot(error, self.equad)), self.efloor)

    def admits(self, radio: float, error: float) -> bool:
        return self.emin <= error <= (self.emax or math.inf) and self.fmin <= radio <= (self.fmax or math.inf)


def _target(path: Path, argument: str) -> Path:
    """The file that an INCLUDE names, which is relative to the including file."""
    argument = _REMARK.sub("", argument).strip().strip("\"'").replace("\\", "/")
    return path.parent / argument


def includes_of(path: Path) -> list[Path]:
    """The files that a tim file's INCLUDE lines name, skipped or not, without reading its TOAs."""
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            text = read_text(path)
        return [_target(path, argument) for argument in _INCLUDE.findall("\n" + text)]
    except InputError:
        return []  # reported when the file is read for its TOAs


class _Reader:
    """The TOAs of one tim file and of all that it includes."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self.noise_lines: list[Line] = []
        self.remarks: list[Remark] = []
        self.commands: set[str] = set()
        self.files: set[Path] = set()
        self.jump_marks = 0  # odd inside a pair of JUMP commands

    def read(self, path: Path, state: _State, parents: tuple[Path, ...] = ()) -> None:
        text = read_text(path)
        self.files.add(path.resolve())
        parents = (*parents, path.resolve())
        by_pint, free, skipping = "PINT_version" in text[:2000], False, False
        lines = text.split("\n")
        if len(lines) > MAX_TOAS:
            raise InputError(f"{path}: more than the limit of {MAX_TOAS:,} lines; average the TOAs")
        for number, line in enumerate(lines, 1):
            words = line.split(None, 5)
            if not words or words[0][0] == "#" or words[0] in ("C", "CC", "I"):
                continue
            key = words[0].upper()
            if key in _COMMANDS and not numbers_in(words):
                command = Line(key, tuple(_REMARK.sub("", line).split()[1:]), f"{path}, line {number}")
                if key in ("SKIP", "NOSKIP"):
                    skipping = key == "SKIP"
                elif skipping:
                    continue
                elif key == "END":
                    break
                elif key == "FORMAT":
                    free = command.number() == 1
                elif key == "INCLUDE":
                    self._include(command, _target(path, line.lstrip()[7:]), state, free, parents)
                else:
                    self._obey(command, state)
                self.commands.add(key)
            elif not skipping:
                if not free and numbers_in(columns := fixed_columns(line)):
                    words = columns
                numbers = numbers_in(words)
                if line[0] == "C" and not (by_pint and numbers):
                    if numbers:
                        message = "TOA lines that begin with C were taken for comments, as in tempo2"
                        self.remarks.append(Remark(message + "; indent them to use them", path.name))
                elif numbers:
                    self._add(words, numbers, state, path, number)
                    if number == len(lines) and is_cut_short(lines):
                        raise InputError(
                            f"{path}, line {number}: the file ends partway through a TOA's flags; "
                            "fetch it again, or end the line with a newline if it is whole"
                        )
                elif key != "C":
                    self._reject(words, line, path, number)
        check_size(str(path), len(self.rows))

    def _add(
        self, words: list[str], numbers: tuple[float, float, float], state: _State, path: Path, number: int
    ) -> None:
        radio, mjd, given = numbers
        error = state.error(given) if state.alters else given
        fault = None
        if not MJD_RANGE[0] < mjd < MJD_RANGE[1]:
            fault = f"the TOA is {mjd:g}; give an MJD"
        elif not (radio == 0 or radio >= 5):
            fault = f"the radio frequency is {radio:g}; give MHz"
        elif state.alters and given >= 0 and not state.admits(radio, error):
            return
        elif not (given >= 0 and 1e-9 < error < 1e9):
            fault = f"the TOA error is {given:g}; give a positive error in µs"
        if fault:
            raise InputError(f"{path}, line {number}: {fault}, or comment the line out")
        flags = words[5] if len(words) > 5 else ""
        if "\t" in flags or "#" in flags:
            flags = " ".join(_REMARK.sub("", " " + flags).split())
        jump = (self.jump_marks + 1) // 2 if self.jump_marks % 2 else 0
        self.rows.append(
            (words[0], radio, mjd + state.time / DAY, error, words[4], f" {flags} {state.info}", jump)
        )

    def _reject(self, words: list[str], line: str, path: Path, number: int) -> None:
        if not re.match(r"-[A-Za-z]", words[0]):
            raise InputError(
                f"{path}, line {number}: {line.strip()[:40]!r} is neither a command nor a TOA "
                "(name, MHz, MJD, error, site); mend it, or fetch the file again if it was cut short"
            )
        if words[0] != "-padd" or len(words) > 2:  # a phase offset alone has no bearing on sensitivity
            self.remarks.append(Remark("Lines of flags without a TOA were ignored, as in tempo2", path.name))

    def _obey(self, command: Line, state: _State) -> None:
        if command.key in _NOISE_LINES or (command.key in ("EFAC", "EQUAD") and len(command.words) > 2):
            self.noise_lines.append(command)
        elif command.key in _SETTINGS:
            value = command.number()
            if command.key in ("EFAC", "EQUAD") and (value < 0 or (value == 0 and command.key == "EFAC")):
                raise command.error(f"is {value:g}; give a positive value")
            setattr(state, command.key.lower(), max(value, 0))
            state.alters = True
        elif command.key == "TIME":
            state.time += command.number()
            if abs(state.time) > 1000 * DAY:
                raise command.error("moves the TOAs by years; give seconds")
        elif command.key == "JUMP":
            self.jump_marks += 1
        elif command.key == "INFO":
            state.info = "" if command.word() == "-1" else f"-i {command.word()} "

    def _include(
        self, command: Line, target: Path, state: _State, free: bool, parents: tuple[Path, ...]
    ) -> None:
        name = command.word()[:200]
        if not is_file(target):
            raise command.error(f"{name}: no such file; give its path from the including file's folder")
        if target.resolve() in parents:
            raise command.error(f"{name} makes a loop; remove the line")
        if target.resolve() in self.files:
            raise command.error(f"{name} would count that file's TOAs twice; remove the line")
        if len(parents) > MAX_INCLUDE_DEPTH:
            raise command.error(f"is nested beyond the limit of {MAX_INCLUDE_DEPTH} files; flatten them")
        if free and replace(state, time=0, info="") != _State():
            message = "EFAC, EQUAD and cuts in a tim file do not reach the files it includes, as in tempo2"
            self.remarks.append(Remark(message, command.place))
        self.read(target, _State(info=state.info) if free else state, parents)


def is_file(path: Path) -> bool:
    """Whether a path that a file spelled, however oddly, leads to a file."""
    try:
        return path.is_file()
    except OSError:
        return False


def read_tim(path: Path) -> Toas:
    """The TOAs in force, in the order of the files."""
    reader = _Reader()
    reader.read(path, _State())
    if not reader.rows:
        raise InputError(f"{path}: holds no TOAs; check its SKIP and END commands, or fetch it again")
    toas = Toas.from_rows(reader.rows)
    if (median := np.median(toas.errors) / MICROSECOND) < MIN_MEDIAN_ERROR_US:
        raise InputError(f"{path}: the median TOA error is {median:g}; give microseconds, not seconds")
    toas.noise_lines, toas.remarks = reader.noise_lines, list(dict.fromkeys(reader.remarks))
    toas.commands = sorted(reader.commands - {"FORMAT", *_IGNORED})
    return toas
