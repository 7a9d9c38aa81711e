"""The delay's derivative by each timing parameter, up to a constant factor."""

import re
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from ptaselect.model.pulsar import REFERENCE_RADIO_MHZ
from ptaselect.model.units import DAY, DISPERSION, YEAR, Floats
from ptaselect.readers.frames import FROM_ECLIPTIC
from ptaselect.readers.noise.terms import Mask
from ptaselect.readers.releases.observations import INFINITE_RADIO_MHZ, radio_scaling
from ptaselect.readers.releases.partim.earth import AU_SECONDS, earth
from ptaselect.readers.releases.partim.events import Events
from ptaselect.readers.releases.partim.fields import Line
from ptaselect.readers.releases.partim.keys import JUMPS
from ptaselect.readers.releases.partim.orbit import ORBITAL_KEY, Orbit
from ptaselect.readers.releases.partim.par import ParFile
from ptaselect.readers.releases.partim.sites import BARYCENTRE
from ptaselect.readers.releases.partim.toas import Toas

#: A column of the design matrix, made only when it is called for.
Column = Callable[[], Floats]

#: TT − UTC in s, to within ten seconds since 1990.
_CLOCK_OFFSET = 66.0
#: TCB gains on TDB at this rate, since this MJD.
_TCB_RATE, _TCB_ORIGIN = 1.550519768e-8, 43144.0


class TimingModel:
    """Barycentric TOAs and radio frequencies, and the delay's derivative by each parameter."""

    def __init__(self, par: ParFile, toas: Toas) -> None:
        self._par, self._toas, self._pulsar = par, toas, par.position()
        observed = (toas.sites != BARYCENTRE)[:, None]
        self._from_sun, self._earth, velocity = earth(toas.mjd)
        self.radio_mhz = toas.radio_mhz * (1 - (observed * velocity) @ self._pulsar)
        clock = _CLOCK_OFFSET + par.tcb * _TCB_RATE * (toas.mjd - _TCB_ORIGIN) * DAY
        delay = clock + self._earth @ self._pulsar - par.number("DM", 0) / (DISPERSION * self.radio_mhz**2)
        self.mjd = toas.mjd + observed[:, 0] * delay / DAY
        self.colour = REFERENCE_RADIO_MHZ / self.radio_mhz
        self._orbits: dict[str, Orbit] = {}

    def scaling(self, index: float) -> Floats:
        """Of a delay that goes as ν ** −index."""
        return radio_scaling(self.radio_mhz, np.clip(index, -20, 20))

    def _time(self, epoch: str = "PEPOCH") -> Floats:
        """Time since an epoch of the par file, scaled to at most 1."""
        days = self.mjd - self._par.number(epoch, self._par.number("PEPOCH", float(self.mjd.mean())))
        return days / (abs(days).max() or 1)

    def _series(self, prefix: str, order: int, epoch: str) -> Floats:
        """A Taylor term. If all lower ones are fitted the epoch is immaterial, and the middle is best."""
        lower = [f"{prefix}{k}" if k or prefix == "F" else prefix for k in range(order - (prefix == "F"))]
        if all(map(self._par.fits, lower)):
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

    def solar_wind(self) -> Floats:
        """The delay in a spherical wind of the par file's radial profile."""
        return self.scaling(2) * _wind_column(*self._from_opposition, self._wind_power("SWP"))

    @cached_property
    def _from_opposition(self) -> tuple[Floats, Floats]:
        """The Earth's distance from the Sun, and the pulsar's angle from the point opposite the Sun."""
        distance = np.linalg.norm(self._from_sun, axis=1)
        return distance, np.arccos(np.clip(self._from_sun @ self._pulsar / distance, -1, 1))

    def _wind_power(self, key: str) -> float:
        power = self._par.number(key, 2)
        if not 1 < power < 20:
            raise self._par.by_key[key].error(f"is {power:g}; give a power above 1, such as 2")
        return power

    def _wind_window(self, index: str) -> Floats:
        """PINT's SWX, which is the wind's excess over that at opposition."""
        power = self._wind_power(f"SWXP_{index}")
        latitude = abs(np.arcsin(np.clip(FROM_ECLIPTIC[:, 2] @ self._pulsar, -1, 1)))
        least = _wind_column(np.array([AU_SECONDS]), np.array([latitude]), power)
        excess = _wind_column(*self._from_opposition, power) - least
        return self.scaling(2) * excess * self._window("SWX", index)

    def _window(self, prefix: str, index: str) -> Mask:
        first, last = (self._par.number(f"{prefix}R{edge}_{index}") for edge in (1, 2))
        mjd = self._toas.mjd

        def inside(by_pint: bool) -> Mask:
            closed = by_pint or prefix != "DMX"  # tempo2 has no other kind
            return (first <= mjd) & (mjd <= last) if closed else (first < mjd) & (mjd < last)

        return self._toas.as_written(inside, f"the edges of {prefix}_{index}")

    def _chromatic(self, key: str = "TNCHROMIDX", default: float = 4) -> Floats:
        return self.scaling(self._par.number(key, default))

    def _wave(self, kind: str, cycles_a_year: float, epoch: str) -> Floats:
        days = self.mjd - self._par.number(epoch, self._par.number("PEPOCH", 0))
        phase = 2 * np.pi * cycles_a_year * days * DAY / YEAR
        return np.sin(phase) if kind.startswith("S") else np.cos(phase)

    def _wavex(self, prefix: str, kind: str, index: str) -> Floats:
        colour = {"": self.scaling(0), "DM": self.scaling(2), "CM": self._chromatic()}[prefix]
        frequency = self._par.number(f"{prefix}WXFREQ_{index}") * YEAR / DAY
        return colour * self._wave(kind, frequency, f"{prefix}WXEPOCH")

    def _orbit(self, key: str, suffix: str) -> Floats:
        if suffix not in self._orbits:
            self._orbits[suffix] = Orbit(self._par, self.mjd, suffix)
        return self._orbits[suffix].column(key)

    def _profile(self, order: str, linear: bool = False) -> Floats:
        """An FD term, which is nil at infinite radio frequency."""
        ghz, finite = self.radio_mhz / 1000, self._toas.radio_mhz < INFINITE_RADIO_MHZ
        return np.where(finite, ghz if linear else np.log(ghz), 0) ** min(int(order), 50)

    def _jump(self, line: Line, order: str | None) -> Floats:
        linear = self._par.word("FDJUMPLOG") in ("N", "0") or self._par.word("FDJUMP_SCALE") == "LINEAR"
        shape = self._profile(order, linear) if order else self.scaling(2 * (line.key == "FDJUMPDM"))
        return self._toas.select(line) * shape

    @cached_property
    def _rules(self) -> dict[re.Pattern[str], Callable[..., Floats]]:
        """Patterns of parameter names, each with a function of the pattern's groups."""
        dispersion = self.scaling(2)
        rules: dict[str, Callable[..., Floats]] = {
            r"DMX_(\d+)": lambda i: dispersion * self._window("DMX", i),
            r"[FP](\d\d?)": lambda n: self._series("F", int(n) + 1, "PEPOCH"),
            r"(RA|DEC|ELONG|ELAT)J?": lambda axis: self._sky(axis, 0),
            r"PM(RA|DEC|ELONG|ELAT)(2?)": lambda axis, second: self._sky(axis, 2 if second else 1),
            r"PX": lambda: np.sum(np.cross(self._earth, self._pulsar) ** 2, axis=1),
            r"DM(\d{0,3})": lambda n: dispersion * self._series("DM", int(n or 0), "DMEPOCH"),
            r"DMX1_(\d+)": lambda i: dispersion * self._window("DMX", i) * self._time(f"DMXEP_{i}"),
            r"DM_([SC])1YR": lambda kind: dispersion * self._wave(kind, 1, "DMEPOCH"),
            r"CM(\d{0,3})": lambda n: self._chromatic() * self._series("CM", int(n or 0), "CMEPOCH"),
            r"CMX_(\d+)": lambda i: self._chromatic() * self._window("CMX", i),
            r"FD(\d+)": self._profile,
            r"FDDC": lambda: self._chromatic("FDDI", 0),
            r"NE_SW(\d?)": lambda n: self.solar_wind() * self._series("NE_SW", int(n or 0), "SWEPOCH"),
            r"SWXDM_(\d+)": self._wind_window,
            r"(|DM|CM)WX(SIN|COS)_(\d+)": self._wavex,
            ORBITAL_KEY.pattern: self._orbit,
            **Events(self._par, self.mjd, self.colour, self.scaling).rules(),
        }
        return {re.compile(pattern): rule for pattern, rule in rules.items()}

    def column(self, line: Line) -> Column | None:
        """The derivative by a line's parameter, or None if it is unknown here."""
        if parts := JUMPS.fullmatch(line.key):
            return partial(self._jump, line, parts[1])
        for pattern, rule in self._rules.items():
            if parts := pattern.fullmatch(line.key):
                return partial(rule, *parts.groups(""))
        return None


def _wind_column(distance: Floats, angle: Floats, power: float) -> Floats:
    """The integral of r ** −power along the line of sight, at an `angle` from the point opposite the Sun."""
    angle, order = np.clip(angle, 1e-6, np.pi - 1e-6), (power - 1) / 2
    if power == 2:
        return angle * AU_SECONDS / (distance * np.sin(angle))
    from scipy.special import beta, betainc

    near_side = betainc(order, 0.5, np.sin(angle) ** 2)
    integral = beta(order, 0.5) / 2 * np.where(angle < np.pi / 2, near_side, 2 - near_side)
    return integral * (distance / AU_SECONDS * np.sin(angle)) ** (1 - power)
