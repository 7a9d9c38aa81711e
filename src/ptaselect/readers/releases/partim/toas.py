"""The TOAs of a tim file, and the selections that par files make among them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from ptaselect.model.units import MICROSECOND, Floats, Ints
from ptaselect.readers.noise.terms import Mask
from ptaselect.readers.releases.observations import INFINITE_RADIO_MHZ, Labels
from ptaselect.readers.releases.partim.fields import Line
from ptaselect.readers.remarks import Remark

#: Name, MHz, MJD, error in µs, site, flags, and the number of the enclosing pair of JUMP commands or 0.
Row = tuple[str, float, float, float, str, str, int]

# The codes under which the timing packages know the timing arrays' telescopes.
_SITES = (
    ("gbt", "1", "gb"),
    ("arecibo", "3", "ao", "aoutc"),
    ("vla", "6", "jvla"),
    ("parkes", "7", "pks", "pk"),
    ("jodrell", "8", "jb"),
    ("nancay", "f", "ncy", "nc"),
    ("effelsberg", "g", "eff", "ef"),
    ("wsrt", "i", "ws"),
    ("meerkat", "m", "mk"),
    ("gmrt", "r", "gm"),
    ("chime", "y", "ch"),
    ("barycenter", "@", "bat", "ssb", "bary"),
)
_SITE_NAMES = {code: codes[0] for codes in _SITES for code in codes}


def _site_name(code: str) -> str:
    return _SITE_NAMES.get(code.lower(), code.lower())


@dataclass(eq=False)
class Toas:
    """Arrival times at the observatory."""

    names: Sequence[str]
    radio_mhz: Floats
    mjd: Floats
    errors: Floats  #: s
    sites: Labels
    #: Each TOA's flags as text, with spaces round every word. Few are ever needed, so none is split up.
    flag_text: Sequence[str]
    jump: Ints
    noise_lines: list[Line] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    commands: list[str] = field(default_factory=list)
    _flags: dict[str, list[Labels]] = field(default_factory=dict, init=False)

    @classmethod
    def from_rows(cls, rows: Sequence[Row]) -> "Toas":
        names, radio, mjd, errors, sites, flags, jump = zip(*rows, strict=True)
        known = {code: _site_name(code[:100]) for code in set(sites)}
        radio_mhz = np.minimum(radio, INFINITE_RADIO_MHZ)
        radio_mhz[radio_mhz == 0] = INFINITE_RADIO_MHZ
        site_names = np.array([known[code] for code in sites])
        return cls(
            names, radio_mhz, np.array(mjd), np.array(errors) * MICROSECOND, site_names, flags, np.array(jump)
        )

    def subset(self, mask: Mask) -> "Toas":
        return replace(
            self,
            names=list(compress(self.names, mask)),
            radio_mhz=self.radio_mhz[mask],
            mjd=self.mjd[mask],
            errors=self.errors[mask],
            sites=self.sites[mask],
            flag_text=list(compress(self.flag_text, mask)),
            jump=self.jump[mask],
        )

    def _occurrences(self, name: str) -> list[Labels]:
        """A flag's first value at each TOA, then its second, and so on: a TOA may carry a flag repeatedly."""
        if name not in self._flags:
            marker, texts = f" -{name} ", self.flag_text
            self._flags[name] = found = []
            while any(texts := [text.partition(marker)[2] for text in texts]):
                found.append(np.array([text.lstrip().partition(" ")[0][:100] for text in texts]))
        return self._flags[name]

    def flag(self, name: str) -> Labels:
        """A flag's value at each TOA, or "" where it is absent."""
        return next(iter(self._occurrences(name)), np.full(len(self.mjd), ""))

    def select(self, line: Line) -> Mask:
        """The TOAs that the first words of a line such as JUMP or EFAC select."""
        kind = line.word().upper()
        if line.selector_length == 3:
            values = self.mjd if kind == "MJD" else self.radio_mhz
            return (line.number(1) <= values) & (values <= line.number(2))
        value = line.word(1)
        if kind == "TEL":
            return self.sites == _site_name(value)
        if kind == "NAME":
            return np.array([value in name for name in self.names])
        mask = np.zeros(len(self.mjd), bool)
        for values_of_flag in self._occurrences(line.word()[1:]):
            mask |= values_of_flag == value
        return mask
