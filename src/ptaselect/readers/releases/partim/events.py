"""Derivatives of the delays that belong to one date: glitches, dips, bumps and pieces of spin-down."""

from collections.abc import Callable

import numpy as np

from ptaselect.model.units import DAY, Floats
from ptaselect.readers.releases.partim.par import ParFile


class Events:
    """A par file's events at barycentric dates `mjd`, where the radio frequency is 1400 MHz / `colour`."""

    def __init__(self, par: ParFile, mjd: Floats, colour: Floats, scaling: Callable[[float], Floats]) -> None:
        self._number, self._mjd, self._colour, self._scaling = par.number, mjd, colour, scaling

    def _since(self, epoch: str, order: int = 0, decay: str | None = None) -> Floats:
        """A power of the days since an event, perhaps with exponential recovery."""
        days = np.maximum(self._mjd - self._number(epoch), 0)
        recovery = np.exp(-days / max(self._number(decay), 1e-9)) if decay else 1
        return (days > 0) * days**order * recovery

    def _recovery(self, term: str, index: str) -> Floats:
        epoch = f"GLEP_{index}"
        return self._since(epoch) - self._since(epoch, 0, f"GLTD{term}_{index}")

    def _recovery_time(self, term: str, index: str) -> Floats:
        epoch, decay = f"GLEP_{index}", f"GLTD{term}_{index}"
        return self._number(decay) * self._recovery(term, index) - self._since(epoch, 1, decay)

    def _glitch_date(self, index: str) -> Floats:
        """The step in spin frequency."""
        epoch, step = f"GLEP_{index}", np.zeros_like(self._mjd)
        for order, factor in enumerate((1, DAY, DAY**2 / 2)):
            step += self._number(f"GLF{order}_{index}", 0) * factor * self._since(epoch, order)
        for term in ("", "2", "3"):
            if size := self._number(f"GLF0D{term}_{index}", 0):
                step += size * self._since(epoch, 0, f"GLTD{term}_{index}")
        return step

    def _dip(self, kind: str, index: str) -> Floats:
        shape = self._since(f"EXPEP_{index}", int(kind == "TAU"), f"EXPTAU_{index}")
        shape *= self._scaling(-self._number(f"EXPINDEX_{index}", -2))
        return shape * np.log(self._colour) if kind == "INDEX" else shape

    def _bump(self, kind: str, epoch: float, width: float, exponent: float) -> Floats:
        """A Gaussian's derivative by its amplitude, epoch, width or chromatic index."""
        x = np.clip((self._mjd - epoch) / max(abs(width), 1e-9), -100, 100)
        factors = {"EP": x, "SIG": x**2, "INDEX": np.log(self._colour)}
        return np.exp(-(x**2) / 2) * self._scaling(exponent) * factors.get(kind, 1)

    def _tempo2_bump(self, kind: str, index: str) -> Floats:
        epoch, width = self._number(f"GAUSEP_{index}"), self._number(f"GAUSSIG_{index}")
        return self._bump(kind, epoch, width, -self._number(f"GAUSINDEX_{index}", 0))

    def _pint_bump(self, kind: str, index: str) -> Floats:
        names = {"EPOCH": "EP", "LOGSIG": "SIG", "CHROMIDX": "INDEX"}
        epoch, log_width, exponent = (self._number(f"CHROMGAUSS_{name}_{index}") for name in names)
        return self._bump(names.get(kind, kind), epoch, 10 ** min(log_width, 9), exponent)

    def _piece(self, order: str, index: str) -> Floats:
        start, stop, epoch = (self._number(f"PW{name}_{index}") for name in ("START", "STOP", "EP"))
        inside = (start <= self._mjd) & (self._mjd < stop)
        return inside * (self._mjd - epoch) ** (int(order) + 1 if order else 0)

    def rules(self) -> dict[str, Callable[..., Floats]]:
        """Patterns of parameter names, each with a function of the pattern's groups."""
        return {
            r"GLPH_(\d+)": lambda i: self._since(f"GLEP_{i}"),
            r"GLF([012])_(\d+)": lambda n, i: self._since(f"GLEP_{i}", int(n) + 1),
            r"GLF0D([23]?)_(\d+)": self._recovery,
            r"GLTD([23]?)_(\d+)": self._recovery_time,
            r"GLEP_(\d+)": self._glitch_date,
            r"EXP(PH|EP|TAU|INDEX)_(\d+)": self._dip,
            r"GAUS(AMP|EP|SIG|INDEX)_(\d+)": self._tempo2_bump,
            r"CHROMGAUSS_(LOGAMP|SIGN|EPOCH|LOGSIG|CHROMIDX)_(\d+)": self._pint_bump,
            r"PW(?:PH|F([012]))_(\d+)": self._piece,
        }
