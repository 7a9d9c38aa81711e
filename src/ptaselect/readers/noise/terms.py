"""The noise values that one source gives for one pulsar, whatever their spelling there."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ptaselect.errors import InputError
from ptaselect.model.pulsar import INTRINSIC_FREQUENCIES
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import DAY, YEAR, Floats
from ptaselect.readers.remarks import Level, Remark

Mask = NDArray[np.bool_]

MAX_COMPONENTS = 2000
#: Of processes, and of events, for one pulsar.
MAX_SIGNALS = 100
#: Bounds far outside any prior in use. A value beyond them is in other units, or is a slip.
_BOUNDS = {
    "efac": (1e-3, 1e3, "a positive factor"),
    "log10 seconds": (-100, -1, "log10 of seconds"),
    "microseconds": (0, 1e5, "microseconds"),
    "log10_A": (-100, -6, "log10 of the amplitude"),
    "log10 wind": (-100, 3, "log10 of the solar wind's amplitude"),
    "span": (DAY, 1e5 * YEAR, "a span in seconds"),
    "mjd": (30_000, 100_000, "an MJD"),
    "years": (1e-2, 1e5, "a span in years"),
    "log10 factor": (-3, 3, "log10 of the lowest frequency times the span"),
    "low frequencies": (0, 20, "a whole number of frequencies"),
    "ratio": (1.001, 10, "the ratio of successive frequencies"),
    "days": (1e-3, 1e6, "a number of days"),
    "log10 days": (-3, 6, "log10 of days"),
    "angle": (-100, 100, "radians"),
    "sign": (-10, 10, "a number whose sign is the event's"),
    "density": (-1e3, 1e3, "electrons per cm³"),
    "dm": (-100, 100, "pc cm⁻³"),
    "log10 dm": (-100, 2, "log10 of pc cm⁻³"),
    "gamma": (-20, 20, "a spectral index"),
    "index": (-20, 20, "a chromatic index"),
    "components": (0, MAX_COMPONENTS, "a whole number of frequencies"),
}
UNMODELLED = "Noise keys were not used, as they name no term that is modelled here"
UNMATCHED = "Noise keys were not used, as they match no TOA"


@dataclass(frozen=True, eq=False)
class WhiteTerm:
    """A white-noise value, and the TOAs that it applies to."""

    #: "efac", "t2equad", "tnequad", "equad" (of unstated definition), "ecorr"; or "dmefac", "dmequad",
    #: "dmjump", or "dmoffset" for a DMJUMP that is held fixed
    kind: str
    mask: Mask
    value: float | Floats  #: one, or one for each TOA: a factor, or s, or pc cm⁻³ for the DM measurements


@dataclass(frozen=True, eq=False)
class Harmonics:
    """What the kind of source implies of a process, beyond the fields that it gives."""

    weight: Floats | None = None  #: as in `NoiseProcess`
    span: float | None = None
    count: int = INTRINSIC_FREQUENCIES
    reason: str = "assumed"  #: for that count
    multiples: Callable[[int], Floats] | None = None  #: those of `NoiseProcess`, for a count

    @property
    def is_stated(self) -> bool:
        """Whether it differs from that of a process of which nothing is said."""
        return self.reason != "assumed" or any(
            v is not None for v in (self.weight, self.span, self.multiples)
        )


@dataclass(eq=False)
class NoiseTerms:
    """Where white terms overlap, EFACs multiply and the others add in quadrature, as in tempo2."""

    source: str
    white: list[WhiteTerm] = field(default_factory=list)
    #: By process and then by field, both as `names.Parameter` has them. Zero components switch a process off.
    processes: dict[str, dict[str, float]] = field(default_factory=dict)
    bases: dict[str, Harmonics] = field(default_factory=dict)  #: by process
    #: By signal and then by field, as enterprise names them.
    events: dict[str, dict[str, float]] = field(default_factory=dict)
    #: By process, the convention that the kind of source implies, and why.
    conventions: dict[str, tuple[str, str]] = field(default_factory=dict)
    #: By process, the amplitudes that the source gives for all its pulsars.
    amplitudes: dict[str, list[float]] = field(default_factory=dict)
    is_shared: bool = False  #: whether the source holds several pulsars' values
    of_ppta: bool = False  #: whether the keys are those of PPTA DR3's model
    background: PowerLaw | None = None  #: the common process that the values were fitted beside
    #: The processes that ptaselect's own fit wrote. Their amplitudes are in enterprise's convention.
    fitted: set[str] = field(default_factory=set)
    remarks: list[Remark] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.white) + sum(map(len, (*self.processes.values(), *self.events.values())))

    @property
    def counts_only(self) -> bool:
        """Whether it gives numbers of frequencies, and no noise."""
        return not (self.white or self.events) and all(
            set(f) == {"components"} for f in self.processes.values()
        )

    def check_size(self, place: str) -> None:
        """Refuse too many signals, before more of their arrays are made."""
        if max(len(self.processes), len(self.events)) > MAX_SIGNALS:
            raise InputError(
                f"{place} exceeds the limit of {MAX_SIGNALS} processes or events a pulsar; give fewer"
            )

    def set_process(self, process: str, name: str, value: float, place: str) -> None:
        """Record one field of a process, with the γ of red noise made positive."""
        value = checked(value, kind_of(process, name), place)
        if (process, name) == ("red", "gamma") and value < 0:
            value = -value
            message = "A negative γ was read as tempo's RNIDX, and its sign changed to make the spectrum red"
            self.remarks.append(Remark(message, level=Level.QUIET))
        if not np.isclose(self.processes.setdefault(process, {}).setdefault(name, value), value, rtol=1e-3):
            raise InputError(f"{place} contradicts another value of the {process} noise's {name}; keep one")


def kind_of(process: str, name: str) -> str:
    """The kind of quantity that a field of a process holds."""
    return "log10 wind" if (process, name) == ("solar-wind", "log10_A") else name


def checked(value: float, kind: str, place: str) -> float:
    """The value, if it can be a quantity of that kind."""
    low, high, meaning = _BOUNDS[kind]
    if not low <= value <= high or (meaning.startswith("a whole") and value % 1):
        raise InputError(f"{place} is {value:g}; give {meaning}, from {low:g} to {high:g}")
    return value
