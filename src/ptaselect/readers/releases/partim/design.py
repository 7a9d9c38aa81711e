"""A design matrix from a par file's fitted parameters. Only the span of its columns is meant to be right."""

import re
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ptaselect.model.pulsar import REFERENCE_RADIO_MHZ
from ptaselect.model.units import DAY, YEAR, Floats
from ptaselect.readers.frames import FROM_ECLIPTIC
from ptaselect.readers.releases.observations import check_size
from ptaselect.readers.releases.partim.earth import earth
from ptaselect.readers.releases.partim.fields import Line
from ptaselect.readers.releases.partim.orbit import ORBITAL_KEY, Orbit
from ptaselect.readers.releases.partim.par import ParFile
from ptaselect.readers.releases.partim.toas import Toas
from ptaselect.readers.remarks import Remark, listing

#: Dispersion delays a pulse by DM / (this × MHz²) seconds.
_DISPERSION = 2.41e-4
#: TT − UTC in s, to within ten seconds since 1990.
_CLOCK_OFFSET = 66.0
#: TCB gains on TDB at this rate, since this MJD.
_TCB_RATE, _TCB_ORIGIN = 1.550519768e-8, 43144.0
_SELECTING = re.compile(r"JUMP|SATJUMP|FDJUMPDM|FDJUMP(\d+)|FD(\d+)JUMP")
#: Lines whose second word can look like a fit flag, and parameters that add nothing to the other columns.
_NO_COLUMN = re.compile(
    r"START|FINISH|CHI2R?|TRES|NTOA|NITS|TZR.*|\w*EPOCH|PHOFF|JUMP_\d+|DMX|DMX(R1|R2|EP|F1|F2)_\d+|DMJUMP"
    r"|(T2|TN|DM)?(EFAC|EQUAD|ECORR)|TN.*|RNAMP|RNIDX|DMMODEL|DMOFF|_DM|_CM|CONSTRAIN|S?IFUNC\d*|WAVE_OM"
)


class TimingModel:
    """Barycentric TOAs and radio frequencies, and the delay's derivative by each parameter."""

    def __init__(self, par: ParFile, toas: Toas) -> None:
        self._par, self._toas, self._pulsar = par, toas, par.position()
        observed = (toas.sites != "barycenter")[:, None]
        self._from_sun, self._earth, velocity = earth(toas.mjd)
        self.radio_mhz = toas.radio_mhz * (1 - (observed * velocity) @ self._pulsar)
        clock = _CLOCK_OFFSET + par.tcb * _TCB_RATE * (toas.mjd - _TCB_ORIGIN) * DAY
        delay = clock + self._earth @ self._pulsar - par.number("DM", 0) / (_DISPERSION * self.radio_mhz**2)
        self.mjd = toas.mjd + observed[:, 0] * delay / DAY
        self._colour = REFERENCE_RADIO_MHZ / self.radio_mhz
        self._orbits: dict[str, Orbit] = {}

    def _time(self, epoch: str = "PEPOCH") -> Floats:
        """Time since an epoch of the par file, scaled to at most 1."""
        days = self.mjd - self._par.number(epoch, self._par.number("PEPOCH", float(self.mjd.mean())))
        return days / (abs(days).max() or 1)

    def _series(self, prefix: str, order: int, epoch: str) -> Floats:
        """A Taylor term. If all lower ones are fitted the epoch is immaterial, and the middle is best."""
        lower = [f"{prefix}{k}" if k or prefix == "F" else prefix for k in range(order - (prefix == "F"))]
        if all(key in self._par and self._par.by_key[key].fitted() for key in lower):
            middle = (self.mjd.min() + self.mjd.max()) / 2
            return np.cos(
                order * np.arccos(np.clip((self.mjd - middle) * 2 / (np.ptp(self.mjd) or 1), -1, 1))
            )
        return self._time(epoch) ** order

    def _sky(self, axis: str, order: int) -> Floats:
        """A coordinate, or its time derivative of some order."""
        pole = FROM_ECLIPTIC[:, 2] if axis in ("ELONG", "ELAT") else np.array([0.0, 0.0, 1.0])
        east = np.cross(pole, self._pulsar)
        direction = east if axis in ("RA", "ELONG") else np.cross(self._pulsar, east)
        return self._earth @ direction * self._time("POSEPOCH") ** order

    @cached_property
    def _solar_wind(self) -> Floats:
        distance = np.linalg.norm(self._from_sun, axis=1)
        angle = np.arccos(np.clip(self._from_sun @ self._pulsar / distance, -1, 1))
        return self._colour**2 / (distance * np.sinc(angle / np.pi))

    def _window(self, prefix: str, index: str) -> Floats:
        first, last = (self._par.number(f"{prefix}R{edge}_{index}") for edge in (1, 2))
        return ((first <= self._toas.mjd) & (self._toas.mjd <= last)).astype(float)

    def _scattering(self) -> Floats:
        return self._colour ** np.clip(self._par.number("TNCHROMIDX", 4), -20, 20)

    def _event(self, epoch: str, order: int = 0, decay: str | None = None) -> Floats:
        """A power of the time since a glitch or a dip, perhaps with exponential recovery."""
        days = np.maximum(self.mjd - self._par.number(epoch), 0)
        recovery = np.exp(-days / max(self._par.number(decay), 1e-9)) if decay else 1
        return (days > 0) * days**order * recovery

    def _dip(self, index: str, order: int) -> Floats:
        colour = self._colour ** np.clip(-self._par.number(f"EXPINDEX_{index}", -2), -20, 20)
        return colour * self._event(f"EXPEP_{index}", order, f"EXPTAU_{index}")

    def _wave(self, kind: str, cycles_a_year: float, epoch: str = "PEPOCH") -> Floats:
        phase = 2 * np.pi * cycles_a_year * (self.mjd - self._par.number(epoch, 0)) * DAY / YEAR
        return np.sin(phase) if kind.startswith("S") else np.cos(phase)

    def _wavex(self, prefix: str, kind: str, index: str) -> Floats:
        colour = {"": 1, "DM": self._colour**2, "CM": self._scattering()}[prefix]
        frequency = self._par.number(f"{prefix}WXFREQ_{index}") * YEAR / DAY
        return colour * self._wave(kind, frequency, f"{prefix}WXEPOCH")

    def _orbit(self, key: str, suffix: str) -> Floats:
        if suffix not in self._orbits:
            self._orbits[suffix] = Orbit(self._par, self.mjd, suffix)
        return self._orbits[suffix].column(key)

    def _profile(self, order: str) -> Floats:
        """An FD term."""
        return np.log(self.radio_mhz / 1000) ** min(int(order), 50)

    @cached_property
    def _rules(self) -> dict[str, Callable[..., Floats]]:
        """Patterns of parameter names, each with a function of the pattern's groups."""
        dispersion = self._colour**2
        return {
            r"DMX_(\d+)": lambda i: dispersion * self._window("DMX", i),
            r"[FP](\d\d?)": lambda n: self._series("F", int(n) + 1, "PEPOCH"),
            r"(RA|DEC|ELONG|ELAT)J?": lambda axis: self._sky(axis, 0),
            r"PM(RA|DEC|ELONG|ELAT)(2?)": lambda axis, second: self._sky(axis, 2 if second else 1),
            r"PX": lambda: np.sum(np.cross(self._earth, self._pulsar) ** 2, axis=1),
            r"DM(\d{0,3})": lambda n: dispersion * self._series("DM", int(n or 0), "DMEPOCH"),
            r"DMX1_(\d+)": lambda i: dispersion * self._window("DMX", i) * self._time(f"DMXEP_{i}"),
            r"DM_([SC])1YR": lambda kind: dispersion * self._wave(kind, 1),
            r"CM(\d{0,3})": lambda n: self._scattering() * self._series("CM", int(n or 0), "CMEPOCH"),
            r"CMX_(\d+)": lambda i: self._scattering() * self._window("CMX", i),
            r"FD(\d+)": self._profile,
            r"NE_SW": lambda: self._solar_wind,
            r"SWXDM_(\d+)": lambda i: self._solar_wind * self._window("SWX", i),
            r"GLPH_(\d+)": lambda i: self._event(f"GLEP_{i}"),
            r"GLF([012])_(\d+)": lambda n, i: self._event(f"GLEP_{i}", int(n) + 1),
            r"GLF0D_(\d+)": lambda i: self._event(f"GLEP_{i}") - self._event(f"GLEP_{i}", 0, f"GLTD_{i}"),
            r"GLTD_(\d+)": lambda i: self._event(f"GLEP_{i}", 1, f"GLTD_{i}"),
            r"EXP(PH|TAU)_(\d+)": lambda kind, i: self._dip(i, int(kind == "TAU")),
            r"EXPINDEX_(\d+)": lambda i: self._dip(i, 0) * np.log(self._colour),
            r"(|DM|CM)WX(SIN|COS)_(\d+)": self._wavex,
            ORBITAL_KEY.pattern: self._orbit,
        }

    def column(self, line: Line) -> Floats | None:
        """The derivative by a line's parameter, or None if it is unknown here."""
        if parts := _SELECTING.fullmatch(line.key):
            order = parts[1] or parts[2]
            shape = self._profile(order) if order else self._colour ** (2 * (line.key == "FDJUMPDM"))
            return self._toas.select(line) * shape
        for pattern, rule in self._rules.items():
            if parts := re.fullmatch(pattern, line.key):
                if line.key not in ("RAJ", "DECJ") and line.word() != "KIN":
                    line.number()  # few values are needed, but one that is no number marks a damaged file
                return rule(*parts.groups(""))
        return None

    def dm_model(self) -> list[Floats]:
        """tempo2's DMMODEL: DM, interpolated linearly between nodes."""
        nodes = np.unique([line.number() for line in self._par.lines if line.key in ("DMOFF", "_DM")])
        return [self._colour**2 * np.interp(self.mjd, nodes, nodes == node) for node in nodes]


def _fitted(line: Line) -> bool:
    if _SELECTING.fullmatch(line.key):
        length = line.selector_length
        line.word(length - 1)
        return line.fitted(length) or (len(line.words) == length and line.key == "JUMP")  # tempo2's default
    return line.fitted() and not _NO_COLUMN.fullmatch(line.key)


def design_matrix(par: ParFile, toas: Toas, model: TimingModel) -> tuple[Floats, list[Remark]]:
    """The offset and one column for each fitted parameter that touches a TOA, with remarks."""
    fitted = [line for line in par.lines if _fitted(line)]
    blocks = np.unique(toas.jump[toas.jump > 0])
    interpolated = "DMMODEL" in par and par.by_key["DMMODEL"].fitted()
    nodes = sum(line.key in ("DMOFF", "_DM") for line in par.lines) if interpolated else 0
    check_size(str(par.path), len(toas.mjd), 1 + len(fitted) + len(blocks) + nodes)
    columns = [np.ones(len(toas.mjd)), *(toas.jump == block for block in blocks)]
    columns += model.dm_model() if interpolated else []
    unknown = [line.key for line in par.lines if re.fullmatch(r"_CM|IFUNC1|WAVE1", line.key)]
    for line in fitted:
        column = model.column(line)
        if column is None:
            unknown.append(line.key[:40])
        elif column.any():
            columns.append(column / abs(column).max())
    remarks = []
    if unknown:
        message = "Timing parameters are not in the design matrix, so the power that they absorb is not lost"
        remarks.append(Remark(message, listing(unknown)))
    keys = {line.key for line in fitted}
    needed = {"F0": {"F0", "P0"}, "F1": {"F1", "P1"}, "position": {"RAJ", "DECJ", "ELONG", "ELAT"}}
    if fixed := [name for name, spellings in needed.items() if not keys & spellings]:
        message = (
            "The par file holds basic parameters fixed, which overstates the sensitivity; set their fit flags"
        )
        remarks.append(Remark(message, listing(fixed)))
    return np.array(columns, dtype=np.float64).T, remarks
