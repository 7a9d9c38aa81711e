"""Whether residuals and errors can be in seconds."""

import numpy as np

from ptaselect.model.pulsar import Pulsar

#: In s. No pulsar of a PTA has larger errors, or residuals that jump by more from one TOA to the next.
LARGEST = 0.02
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
    is_wrapped = np.ptp(pulsar.residuals) < 1.5 * (pulsar.period or 0)  # as when phase is lost
    if jump > LARGEST or (300 < excess < 3000 and not is_wrapped):
        return (
            f"its residuals scatter {jump / error:,.0f} times as much as their errors; give them in seconds, "
            f"not {_unit(jump / error)}"
        )
    return None


def _unit(factor: float) -> str:
    return _UNITS[min(_UNITS, key=lambda power: abs(power - np.log10(factor)))]
