"""One pulsar's TOAs as a release holds them, before a noise model is chosen."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ptaselect.errors import InputError
from ptaselect.model.pulsar import REFERENCE_RADIO_MHZ
from ptaselect.model.units import DAY, Floats
from ptaselect.readers.noise.terms import NoiseTerms
from ptaselect.readers.remarks import Remark

MAX_TOAS = 2_000_000
MAX_PARAMETERS = 10_000
MAX_DESIGN_ENTRIES = 500_000_000
#: TOAs outside these dates (1941 to 2132) are in other units, or are no TOAs.
MJD_RANGE = (30_000, 100_000)
#: Stands for the radio frequency 0, by which timing packages mean an infinite one.
INFINITE_RADIO_MHZ = 1e9
#: The flags that name a TOA's backend, in enterprise's order of preference. After them comes `fe`_`be`.
BACKEND_FLAGS = ("group", "g", "sys", "i", "f")
#: NANOGrav's pipeline marks the TOAs that it excises, and leaves them in its working files.
CUT = "TOAs with the flag -cut were left out, as in pint_pal"

Labels = NDArray[np.str_]
#: A flag's value at each TOA, by the flag's name without the dash. It is empty where a TOA lacks the flag.
FlagReader = Callable[[str], Labels]


@dataclass(eq=False, kw_only=True)
class Observations:
    """The arrays of one pulsar, in SI but for the radio frequency."""

    name: str
    source: str
    form: str  #: "enterprise object", "feather", "HDF5" or "par/tim"
    position: Floats
    toas: Floats
    errors: Floats
    radio_mhz: Floats
    design: Floats
    backends: Labels
    flag: FlagReader
    residuals: Floats | None = None
    noise: NoiseTerms | None = None  #: the values that the source itself carries
    parameters: tuple[str, ...] = ()  #: the name of each design column, where the source gives them
    model_dm: Floats | None = None  #: the DM in pc cm⁻³ that each residual assumes, where it is known
    aliases: tuple[str, ...] = ()
    references: dict[str, str] = field(default_factory=dict)  #: as for a `Pulsar`
    timing: str = ""  #: likewise
    period: float | None = None  #: likewise
    files: tuple[Path, ...] = ()  #: those of `source`
    notes: list[str] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)


def backends_from(flag: FlagReader) -> Labels:
    """Each TOA's backend, as enterprise derives it from the flags."""
    backends = flag(BACKEND_FLAGS[0])
    for name in BACKEND_FLAGS[1:]:
        if (backends != "").all():
            return backends
        backends = np.where(backends == "", flag(name), backends)
    front, back = flag("fe"), flag("be")
    return np.where((backends == "") & (front != "") & (back != ""), front + "_" + back, backends)


def numbers_in(labels: Labels) -> Floats:
    """A flag's values as numbers, with NaN for those that are none."""

    def number(label: str) -> float:
        try:
            return float(label.lower().replace("d", "e"))
        except ValueError:
            return np.nan

    return np.array([number(label) for label in labels.tolist()])


def radio_scaling(radio_mhz: Floats, index: complex) -> np.ndarray:
    """(1400 MHz / ν) ** index. At infinite frequency it is nil, as a fit would scale up a tiny delay."""
    is_delayed = (radio_mhz < INFINITE_RADIO_MHZ / 2) | (index.real <= 0)
    return (REFERENCE_RADIO_MHZ / radio_mhz) ** index * is_delayed


def check_size(source: str, n_toas: int, n_parameters: int = 1) -> None:
    """Refuse a pulsar beyond the limits, before its arrays are made."""
    for count, limit, what in (
        (n_toas, MAX_TOAS, "TOAs"),
        (n_parameters, MAX_PARAMETERS, "timing parameters"),
        (n_toas * n_parameters, MAX_DESIGN_ENTRIES, "design matrix entries"),
    ):
        if count > limit:
            raise InputError(
                f"{source}: {count:,} {what} exceed the limit of {limit:,} a pulsar; "
                "average the TOAs or fit fewer parameters"
            )


def check_coverage(source: str, toas: Floats, design: Floats, is_wideband: bool | np.bool_ = False) -> None:
    """Refuse TOAs that leave nothing to measure. The fit to wideband ones waits for their DM measurements."""
    n_toas, n_parameters = design.shape
    if n_toas == 0 or np.ptp(toas) < DAY:
        raise InputError(f"{source}: its {n_toas} TOAs span less than a day; leave this pulsar out")
    if n_toas <= n_parameters and not is_wideband:
        norms = np.linalg.norm(design, axis=0)
        if np.linalg.matrix_rank(design[:, norms > 0] / norms[norms > 0]) >= n_toas:
            raise InputError(
                f"{source}: {n_parameters} timing parameters absorb all {n_toas} TOAs; "
                "fit fewer, or leave this pulsar out"
            )
