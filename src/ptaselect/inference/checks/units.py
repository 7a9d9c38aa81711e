"""Whether residuals and errors can be in seconds, and how long a turn is."""

import numpy as np

from ptaselect.model.pulsar import Pulsar

#: In s. No pulsar of a PTA has larger errors, or residuals that jump by more from one TOA to the next.
LARGEST = 0.02
#: In s, of all known pulsars.
PERIODS = (1e-3, 100.0)
_UNITS = {3: "milliseconds", 6: "microseconds", 9: "nanoseconds"}


def unit_fault(pulsar: Pulsar, excess: float = 0.0) -> str | None:
    """Why the unit cannot be the second. `excess` is by how much the residuals outscatter their errors."""
    if pulsar.residuals is None:
        return None
    error = float(np.sqrt(np.median(pulsar.white_variance)))
    jump = float(np.median(abs(np.diff(pulsar.residuals[np.argsort(pulsar.toas)]))))
    if error > LARGEST:
        what = "errors and residuals" if jump > error / 100 else "errors"
        return (
            f"its TOAs' errors are typically {error:.2g} s; give its {what} in seconds, not "
            f"{_unit(error / 1e-6)}"
        )
    if jump > LARGEST or (300 < excess < 3000 and not spin_period(pulsar)):
        return (
            f"its residuals scatter {jump / error:,.0f} times as much as their errors; give them in seconds, "
            f"not {_unit(jump / error)}"
        )
    return None


def _unit(factor: float) -> str:
    return _UNITS[min(_UNITS, key=lambda power: abs(power - np.log10(factor)))]


def spin_period(pulsar: Pulsar) -> float | None:
    """In s. The design column of F0 is a line in time with that slope, unless someone has rescaled it."""
    first, last = np.argmin(pulsar.toas), np.argmax(pulsar.toas)
    slopes = (pulsar.design[last] - pulsar.design[first]) / pulsar.span
    for index in np.flatnonzero((abs(slopes) > PERIODS[0]) & (abs(slopes) < PERIODS[1])):
        left = pulsar.design[:, index] - slopes[index] * pulsar.toas
        if np.ptp(left) < 1e-4 * abs(slopes[index]) * pulsar.span and abs(abs(slopes[index]) - 1) > 1e-3:
            return float(abs(slopes[index]))
    return None
