"""Tim files, as tempo2 reads them and as PINT does."""

import re
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

from ptaselect.errors import InputError, InputWarning, listing
from ptaselect.model.units import DAY, MICROSECOND
from ptaselect.readers.releases.observations import CUT, MAX_TOAS, MJD_RANGE, check_size
from ptaselect.readers.releases.partim.fields import PINT_MARK, Line
from ptaselect.readers.releases.partim.sites import is_known
from ptaselect.readers.releases.partim.tim_lines import (
    COMMANDS,
    IGNORED,
    NOISE_LINES,
    SETTINGS,
    TRAILING_COMMENT,
    State,
    fixed_columns,
    include_targets,
    is_cut_short,
    numbers_in,
)
from ptaselect.readers.releases.partim.toas import Row, Toas, disputed
from ptaselect.readers.remarks import Level, Remark
from ptaselect.readers.text import read_text

MAX_INCLUDE_DEPTH = 50
#: As for the rms_us of a table.
MIN_MEDIAN_ERROR_US = 1e-4
#: tempo2 leaves out a TOA whose line begins with one of these. To PINT it is part of the TOA's name.
_STRUCK_OUT = "CI"
#: Flags that move a TOA. IPTA DR2's par files were fitted with some that have slipped onto the next line.
_OFFSETS = {"-padd", "-phase", "-radd", "-addsat", "-to"}
STRAY_OFFSETS = "Offsets on lines of their own were given to the TOA above, though tempo2 ignores them"
_CUT_FLAG = re.compile(r"(?:^|\s)-cut(?:\s|$)")


class _Reader:
    """The TOAs of one tim file and of all that it includes."""

    def __init__(self, path: Path, by_pint: bool, follow_mark: bool = True) -> None:
        self.rows: list[Row] = []
        self.noise_lines: list[Line] = []
        self.remarks: list[Remark] = []
        self.commands: set[str] = set()
        self.files: set[Path] = set()
        self.struck_out = 0  # TOAs whose names begin with C or I
        self.cut = 0  # TOAs with pint_pal's flag
        self.has_pint_mark = False
        self.state, self._follow_mark = State(by_pint), follow_mark
        self._read(path, self.state, ())

    def _read(self, path: Path, state: State, parents: tuple[Path, ...]) -> None:
        text = read_text(path)
        if text.count("\n") > MAX_TOAS:
            raise InputError(f"{path}: more than the limit of {MAX_TOAS:,} lines; average the TOAs")
        marked = PINT_MARK in text[:2000]
        self.has_pint_mark |= marked
        state.by_pint |= marked and self._follow_mark and not parents
        self.files.add(path.resolve())
        parents, lines = (*parents, path.resolve()), text.split("\n")
        free, flags, last_toa = False, state.flags(), -1
        for number, line in enumerate(lines, 1):
            words = line.split(None, 5)
            if not words or words[0][0] == "#" or words[0] in ("C", "CC", "I"):
                continue
            key = words[0].upper()
            if key in COMMANDS and not numbers_in(words):
                arguments = tuple(TRAILING_COMMENT.sub("", line).split()[1:])
                command = Line(key, arguments, f"{path}, line {number}")
                if key in ("SKIP", "NOSKIP"):
                    state.skipping = key == "SKIP"
                elif state.skipping and not state.by_pint:  # PINT skips TOAs, but not commands
                    self.commands.add(key)
                    continue
                elif key == "FORMAT":
                    free = command.number() == 1
                elif key == "INCLUDE":
                    self._include(command, include_targets(path, line.lstrip()[7:]), state, parents)
                elif key in NOISE_LINES or (key in ("EFAC", "EQUAD") and len(arguments) > 2):
                    self.noise_lines.append(command)
                else:
                    state.obey(command)
                self.commands.add(key)
                if state.ended:
                    break
                flags = state.flags()
            elif not state.skipping and (free or key != "C"):
                if not free and numbers_in(columns := fixed_columns(line)):
                    words = columns
                numbers = numbers_in(words)
                if line[0] in _STRUCK_OUT and numbers and not marked:
                    self.struck_out += 1
                    if not state.by_pint:
                        continue
                if numbers:
                    count = len(self.rows)
                    self._add(words, numbers, flags, state, path, number)
                    last_toa = number if len(self.rows) > count else -1
                    if number == len(lines) and is_cut_short(lines):
                        raise InputError(
                            f"{path}, line {number}: the file ends partway through a TOA's flags; "
                            "fetch it again, or end the line with a newline if it is whole"
                        )
                elif key != "C" and line[0] != "C":
                    self._take_stray(line, path, number, follows_toa=number == last_toa + 1)
        check_size(str(path), len(self.rows))

    def _add(
        self, words: list[str], numbers: tuple[float, ...], more: str, state: State, path: Path, number: int
    ) -> None:
        flags = words[5] if len(words) > 5 else ""
        if "\t" in flags or "#" in flags:
            flags = " ".join(TRAILING_COMMENT.sub("", " " + flags).split())
        if "-cut" in flags and _CUT_FLAG.search(flags):
            self.cut += 1
            return
        radio, mjd, given = numbers
        error = state.error(given) if state.alters else given
        fault = None
        if not MJD_RANGE[0] < mjd < MJD_RANGE[1]:
            fault = f"the TOA is {mjd:g}; give an MJD"
        elif not (radio == 0 or radio >= 5):
            fault = f"the radio frequency is {radio:g}; give MHz"
        elif state.alters and given >= 0 and not state.admits(radio, given):
            return
        elif not (given >= 0 and 1e-9 < error < 1e9):
            fault = f"the TOA error is {given:g}; give a positive error in µs"
        if fault:
            raise InputError(f"{path}, line {number}: {fault}, or comment the line out")
        mjd += state.time / DAY
        self.rows.append(
            (words[0], radio, mjd, words[2], error, words[4], f" {flags} {more}", state.marks.block)
        )

    def _take_stray(self, line: str, path: Path, number: int, follows_toa: bool) -> None:
        """A line that is no TOA. An offset goes to the TOA just above it, unless that has its own."""
        words = TRAILING_COMMENT.sub("", line).split()
        if not re.match(r"-[A-Za-z]", words[0]):
            raise InputError(
                f"{path}, line {number}: {line.strip()[:40]!r} is neither a command nor a TOA "
                "(name, MHz, MJD, error, site); mend it, or fetch the file again if it was cut short"
            )
        offsets = _OFFSETS.intersection(words[:-1])
        if offsets and follows_toa and offsets.isdisjoint((row := self.rows[-1])[6].split()):
            self.rows[-1] = (*row[:6], f"{row[6]} {' '.join(words)} ", row[7])
            self.remarks.append(Remark(STRAY_OFFSETS, listing(sorted(offsets))))
        else:
            level = Level.QUIET if offsets and not follows_toa else Level.CAUTION  # its TOA was removed
            message = "Lines of flags without a TOA were ignored, as in tempo2"
            self.remarks.append(Remark(message, path.name, level))

    def _include(self, command: Line, found: list[Path], state: State, parents: tuple[Path, ...]) -> None:
        name = command.word()[:200]
        if not found:
            raise command.error(f"{name}: no such file; give its path from the including file's folder")
        if found[0].resolve() in parents:
            raise command.error(f"{name} makes a loop; remove the line")
        if found[0].resolve() in self.files:
            raise command.error(f"{name} would count that file's TOAs twice; remove the line")
        if len(parents) > MAX_INCLUDE_DEPTH:
            raise command.error(f"is nested beyond the limit of {MAX_INCLUDE_DEPTH} files; flatten them")
        if len(found) > 1:
            message = (
                "INCLUDE was read from where the tim file's symbolic link leads, not from beside the link"
            )
            self.remarks.append(Remark(message, name))
        self._read(found[0], state.for_included_file(), parents)

    def disputes(self) -> list[str]:
        """What the files hold that tempo2 and PINT may read differently."""
        keys = self.commands & {*SETTINGS, "SKIP", *(("END", "TIME") if "INCLUDE" in self.commands else ())}
        return sorted(keys) + ["names that begin with C or I"] * bool(self.struck_out)


def _rival(path: Path, ours: _Reader) -> list[Row]:
    """The other package's TOAs. They are ours if nothing is in dispute, or it cannot read the files."""
    if ours.disputes():
        with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
            return _Reader(path, not ours.state.by_pint, follow_mark=False).rows
    return ours.rows


def read_tim(path: Path, by_pint: bool = False, n_fitted: float = 0) -> Toas:
    """The TOAs in force, in the order of the files.

    Args:
        by_pint: Whether PINT wrote the par file. If it wrote either file, its reading of this one holds.
        n_fitted: How many TOAs the par file was fitted to, which can settle which reading is meant.
    """
    reader = _Reader(path, by_pint)
    if not reader.rows and reader.struck_out:
        reader = _Reader(path, True)
        message = "Every TOA line begins with C or I, so they were used, although tempo2 would leave them out"
        reader.remarks.append(Remark(message + "; indent them for tempo2", path.name))
        rival = reader.rows
    else:
        rival = _rival(path, reader)
    if not reader.rows and reader.cut:
        raise InputError(f"{path}: every TOA has the flag -cut; remove it from those to use")
    if not reader.rows:
        raise InputError(f"{path}: holds no TOAs; check its SKIP and END commands, or fetch it again")
    toas = Toas.from_rows(reader.rows, reader.state.by_pint)
    if (median := np.median(toas.errors) / MICROSECOND) < MIN_MEDIAN_ERROR_US:
        raise InputError(f"{path}: the median TOA error is {median:g}; give microseconds, not seconds")
    toas.by_pint, toas.any_case = by_pint, reader.has_pint_mark
    toas.noise_lines, toas.remarks = reader.noise_lines, list(dict.fromkeys(reader.remarks))
    if reader.cut:
        toas.n_cut = reader.cut
        toas.remarks.append(Remark(CUT, f"{reader.cut}", Level.ASIDE))
    if commands := sorted(reader.commands - {"FORMAT", *IGNORED}):
        toas.notes.append(f"tim commands: {', '.join(commands)}")
    if unknown := [site for site in np.unique(toas.sites).tolist() if not is_known(site)]:
        toas.notes.append(
            f"sites that neither tempo2 nor PINT knows, taken to be on Earth: {listing(unknown)}"
        )
    if rival is not reader.rows and [row[:5] for row in rival] != [row[:5] for row in reader.rows]:
        change = f"{len(toas.mjd)} TOAs, not {len(rival)}" if len(rival) != len(toas.mjd) else "other values"
        remark = disputed(reader.state.by_pint, f"{', '.join(reader.disputes())}: {change}")
        confirmed = n_fitted == len(toas.mjd) != len(rival)
        toas.remarks.append(remark._replace(level=Level.QUIET) if confirmed else remark)
    return toas
