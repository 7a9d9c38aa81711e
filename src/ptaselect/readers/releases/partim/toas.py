"""The TOAs of a tim file, and the selections that par files make among them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ptaselect.model.units import MICROSECOND, Floats, Ints
from ptaselect.readers.noise.terms import Mask
from ptaselect.readers.releases.observations import INFINITE_RADIO_MHZ, Labels
from ptaselect.readers.releases.partim.fields import Line
from ptaselect.readers.releases.partim.keys import JUMPS
from ptaselect.readers.releases.partim.sites import site_name
from ptaselect.readers.remarks import Remark

#: Name, MHz, MJD, the MJD as written, error in µs, site, flags, and the enclosing pair of JUMP commands or 0.
Row = tuple[str, float, float, str, float, str, str, int]


def disputed(by_pint: bool, detail: str) -> Remark:
    """The remark on files of which tempo2 and PINT make something different."""
    reading = "PINT does, which wrote them" if by_pint else "tempo2 does, since PINT did not write them"
    return Remark(f"tempo2 and PINT read these files differently; they were read as {reading}", detail)


@dataclass(eq=False, kw_only=True)
class Toas:
    """Arrival times at the observatory."""

    names: np.ndarray
    radio_mhz: Floats
    mjd: Floats
    dates: np.ndarray  #: each MJD with all its digits, before any TIME command
    errors: Floats  #: s
    sites: Labels
    flag_text: np.ndarray  #: each TOA's flags, with spaces round every word
    jump: Ints
    by_pint: bool = False  #: whether the par file's lines select as in PINT, or as in tempo2
    any_case: bool = False  #: whether PINT wrote the tim file, and so put the flags' names in lower case
    n_cut: int = 0  #: how many more the file has, with the flag -cut
    noise_lines: list[Line] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _found: dict[frozenset[str], tuple[Ints, Labels]] = field(default_factory=dict, init=False)

    @classmethod
    def from_rows(cls, rows: Sequence[Row], by_pint: bool) -> "Toas":
        """TOAs whose sites have PINT's codes, or tempo2's."""
        names, radio, mjd, dates, errors, codes, flags, jump = zip(*rows, strict=True)
        known = {code: site_name(code, by_pint) for code in set(codes)}
        return cls(
            names=np.array(names, object),
            radio_mhz=np.where(np.equal(radio, 0), INFINITE_RADIO_MHZ, np.minimum(radio, INFINITE_RADIO_MHZ)),
            mjd=np.array(mjd),
            dates=np.array(dates, object),
            errors=np.array(errors) * MICROSECOND,
            sites=np.array([known[code] for code in codes]),
            flag_text=np.array(flags, object),
            jump=np.array(jump),
        )

    def subset(self, mask: Mask) -> "Toas":
        """The TOAs of a mask. Every field that is an array has one entry a TOA."""
        arrays: dict[str, Any] = {k: v[mask] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)

    @cached_property
    def _flags(self) -> tuple[str, Ints, set[str]]:
        """All flags as one text, the end of each TOA's in it, and their names. Few are ever searched for."""
        text, ends = "\n".join(self.flag_text), np.cumsum([len(flags) + 1 for flags in self.flag_text])
        return text, ends, set(re.findall(r" -([^\s\d]\S*)", text))

    @property
    def flag_names(self) -> list[str]:
        return sorted(self._flags[2])

    def flag(self, name: str) -> Labels:
        """A flag's value at each TOA, or "" where it is absent. Of several, enterprise takes the last."""
        rows, values = self.flag_values(name)
        is_last = np.diff(rows, append=len(self.mjd)) > 0
        labels = np.full(len(self.mjd), "", values.dtype)
        labels[rows[is_last]] = values[is_last]
        return labels

    def flag_values(self, name: str, by_pint: bool | None = None) -> tuple[Ints, Labels]:
        """The TOA and the value of each use of a flag, which a TOA may carry repeatedly.

        PINT ignores the case of its name. By default the package is the one that wrote the par file.
        """
        text, ends, names = self._flags
        any_case = self.any_case or (self.by_pint if by_pint is None else by_pint)
        spellings = frozenset(n for n in names if n == name or (any_case and n.lower() == name.lower()))
        if spellings not in self._found:
            pattern = rf" -(?:{'|'.join(map(re.escape, spellings))}) +(\S{{0,100}})"
            hits = list(re.finditer(pattern, text)) if spellings else []
            rows = np.searchsorted(ends, [hit.start() for hit in hits], side="right")
            self._found[spellings] = rows, np.array([hit[1] for hit in hits], dtype=str)
        return self._found[spellings]

    def as_written(self, rule: Callable[[bool], Mask], detail: str) -> Mask:
        """`rule(by_pint)` for the package that wrote the par file, with a remark if the other's differs."""
        mask = rule(self.by_pint)
        if (mask != rule(not self.by_pint)).any():
            self.remarks.append(disputed(self.by_pint, detail))
        return mask

    def select(self, line: Line) -> Mask:
        """The TOAs that the first words of a line such as JUMP or EFAC select."""
        return self.as_written(lambda by_pint: self._select(line, by_pint), line.selector)

    def _select(self, line: Line, by_pint: bool) -> Mask:
        kind = line.word().upper()
        if line.selector_length == 3:
            values, edges = self.mjd if kind == "MJD" else self.radio_mhz, (line.number(1), line.number(2))
            if by_pint or not JUMPS.fullmatch(line.key):  # only PINT takes a range for noise
                return (edges[0] <= values) & (values <= edges[1])
            return (edges[0] <= values) & (values < edges[1])
        value = line.word(1)
        if kind == "TEL":
            return self.sites == site_name(value, self.by_pint)
        if kind == "NAME":
            return np.array([value == name if by_pint else value in name for name in self.names])
        name = line.word()[1:]
        # PINT keeps one value of a repeated flag. That is no rival reading of files made for tempo2.
        if by_pint and self.by_pint:
            return self.flag(name) == value
        rows, found = self.flag_values(name, by_pint)
        return np.bincount(rows[found == value], minlength=len(self.mjd)) > 0
