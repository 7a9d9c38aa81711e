"""The one pulsar type, which a table row and a real release both become."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ptaselect.model.spectra import PowerLaw, fourier_basis, harmonics
from ptaselect.model.units import DAY, YEAR, Floats, Ints

REFERENCE_RADIO_MHZ = 1400.0
#: The number of harmonics of an intrinsic process, where its source names none.
INTRINSIC_FREQUENCIES = 30
#: The date of the last TOA of every table row.
TABLE_END = 59000 * DAY
#: The timing models of a table row, by their number of columns: offset, F0, F1, annual sine and cosine.
TIMING_MODELS = {"offset": 1, "spin": 3, "spin+annual": 5}


@dataclass(frozen=True)
class NoiseProcess:
    """Intrinsic power-law noise, whose delay scales as (1400 MHz / ν) ** chromatic_index."""

    name: str
    spectrum: PowerLaw
    chromatic_index: float = 0.0
    n_frequencies: int = INTRINSIC_FREQUENCIES
    span: float | None = None  #: T in s of its frequencies k/T; None for the pulsar's own span


@dataclass(frozen=True, eq=False)
class Ecorr:
    """White noise that the TOAs of one observation share."""

    epoch: Ints  #: (n_toas,) index into `variance`, or -1 for a TOA in no epoch
    variance: Floats  #: (n_epochs,) s²


@dataclass(frozen=True, eq=False)
class Pulsar:
    """A pulsar's position, sampling, timing model and noise."""

    name: str
    position: Floats  #: (3,) J2000 equatorial unit vector
    toas: Floats  #: (n_toas,) MJD in s, in any order
    white_variance: Floats  #: (n_toas,) s², with EFAC and EQUAD applied
    radio_mhz: Floats  #: (n_toas,)
    design: Floats  #: (n_toas, n_parameters); only the span of its columns matters
    processes: tuple[NoiseProcess, ...] = ()
    ecorr: Ecorr | None = None
    residuals: Floats | None = None  #: (n_toas,) s; no ranking needs them
    tabulated: bool = False  #: whether the TOAs are the even grid of a table row
    #: The common process that the noise values were fitted beside, if their source names one.
    background: PowerLaw | None = None
    #: (n_toas,) each TOA's backend, if no source gave white-noise values. The variances are then bare errors.
    bare_backends: NDArray[np.str_] | None = None
    #: The solar-system "ephemeris" and the "clock" standard, such as DE440 and TT(BIPM2019), where known.
    references: dict[str, str] = field(default_factory=dict)

    @property
    def n_toas(self) -> int:
        return len(self.toas)

    @property
    def span(self) -> float:
        """Seconds from the first TOA to the last."""
        return float(np.ptp(self.toas))

    @property
    def rms(self) -> float:
        """The white-noise level of one TOA in s: the root of the harmonic mean variance."""
        return float(np.mean(1 / self.white_variance) ** -0.5)

    @property
    def cadence(self) -> float:
        """The mean interval in s between TOAs of a table row, or between the observing days of real ones."""
        visits = self.n_toas if self.tabulated else len(np.unique(self.toas // DAY))
        return self.span / max(visits - 1, 1)

    def process_basis(self) -> Floats:
        """F √φ of all intrinsic processes, (n_toas, n_columns) in s: its outer square is their covariance."""
        blocks = [np.empty((self.n_toas, 0))]
        for process in self.processes:
            frequencies = harmonics(process.span or self.span, process.n_frequencies)
            block = fourier_basis(self.toas, frequencies) * np.sqrt(process.spectrum.variances(frequencies))
            if process.chromatic_index:
                block *= ((REFERENCE_RADIO_MHZ / self.radio_mhz) ** process.chromatic_index)[:, None]
            blocks.append(block)
        return np.hstack(blocks)


def tabulated_pulsar(
    name: str,
    position: Floats,
    rms: float,
    span: float,
    n_toas: int,
    processes: tuple[NoiseProcess, ...] = (),
    timing_model: str = "spin+annual",
    end: float = TABLE_END,
) -> Pulsar:
    """Expand a table row to `n_toas` evenly spaced TOAs of error `rms` that finish at `end` (all in s)."""
    toas = np.linspace(end - span, end, n_toas)
    spin = np.vander(np.linspace(-1, 1, n_toas), 3, increasing=True)
    design = np.hstack([spin, fourier_basis(toas, np.array([1 / YEAR]))])
    return Pulsar(
        name=name,
        position=position,
        toas=toas,
        white_variance=np.full(n_toas, rms**2),
        radio_mhz=np.full(n_toas, REFERENCE_RADIO_MHZ),
        design=design[:, : TIMING_MODELS[timing_model]],
        processes=processes,
        tabulated=True,
    )


def array_span(pulsars: Sequence[Pulsar]) -> float:
    """Seconds from the array's first TOA to its last."""
    return float(max(p.toas.max() for p in pulsars) - min(p.toas.min() for p in pulsars))


def positions_of(pulsars: Sequence[Pulsar]) -> Floats:
    """The array's unit vectors, (n_pulsars, 3)."""
    return np.array([p.position for p in pulsars])
