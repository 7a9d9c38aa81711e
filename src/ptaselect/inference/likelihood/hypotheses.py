"""The hypotheses of section 3.1, their prior, and the shapes that likelihoods and integrators share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ptaselect.model.units import Floats

#: The correlation of each common process of a hypothesis. Every process has its own log10 A and γ.
HYPOTHESES = {
    "hd": ("hd",),
    "curn": ("curn",),
    "systematics": ("curn", "monopole", "dipole"),
}

#: Maps points (n, n_processes, 2), of log10 A and γ, to ln L less its value with no common process, (n,).
LogLikelihood = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Prior:
    """The uniform prior of every common process."""

    log10_A: tuple[float, float] = (-18.0, -11.0)
    gamma: tuple[float, float] = (0.0, 7.0)

    @property
    def bounds(self) -> Floats:
        """(2, 2): the lower and upper limit of log10 A, then of γ."""
        return np.array([self.log10_A, self.gamma], float)

    def from_unit(self, unit: Floats) -> Floats:
        """Map points (..., 2) of the unit square to log10 A and γ."""
        low, high = self.bounds.T
        return low + unit * (high - low)


@dataclass(frozen=True)
class Evidence:
    """An integral of Eq. (8), over the likelihood with no common process."""

    log_z: float
    error: float  #: the standard error of `log_z`
    calls: int  #: how many likelihood values it took
