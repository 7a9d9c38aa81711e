"""Derivatives of a binary's delay, from its Keplerian orbit, for every binary model alike."""

import re

import numpy as np

from ptaselect.model.units import DAY, YEAR, Floats
from ptaselect.readers.releases.partim.par import ParFile

#: An orbital parameter, and the number of a further companion.
ORBITAL_KEY = re.compile(
    r"(A1|XDOT|X2DOT|T0|TASC|PB|X?PBDOT|PB2DOT|FB\d+|OM|X?OMDOT|OM2DOT|MTOT|ECC|EDOT|EPS[12](?:DOT)?"
    r"|M2|SINI|SHAPMAX|KIN|KOM|H3|H4|STIG|GAMMA)(_\d+)?"
)


def _eccentric_anomaly(mean: Floats, e: float) -> Floats:
    """Solve Kepler's equation by Newton's method, from a start that converges for every e < 1."""
    mean = mean % (2 * np.pi)
    anomaly = np.full_like(mean, np.pi) if e > 0.5 else mean.copy()
    for _ in range(50):
        step = (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
        anomaly -= step
        if abs(step).max() < 1e-12:
            break
    return anomaly


class Orbit:
    """One companion's orbit at barycentric dates `mjd`. Columns are right up to a constant factor."""

    def __init__(self, par: ParFile, mjd: Floats, suffix: str = "") -> None:
        self._par, self._suffix = par, suffix
        value = self._value
        by_frequency = "FB0" + suffix in par and "PB" + suffix not in par
        key = ("FB0" if by_frequency else "PB") + suffix
        if not par.number(key) > 1e-20:
            raise par.by_key[key].error("is not positive; give the orbit's period")
        period = 1 / par.number(key) if by_frequency else par.number(key) * DAY
        near_circular = "TASC" + suffix in par and not ("T0" + suffix in par and "ECC" + suffix in par)
        time = (mjd - par.number(("TASC" if near_circular else "T0") + suffix)) * DAY
        decay = value("PBDOT") * (1e-12 if abs(value("PBDOT")) > 1e-7 else 1)  # tempo's unit is 1e-12
        turns = time / period - decay / 2 * (time / period) ** 2 + value("FB1") / 2 * time**2
        self._years = time / YEAR
        e = 0.0 if near_circular else value("ECC")
        if not 0 <= e < 1:
            raise par.by_key["ECC" + suffix].error(f"is {e:g}; give an eccentricity from 0 to below 1")
        omega = 0.0 if near_circular else np.radians(value("OM") + value("OMDOT") * self._years)
        anomaly = _eccentric_anomaly(2 * np.pi * turns, e)
        sin, cos, root = np.sin(anomaly), np.cos(anomaly), np.sqrt(1 - e**2)
        self._sin, self._cos, self._distance = sin, cos, 1 - e * cos
        # The Rømer delay over A1, and its derivatives by mean anomaly, periastron and eccentricity.
        self._delay = np.sin(omega) * (cos - e) + root * np.cos(omega) * sin
        self._by_phase = (root * np.cos(omega) * cos - np.sin(omega) * sin) / self._distance
        self._by_omega = np.cos(omega) * (cos - e) - root * np.sin(omega) * sin
        self._by_e = self._by_phase * sin - np.sin(omega) - e / root * np.cos(omega) * sin

    def _value(self, key: str, default: float = 0.0) -> float:
        return self._par.number(key + self._suffix, default)

    def _sin_inclination(self) -> float:
        value, par = self._value, self._par
        ratio = value("STIG") or (value("H4") / value("H3") if value("H3") else 0)
        if "KIN" + self._suffix in par:
            sine = np.sin(np.radians(value("KIN")))
        elif value("SHAPMAX") > 0:
            sine = 1 - np.exp(-value("SHAPMAX"))
        else:
            sine = 2 * ratio / (1 + ratio**2) if ratio else value("SINI")
        return float(np.clip(abs(sine), 0, 1 - 1e-7))

    def _shapiro(self, key: str) -> Floats:
        sine = self._sin_inclination()
        if not sine:  # of an unknown inclination, the third and fourth harmonics are what can be measured
            phase = np.arctan2(self._delay, self._by_omega)
            return np.sin(3 * phase) if key in ("H3", "M2") else np.cos(4 * phase)
        path = self._distance - sine * self._delay
        return np.log(path) if key in ("H3", "M2") else self._delay / path

    def _node(self) -> Floats:
        """KOM: proper motion turns the orbit's projection (Kopeikin 1996)."""
        par = self._par
        east, north = (
            par.number(k, 0) for k in (("PMELONG", "PMELAT") if par.ecliptic else ("PMRA", "PMDEC"))
        )
        node, inclination = np.radians([self._value("KOM"), self._value("KIN", 60)])
        along, across = east * np.cos(node) + north * np.sin(node), north * np.cos(node) - east * np.sin(node)
        return self._years * (across * self._by_omega - np.cos(inclination) * along * self._delay)

    def column(self, key: str) -> Floats:
        """The derivative by a parameter that `ORBITAL_KEY` matches, without its suffix."""
        if key in ("M2", "SINI", "SHAPMAX", "KIN", "H3", "H4", "STIG"):
            return self._shapiro(key)
        if key == "KOM":
            return self._node()
        if key.startswith("FB"):
            return self._by_phase * (self._years / abs(self._years).max()) ** (int(key[2:]) + 1)
        # Each group lists a parameter and then its time derivatives.
        groups = {
            ("A1", "XDOT", "X2DOT"): self._delay,
            ("T0", "PB", "PBDOT", "PB2DOT"): self._by_phase,
            ("OM", "OMDOT", "OM2DOT"): self._by_omega,
            ("ECC", "EDOT"): self._by_e,
            ("EPS1", "EPS1DOT"): self._cos**2 - self._sin**2,
            ("EPS2", "EPS2DOT"): self._sin * self._cos,
            ("GAMMA",): self._sin,
        }
        key = {"TASC": "T0", "XPBDOT": "PBDOT", "XOMDOT": "OMDOT", "MTOT": "OMDOT"}.get(key, key)
        return next(shape * self._years ** keys.index(key) for keys, shape in groups.items() if key in keys)
