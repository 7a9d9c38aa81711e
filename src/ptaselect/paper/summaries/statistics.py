"""Statistics over realizations, which lie along the first axis."""

from dataclasses import dataclass

import numpy as np

from ptaselect.model.units import Floats

#: Of an upper limit, and of an interval.
CONFIDENCE = 0.95


def deviation(values: Floats) -> Floats:
    """The sample standard deviation. One realization has none, so NaN."""
    return values.std(axis=0, ddof=1) if len(values) > 1 else np.full(values.shape[1:], np.nan)


def standard_error(values: Floats) -> Floats:
    """Of the mean."""
    return deviation(values) / np.sqrt(len(values))


@dataclass(frozen=True)
class Tail:
    """How many of a null distribution's realizations reach an observed value."""

    count: int
    total: int

    @property
    def is_bound(self) -> bool:
        return self.count == 0

    @property
    def p_value(self) -> float:
        """Their share. Where none does, the exact binomial upper limit, which is about 3 / total."""
        return 1 - (1 - CONFIDENCE) ** (1 / self.total) if self.is_bound else self.count / self.total


def median_tail(signal: Floats, null: Floats) -> Tail:
    """The p-value of section 3.2: that of the signal's median."""
    return Tail(int(np.sum(null >= np.median(signal))), len(null))
