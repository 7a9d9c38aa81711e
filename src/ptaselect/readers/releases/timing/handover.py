"""A pair of files, written again for a timing package.

The tim file lists exactly the TOAs that the reader kept, in their order, so each residual meets its own flags
and noise values. The par file lacks the noise, and any realisation of it.
"""

import re
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from ptaselect.errors import InputError
from ptaselect.model.units import DAY, MICROSECOND, Floats
from ptaselect.readers.releases.observations import INFINITE_RADIO_MHZ
from ptaselect.readers.releases.partim.design import is_fitted
from ptaselect.readers.releases.partim.expansions import EXPANSIONS
from ptaselect.readers.releases.partim.fields import Line, to_float
from ptaselect.readers.releases.partim.keys import JUMPS
from ptaselect.readers.releases.partim.noise_lines import is_noise_line
from ptaselect.readers.releases.partim.par import ParFile
from ptaselect.readers.releases.partim.sites import site_name
from ptaselect.readers.releases.partim.toas import Toas

#: Records of the last fit, the phase's zero, which the offset absorbs, and what the reader has applied.
_SPENT = re.compile(
    r"PSR[JB]?|START|FINISH|CHI2R?|TRES|DMRES|NTOA|NITS|MODE|INFO|DMDATA|TRACK|TZR\w*|REFPHS|PHOFF|JUMP_\d+|FJUMP"
)
#: Curves that were fitted to the noise, and so to the background.
_REALISATION = re.compile(r"WAV(E|DM).*|S?IFUNC\d*|(DM|CM)?WX(SIN|COS|FREQ|EPOCH).*|_CM|CONSTRAIN.*")
#: Flags by which tempo2, unlike PINT, corrects a TOA.
TEMPO2_FLAGS = ("dm", "dmo", "radd", "pnadd", "telx", "tely", "telz")


def _exact(number: str) -> Decimal:
    return Decimal(number.strip().lower().replace("d", "e"))


@dataclass(frozen=True)
class Reading:
    """What a pair of files may leave open."""

    numbered: bool  #: whether the flags -pn count the pulses
    iau_angles: bool  #: whether a DDK orbit's KIN and KOM are in the IAU's convention, as tempo writes them

    @classmethod
    def usual(cls, par: ParFile, toas: Toas) -> "Reading":
        """That of the package that wrote the par file."""
        numbered = has_pulse_numbers(toas) and (par.by_pint or par.word("TRACK") == "-2")
        return cls(numbered, iau_angles=is_ddk(par) and par.writer is None)


def has_pulse_numbers(toas: Toas) -> bool:
    return bool((toas.flag("pn") != "").all())


def is_ddk(par: ParFile) -> bool:
    return par.word("BINARY") == "DDK" and "KIN" in par and "KOM" in par


def _orbit_rows(par: ParFile, package: str, iau_angles: bool) -> dict[str, str]:
    """The lines to replace, so that the package takes a DDK orbit as it was meant.

    PINT's DDK has Damour and Taylor's angles. tempo2's T2 has the IAU's, and the same terms as tempo's DDK.
    """
    if not is_ddk(par) or par.writer == package:
        return {}
    rows = {"BINARY": "T2", "SINI": "KIN"} if package == "libstempo" else {}
    if iau_angles != (package == "libstempo"):
        for key, mirror in (("KIN", 180), ("KOM", 90)):
            rows[key] = f"{(mirror - par.number(key)) % 360!r} {int(par.fits(key))}"
    return rows


class Handover:
    """The text of both files."""

    def __init__(self, par: ParFile, toas: Toas, package: str, reading: Reading) -> None:
        self._par, self._toas = par, toas
        self._flags = [""] * len(toas.mjd)
        # Neither package gives the columns of these. Being fitted, their values do not count.
        self._free = [re.compile(f"{head}|{terms}") for head, terms in EXPANSIONS.items() if par.fits(head)]
        self.lines = [line for line in par.lines if self._is_passed(line)]
        self.realisation = [line.written[:40] for line in par.lines if _REALISATION.fullmatch(line.key)]
        self.numbered, orbit = reading.numbered, _orbit_rows(par, package, reading.iau_angles)
        rows = [self._par_row(line, index) for index, line in enumerate(self.lines) if line.key not in orbit]
        rows += [f"{key} {words}" for key, words in orbit.items()]
        rows += [f"PSR {par.names()[0]}", *["TRACK -2"] * self.numbered]
        # tempo2 gives no column to a glitch or a dip outside these dates.
        rows += [f"START {toas.mjd.min() - 1:.0f}", f"FINISH {toas.mjd.max() + 1:.0f}"]
        if "UNITS" not in par and (par.tcb or par.by_pint or "EPHVER" in par):
            rows.append(f"UNITS {'TCB' if par.tcb else 'TDB'}")
        self.par_text = "".join(f"{row}\n" for row in rows)
        self.shifts = self._total("to", "addsat")  #: s
        self.tim_text = self._tim_text()

    def _is_passed(self, line: Line) -> bool:
        if line.key == "TNCHROMIDX":
            return bool(self._par.matching(r"CM\d*|CMX_\d+"))
        if is_noise_line(line.key) or any(p.fullmatch(line.key) for p in (_SPENT, _REALISATION, *self._free)):
            return False
        if JUMPS.fullmatch(line.key):
            return bool(self._toas.select(line).any())
        return line.key in ("DMOFF", "_DM", "_NE_SW", "TOFFSET") or line is self._par.by_key[line.key]

    def _par_row(self, line: Line, index: int) -> str:
        if line.key == "PB" and "FB1" in self._par and "FB0" not in self._par and line.number():
            # PINT takes no PB beside FB1.
            return f"FB0 {1 / (_exact(line.word()) * int(DAY))} {int(line.fitted())}"
        if not JUMPS.fullmatch(line.key):
            padded = re.fullmatch(r"(\w+_)0+\d+", line.written.upper())
            key = line.written.upper() if padded and line.key.startswith(padded[1]) else line.key
            return " ".join((key, *line.words))
        mask, length = self._toas.select(line), line.selector_length
        value = f"{line.number(length) if len(line.words) > length else 0.0!r} {int(is_fitted(line))}"
        if line.word().upper() == "TEL":  # left to the package, since tempo2 jumps all the other sites
            return f"{line.key} TEL {site_name(line.word(1), self._toas.by_pint)} {value}"
        for row in np.flatnonzero(mask):
            self._flags[row] += f" -line{index} yes"
        return f"{line.key} -line{index} yes {value}"

    def _total(self, *names: str) -> Floats:
        """The sum of these flags at each TOA. tempo2 adds up a repeated one, and PINT takes the last."""
        toas, total = self._toas, np.zeros(len(self._flags))
        for name in names:
            rows, values = toas.flag_values(name)
            try:
                numbers = np.array([to_float(value) for value in values.tolist()])
            except ValueError:
                numbers = np.array([np.nan])
            if not np.isfinite(numbers).all():
                raise InputError(f"cannot take a TOA's flag -{name}, which is no number; mend the tim file")
            counts = (np.diff(rows, append=len(total)) > 0) | (not toas.by_pint)
            np.add.at(total, rows[counts], numbers[counts])
        return total

    def _tim_text(self) -> str:
        toas, flags = self._toas, self._flags
        for name, total in (("to", self.shifts), ("padd", self._total("padd", "phase"))):
            for row in np.flatnonzero(total):
                flags[row] += f" -{name} {total[row]:.17g}"
        for name in (*TEMPO2_FLAGS, *["pn"] * self.numbered):
            for row, value in zip(*toas.flag_values(name), strict=True):
                flags[row] += f" -{name} {value}"
        radio = np.where(toas.radio_mhz < INFINITE_RADIO_MHZ, toas.radio_mhz, 0).tolist()
        rows = zip(radio, map(_exact, toas.dates), toas.errors / MICROSECOND, toas.sites, flags, strict=True)
        lines = (f"toa {mhz!r} {date:f} {error:.9g} {site}{more}\n" for mhz, date, error, site, more in rows)
        return "FORMAT 1\n" + "".join(lines)
