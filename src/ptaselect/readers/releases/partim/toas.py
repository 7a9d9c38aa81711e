"""The TOAs of a tim file, and the selections that par files make among them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from ptaselect.model.units import MICROSECOND, Floats, Ints
from ptaselect.readers.noise.terms import Mask
from ptaselect.readers.releases.observations import INFINITE_RADIO_MHZ, Labels
from ptaselect.readers.releases.partim.fields import Line
from ptaselect.readers.releases.partim.flags import Flags
from ptaselect.readers.releases.partim.keys import JUMPS
from ptaselect.readers.releases.partim.sites import site_name
from ptaselect.readers.remarks import Remark

#: Name, MHz, MJD, the MJD as written, error in µs, site, flags, and the enclosing pair of JUMP commands or 0.
Row = tuple[str, float, float, str, float, str, str, int]


def disputed(by_pint: bool, detail: str) -> Remark:
    """The remark on files of which tempo2 and PINT make something different."""
    reading = "PINT does, which wrote them" if by_pint else "tempo2 does, since PINT did not write them"
    return Remark(f"tempo2 and PINT read these files differently; they were read as {reading}", detail)


@dataclass(eq=False)
class Toas:
    """Arrival times at the observatory."""

    names: Sequence[str]
    radio_mhz: Floats
    mjd: Floats
    dates: Sequence[str]  #: each MJD with all its digits, before any TIME command
    errors: Floats  #: s
    sites: Labels
    flag_text: Sequence[str]  #: each TOA's flags, with spaces round every word
    jump: Ints
    by_pint: bool = False  #: whether the par file's lines select as in PINT, or as in tempo2
    any_case: bool = False  #: whether PINT wrote the tim file, and so put the flags' names in lower case
    noise_lines: list[Line] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def from_rows(cls, rows: Sequence[Row], by_pint: bool) -> "Toas":
        """TOAs whose sites have PINT's codes, or tempo2's."""
        names, radio, mjd, dates, errors, codes, flags, jump = zip(*rows, strict=True)
        known = {code: site_name(code, by_pint) for code in set(codes)}
        radio_mhz = np.minimum(radio, INFINITE_RADIO_MHZ)
        radio_mhz[radio_mhz == 0] = INFINITE_RADIO_MHZ
        sites, seconds = np.array([known[code] for code in codes]), np.array(errors) * MICROSECOND
        return cls(names, radio_mhz, np.array(mjd), dates, seconds, sites, flags, np.array(jump))

    def subset(self, mask: Mask) -> "Toas":
        return replace(
            self,
            names=list(compress(self.names, mask)),
            radio_mhz=self.radio_mhz[mask],
            mjd=self.mjd[mask],
            dates=list(compress(self.dates, mask)),
            errors=self.errors[mask],
            sites=self.sites[mask],
            flag_text=list(compress(self.flag_text, mask)),
            jump=self.jump[mask],
        )

    @cached_property
    def _flags(self) -> Flags:
        return Flags(self.flag_text)

    def flag(self, name: str) -> Labels:
        """A flag's value at each TOA, or "" where it is absent. Of several, enterprise takes the last."""
        return self._flags.last(name, self.by_pint or self.any_case)

    def flag_values(self, name: str) -> tuple[Ints, Labels]:
        """The TOA and the value of each use of a flag, which a TOA may carry repeatedly."""
        return self._flags.uses(name, self.by_pint or self.any_case)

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
        rows, found = self._flags.uses(name, by_pint or self.any_case)
        return np.bincount(rows[found == value], minlength=len(self.mjd)) > 0
