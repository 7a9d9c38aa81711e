"""The noise values that one source gives for one pulsar, whatever their spelling there."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ptaselect.errors import InputError
from ptaselect.model.spectra import PowerLaw
from ptaselect.readers.remarks import Remark

Mask = NDArray[np.bool_]

MAX_COMPONENTS = 2000
#: Bounds far outside any prior in use. A value beyond them is in other units, or is a slip.
_BOUNDS = {
    "efac": (1e-3, 1e3, "a positive factor"),
    "log10 seconds": (-100, -1, "log10 of seconds"),
    "microseconds": (0, 1e5, "microseconds"),
    "log10_A": (-100, -6, "log10 of the amplitude"),
    "gamma": (-20, 20, "a spectral index"),
    "index": (-20, 20, "a chromatic index"),
    "components": (0, MAX_COMPONENTS, "a whole number of frequencies"),
}
UNMODELLED = "Noise keys were not used, as they name no term that is modelled here"
UNMATCHED = "Noise keys were not used, as they match no TOA"


@dataclass(frozen=True, eq=False)
class WhiteTerm:
    """A white-noise value, and the TOAs that it applies to."""

    kind: str  #: "efac", "t2equad", "tnequad", "equad" (of unstated definition) or "ecorr"
    mask: Mask
    value: float  #: s, but for an EFAC


@dataclass(eq=False)
class NoiseTerms:
    """Where white terms overlap, EFACs multiply and the others add in quadrature, as in tempo2."""

    source: str
    white: list[WhiteTerm] = field(default_factory=list)
    #: By process and then by field, both as `names.Parameter` has them. Zero components switch a process off.
    processes: dict[str, dict[str, float]] = field(default_factory=dict)
    #: The DM convention that the kind of source implies, and why.
    dm_convention: tuple[str, str] | None = None
    background: PowerLaw | None = None  #: the common process that the values were fitted beside
    remarks: list[Remark] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.white) + sum(map(len, self.processes.values()))

    def set_process(self, process: str, name: str, value: float, place: str) -> None:
        """Record one field of a process, with γ made positive."""
        value = checked(value, name, place)
        if name == "gamma" and value < 0:
            value = -value
            message = "A negative γ was read as tempo's RNIDX, and its sign changed to make the spectrum red"
            self.remarks.append(Remark(message))
        if not np.isclose(self.processes.setdefault(process, {}).setdefault(name, value), value, rtol=1e-3):
            raise InputError(f"{place} contradicts another value of the {process} noise's {name}; keep one")


def checked(value: float, kind: str, place: str) -> float:
    """The value, if it can be a quantity of that kind."""
    low, high, meaning = _BOUNDS[kind]
    if not low <= value <= high or (kind == "components" and value % 1):
        raise InputError(f"{place} is {value:g}; give {meaning}, from {low:g} to {high:g}")
    return value
