"""A design matrix from a par file's fit flags, and an account of every line that has no part in it.

Only the span of the columns is meant to be right.
"""

from collections import defaultdict
from collections.abc import Container
from functools import partial

import numpy as np

from ptaselect.errors import listing
from ptaselect.model.units import Floats
from ptaselect.readers.releases.observations import check_size
from ptaselect.readers.releases.partim.derivatives import Column, TimingModel
from ptaselect.readers.releases.partim.expansions import EXPANSIONS, expansion
from ptaselect.readers.releases.partim.fields import Line
from ptaselect.readers.releases.partim.keys import JUMPS, RARE, SETTINGS
from ptaselect.readers.releases.partim.noise_lines import is_noise_line
from ptaselect.readers.releases.partim.par import ParFile
from ptaselect.readers.releases.partim.toas import Toas
from ptaselect.readers.remarks import Remark

NO_COLUMN = "Timing parameters are not in the design matrix, so the power that they absorb is not lost"
UNKNOWN = "Par lines were not used, as they are unknown here; check their spelling"
EMPTY = "Fitted parameters select no TOA, so they have no column; check their flags, sites and ranges"
UNCONSTRAINED = "tempo2's constraints and the common mode of DMMODEL are not in the design matrix"
FIXED_WAVES = "WAVE or IFUNC terms are not fitted, so they were left out; to fit them, set the flag"
TWICE = "Parameters are given twice, fitted and not; the last line holds, as in tempo2"
FIXED_BASICS = (
    "The par file holds basic parameters fixed, which overstates the sensitivity; set their fit flags"
)
_BASICS = {"F0": ("F0", "P0"), "F1": ("F1", "P1"), "position": ("RAJ", "DECJ", "ELONG", "ELAT")}


def is_fitted(line: Line) -> bool:
    if JUMPS.fullmatch(line.key):
        length = line.selector_length
        line.word(length - 1)
        return line.fitted(length) or len(line.words) == length  # tempo2 fits one that has no value
    return line.fitted() or line.key == "FJUMP"


class Design:
    """The columns of a par file's fitted parameters. Each other line is harmless, or is named in a remark."""

    def __init__(self, par: ParFile, toas: Toas, model: TimingModel) -> None:
        self._par, self._toas, self._model = par, toas, model
        self._named: dict[str, list[str]] = defaultdict(list)
        self._idle_jumps: list[str] = []
        self.names: list[str] = []  #: the parameter of each column that `matrix` made last
        self._columns: list[tuple[Line, list[Column]]] = []
        for line in par.lines:
            if not SETTINGS.fullmatch(line.key) and not is_noise_line(line.key):
                self._account_for(line)
        for terms, heads in ((EXPANSIONS["WAVE_OM"], "WAVE_OM WAVE_FREQ"), (EXPANSIONS["SIFUNC"], "SIFUNC")):
            if par.matching(terms) and not any(map(par.fits, heads.split())):
                self._named[FIXED_WAVES].append(f"of {heads.split()[0]}")
        if fixed := [name for name, keys in _BASICS.items() if not any(map(par.fits, keys))]:
            self._named[FIXED_BASICS] = fixed

    def _account_for(self, line: Line) -> None:
        key, last = line.key, self._par.by_key[line.key]
        if key in ("_CM", "CONSTRAIN", "CONSTRAINT_EFACTOR"):
            self._named[UNCONSTRAINED].append(key)
        elif line is not last and not JUMPS.fullmatch(key):
            if line.fitted() != last.fitted():
                self._named[TWICE].append(key)
        elif key == "FJUMP":
            values = self._toas.flag(line.word().removeprefix("-"))
            distinct = [value for value in dict.fromkeys(values.tolist()) if value]  # in order of first use
            self._columns.append((line, [partial(np.equal, values, value) for value in distinct[1:]]))
            if not distinct:
                self._named[EMPTY].append(f"FJUMP {line.word()[:40]}")
        elif key in EXPANSIONS:
            if line.fitted():
                self._columns.append((line, expansion(line, self._par, self._model)))
        elif (column := self._model.column(line)) is None:
            if line.fitted() or not RARE.fullmatch(key):
                self._named[NO_COLUMN if line.fitted() else UNKNOWN].append(line.written[:40])
        elif is_fitted(line):
            if not JUMPS.fullmatch(key) and key not in ("RAJ", "DECJ") and line.word() not in ("KIN", "STIG"):
                line.number()  # few values are needed, but one that is no number marks a damaged file
            self._columns.append((line, [column]))
        elif JUMPS.fullmatch(key) and not self._toas.select(line).any():
            self._idle_jumps.append(line.selector)

    def matrix(self, without: Container[Line] = ()) -> Floats:
        """The offset, the tim file's JUMPs, and each fitted parameter that touches a TOA."""
        toas = self._toas
        jumps = self._par.matching("JUMP")
        stated = {line.word(1) for line in jumps if line.word() in ("-tim_jump", "-jump")}
        blocks = [block for block in np.unique(toas.jump) if block and str(block) not in stated]
        wanted = [(line, makers) for line, makers in self._columns if line not in without]
        check_size(str(self._par.path), len(toas.mjd), 1 + len(blocks) + sum(len(m) for _, m in wanted))
        columns = [np.ones(len(toas.mjd)), *(toas.jump == block for block in blocks)]
        self.names = ["Offset", *["JUMP"] * len(blocks)]
        for line, makers in wanted:
            found = [column for make in makers if (column := np.asarray(make(), float)).any()]
            columns += [column / abs(column).max() for column in found]
            self.names += [line.key] * len(found)
            if not found and line.key != "FJUMP":
                self._named[EMPTY].append(line.selector if JUMPS.fullmatch(line.key) else line.written[:40])
        return np.array(columns, dtype=np.float64).T

    def remarks(self) -> list[Remark]:
        return [Remark(message, listing(keys, 3)) for message, keys in self._named.items()]

    def notes(self) -> list[str]:
        return [f"fixed JUMPs that select no TOA: {listing(self._idle_jumps, 3)}"] * bool(self._idle_jumps)
