"""From where a deviation is beyond doubt."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from ptaselect.model.pulsar import Pulsar

#: The chance that one kind of check finds something in a whole release whose noise model is right.
FALSE_ALARM = 0.003


@dataclass(frozen=True)
class Trials:
    """How often a release gives each check the chance of a false alarm."""

    toas: int
    backends: int
    pulsars: int

    @classmethod
    def of(cls, pulsars: Sequence[Pulsar]) -> Self:
        return cls(
            toas=sum(pulsar.n_toas for pulsar in pulsars),
            backends=sum(len(np.unique(pulsar.backend_of_each())) for pulsar in pulsars),
            pulsars=len(pulsars),
        )

    @property
    def limit(self) -> float:
        """Of |z|."""
        return float(-scipy.special.ndtri(FALSE_ALARM / self.toas / 2))
