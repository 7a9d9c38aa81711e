"""A par file's lines, name and position."""

import re
from pathlib import Path

import numpy as np

from ptaselect.errors import InputError
from ptaselect.model.sky import unit_vector
from ptaselect.model.units import Floats
from ptaselect.readers.frames import FROM_B1950, FROM_ECLIPTIC
from ptaselect.readers.releases.partim.fields import PINT_MARK, Line, to_float
from ptaselect.readers.releases.partim.keys import canonical_key
from ptaselect.readers.text import read_text

MAX_PAR_LINES = 100_000
MAX_PAR_BYTES = 20_000_000
#: Keys that must have one value, as the pulsar would otherwise depend on which line is believed.
_SINGLE = ("PSR", "PSRJ", "PSRB", "RAJ", "DECJ", "ELONG", "ELAT", "F0", "PB")


class ParFile:
    """The lines of a par file, with each parameter under one name."""

    def __init__(self, path: Path) -> None:
        self.path = path
        text = read_text(path, MAX_PAR_BYTES)
        self.by_pint = PINT_MARK in text
        rows = text.split("\n", MAX_PAR_LINES)
        if len(rows) > MAX_PAR_LINES:
            raise InputError(f"{path}: more than the limit of {MAX_PAR_LINES:,} lines; is it a par file?")
        self.lines: list[Line] = []
        self.by_key: dict[str, Line] = {}
        for number, row in enumerate(rows, 1):
            words = re.split(r"(?:^|\s)#", row, maxsplit=1)[0].split()
            if words and (key := canonical_key(words[0][:100])) not in ("C", "CC"):
                line = Line(key, tuple(words[1:]), f"{path}, line {number}", words[0])
                if key in _SINGLE and self.by_key.get(key, line).word() != line.word():
                    raise line.error("is given twice, with different values; keep one")
                self.lines.append(line)
                self.by_key[key] = line
        if self.lines and rows[-1].strip() and self.lines[-1].place.endswith(f" {len(rows)}"):
            self.lines[-1].word()  # a last line without value or newline was cut short

    def __contains__(self, key: str) -> bool:
        return key in self.by_key

    def missing(self, what: str) -> InputError:
        return InputError(
            f"{self.path}: {what} is missing; add it, or fetch the file again if it was cut short"
        )

    def number(self, key: str, default: float | None = None) -> float:
        """A parameter's value. Without a default, it is required."""
        if key in self:
            return self.by_key[key].number()
        if default is None:
            raise self.missing(key)
        return default

    def word(self, key: str) -> str:
        """A setting in capitals, or "" if it is absent."""
        return self.by_key[key].word().upper() if key in self else ""

    def fits(self, key: str) -> bool:
        """Whether a parameter is present, with its fit flag set."""
        return key in self and self.by_key[key].fitted()

    def matching(self, pattern: str) -> list[Line]:
        return [line for line in self.lines if re.fullmatch(pattern, line.key)]

    def names(self) -> list[str]:
        """The pulsar's names, the preferred one first."""
        lines = [self.by_key[key] for key in ("PSR", "PSRJ", "PSRB") if key in self]
        if not lines:
            raise self.missing("the pulsar's name (PSR or PSRJ)")
        return [line.word() for line in lines]

    @property
    def writer(self) -> str | None:
        """The timing package that wrote it. None if neither left its mark, as in a file of tempo's."""
        return "pint" if self.by_pint else "libstempo" if "EPHVER" in self else None

    @property
    def ecliptic(self) -> bool:
        return "ELONG" in self and "RAJ" not in self

    @property
    def tcb(self) -> bool:
        """Whether times are in TCB, which is tempo2's default and is marked there by EPHVER 5."""
        return self.word("UNITS") in ("TCB", "SI") or ("UNITS" not in self and self.word("EPHVER") == "5")

    def position(self) -> Floats:
        """The J2000 equatorial unit vector."""
        if self.ecliptic:
            return FROM_ECLIPTIC @ unit_vector(self._angle("ELONG", 360), self._angle("ELAT", 90))
        if "RAJ" not in self:
            raise self.missing("the position (RAJ and DECJ, or ELONG and ELAT)")
        position = unit_vector(15 * self._angle("RAJ", 24), self._angle("DECJ", 90))
        return FROM_B1950 @ position if self.word("COORD") == "B1950" else position

    def _angle(self, key: str, limit: float) -> float:
        """A decimal or sexagesimal angle, in its leading unit."""
        if key not in self:
            raise self.missing(key)
        line = self.by_key[key]
        try:
            parts = np.array([to_float(part) for part in line.word().split(":")])
        except ValueError:
            parts = np.array([np.nan])
        size = abs(parts) @ 60.0 ** -np.arange(len(parts))
        spaced = key in ("RAJ", "DECJ") and line.word().lstrip("+-").isdigit() and len(line.words) > 1
        if not size <= limit or len(parts) > 3 or not all(0 <= part <= 60 for part in parts[1:]) or spaced:
            form = {"RAJ": "hh:mm:ss.s", "DECJ": "±dd:mm:ss.s"}.get(key, f"degrees up to {limit}")
            raise line.error(f"has the value {line.word()[:40]!r}; give {form}")
        return float(np.copysign(size, parts[0]))
