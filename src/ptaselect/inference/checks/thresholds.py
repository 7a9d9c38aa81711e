"""From where a deviation is beyond doubt."""

from dataclasses import dataclass

import scipy

#: The chance that one kind of check finds something in a whole release whose noise model is right.
FALSE_ALARM = 0.003


@dataclass(frozen=True)
class Trials:
    """How often a release gives each check the chance of a false alarm."""

    toas: int
    backends: int
    pulsars: int

    @property
    def limit(self) -> float:
        """Of |z|."""
        return float(-scipy.special.ndtri(FALSE_ALARM / self.toas / 2))
