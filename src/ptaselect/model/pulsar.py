"""The one pulsar type, which a table row and a real release both become."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from textwrap import shorten

import numpy as np
from numpy.typing import NDArray

from ptaselect.model.memory import Memory
from ptaselect.model.spectra import Excess, PowerLaw, fourier_basis, harmonics
from ptaselect.model.units import DAY, MICROSECOND, YEAR, Floats, Ints

REFERENCE_RADIO_MHZ = 1400.0
#: The number of harmonics of an intrinsic process, where its source names none.
INTRINSIC_FREQUENCIES = 30
#: The name of a process that stands for the background in a run on one pulsar.
OWN_BACKGROUND = "gwb"
#: That of the background among a pulsar's total noise. All its data sets share it.
COMMON = "common"
#: The ends of two keys in a fit's noise dictionary. They follow a process that it holds, and a release.
FITTED_MARK, DATA_SET_MARK = "by_ptaselect", "data_set"
#: The date of the last TOA of every table row.
TABLE_END = 59000 * DAY
#: The timing models of a table row, by their number of columns: offset, F0, F1, annual sine and cosine.
TIMING_MODELS = {"offset": 1, "spin": 3, "spin+annual": 5}
#: The most characters that the noise terms take in a pulsar's repr.
NOISE_TERMS_WIDTH = 28


@dataclass(frozen=True)
class NoiseProcess:
    """Intrinsic power-law noise, whose delay scales as weight × (1400 MHz / ν) ** chromatic_index."""

    name: str  #: "red", "dm" and "chromatic" are the ordinary three, which cover all TOAs
    spectrum: PowerLaw
    chromatic_index: float = 0.0
    n_frequencies: int = INTRINSIC_FREQUENCIES
    span: float | None = None  #: T in s of its frequencies k/T; None for the pulsar's own span
    #: (n_toas,) 1 on a selection of TOAs and 0 elsewhere, or the solar wind's geometry; None for all ones.
    weight: Floats | None = field(default=None, compare=False)
    #: Its `n_frequencies` frequencies in units of 1/T, rising; None for the harmonics 1, 2, 3, ...
    multiples: tuple[float, ...] | None = None

    def __repr__(self) -> str:
        law = self.spectrum
        facts = [f"log10_A {law.log10_A:.2f}", f"gamma {law.gamma:.2f}", f"{self.n_frequencies} frequencies"]
        if self.chromatic_index:
            facts.append(f"chromatic index {self.chromatic_index:g}")
        if self.weight is not None:
            facts.append(f"on {np.count_nonzero(self.weight):,} TOAs")
        if isinstance(law, Excess):
            facts.append("less the background")
        return f"<NoiseProcess {self.name}: {', '.join(facts)}>"

    @property
    def is_spin_noise(self) -> bool:
        """Whether it delays all TOAs alike, as a background does."""
        return not self.chromatic_index and self.weight is None


@dataclass(frozen=True, eq=False)
class Ecorr:
    """White noise that the TOAs of one observation share."""

    #: (n_toas,) index into `variance`, or -1 for a TOA in no epoch. (n_layers, n_toas) where epochs overlap.
    epoch: Ints
    variance: Floats  #: (n_epochs,) s²

    def __repr__(self) -> str:
        return f"<Ecorr: {len(self.variance):,} epochs{_median_level(self.variance)}>"

    def members(self) -> tuple[Ints, Ints]:
        """The TOA and the epoch of each membership."""
        layers = np.atleast_2d(self.epoch)
        return np.nonzero(layers >= 0)[1], layers[layers >= 0]

    def delays(self, shared: Floats) -> Floats:
        """Each TOA's delay, from one for each epoch."""
        return np.append(shared, 0)[np.atleast_2d(self.epoch)].sum(axis=0)


@dataclass(frozen=True, eq=False)
class Wideband:
    """The DM measurements that come with wideband TOAs, each as the delay that it means at 1400 MHz."""

    toa: Ints  #: (n_measurements,) the TOA that it was measured with
    variance: Floats  #: (n_measurements,) s², with DMEFAC and DMEQUAD applied
    design: Floats  #: (n_measurements, n_parameters), in the order and scale of the pulsar's design columns
    residuals: Floats | None = None  #: (n_measurements,) s

    def __repr__(self) -> str:
        return f"<Wideband: {len(self.toa):,} DM measurements{_median_level(self.variance)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Origin:
    """Where a data set's TOAs were read, for an export to give them as they were."""

    files: tuple[str, ...]  #: one, or a par and a tim file; none for an enterprise object
    rows: Ints  #: (n_toas,) each TOA's place among those that were read
    errors: Floats  #: (n_toas,) s, without EFAC and EQUAD
    parameters: NDArray[np.str_]  #: (n_parameters,) the name of each design column, or ""


def _median_level(variance: Floats) -> str:
    return f", median {np.sqrt(np.median(variance)) / MICROSECOND:.3g} µs" if len(variance) else ""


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
    residuals: Floats | None = None  #: (n_toas,) s, less any deterministic events
    tabulated: bool = False  #: whether the TOAs are the even grid of a table row
    #: The common process that the noise values were fitted beside, if their source names one.
    background: PowerLaw | None = None
    #: (n_toas,) each TOA's backend, if no source gave white-noise values. The variances are then bare errors.
    bare_backends: NDArray[np.str_] | None = None
    wideband: Wideband | None = None
    #: Factors and summaries, which `dataclasses.replace` hands on to copies.
    memory: Memory = field(default_factory=Memory, compare=False, kw_only=True)
    #: The solar-system "ephemeris" and the "clock" standard, such as DE440 and TT(BIPM2019), where known.
    references: dict[str, str] = field(default_factory=dict)
    release: str = ""  #: in a combination, the one that these TOAs come from
    parts: tuple["Pulsar", ...] = ()  #: the data sets that it was joined from; `data_sets` gives them
    timing: str = ""  #: the timing package that ptaselect ran for its residuals, if any
    backends: NDArray[np.str_] | None = None  #: (n_toas,) where the source names them
    period: float | None = None  #: of its spin in s, where it is known
    #: The terms whose values are from the noise dictionary of a fit: "red", "dm", "chromatic" and "white".
    fitted: tuple[str, ...] = ()
    origin: Origin | None = None
    #: Of an exported pulsar, the processes whose values are a posterior's medians. A fit samples them again.
    sampled: tuple[str, ...] = ()
    is_mended: bool = False  #: whether it was exported after mending, which is not to be done twice

    def __repr__(self) -> str:
        """One line, so that a list of pulsars reads as a table."""
        terms = ["ECORR"] * (self.ecorr is not None) + [p.name.partition(":")[0] for p in self.processes]
        noise = shorten(" + ".join(dict.fromkeys(terms)), NOISE_TERMS_WIDTH, placeholder=" …") or "white"
        toas = f"{self.n_toas:,} {'wideband ' * (self.wideband is not None)}TOAs"
        return (
            f"<Pulsar {self.name}: {toas}, {self.span / YEAR:.1f} yr, {self.rms / MICROSECOND:.3g} µs, "
            f"{noise} noise, {'no ' * (self.residuals is None)}residuals>"
        )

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

    @property
    def n_measurements(self) -> int:
        """The TOAs, and then the DM measurements of wideband ones."""
        return self.n_toas + (0 if self.wideband is None else len(self.wideband.toa))

    def backend_of_each(self) -> NDArray[np.str_]:
        """(n_toas,), empty where it is not known."""
        known = (names for names in (self.bare_backends, self.backends) if names is not None)
        return next(
            (np.asarray(names) for names in known if len(names) == self.n_toas), np.full(self.n_toas, "")
        )

    def known_origin(self) -> Origin | None:
        """None also if these are no longer the TOAs and the timing model that were read."""
        origin = self.origin
        return origin if origin and (len(origin.rows), len(origin.parameters)) == self.design.shape else None

    def measured_residuals(self) -> Floats:
        """The residuals of the TOAs and then of any DM measurements, (n_measurements,) in s."""
        if self.residuals is None:
            raise ValueError(f"{self.name} has no residuals")
        if self.wideband is None or self.wideband.residuals is None:
            return np.pad(self.residuals, (0, self.n_measurements - self.n_toas))
        return np.concatenate([self.residuals, self.wideband.residuals])

    def frequencies(self, process: NoiseProcess) -> Floats:
        """A process's frequencies in Hz."""
        span = process.span or self.span
        if process.multiples:
            return np.array(process.multiples) / span
        return harmonics(span, process.n_frequencies)

    def is_ordinary(self, process: NoiseProcess) -> bool:
        """Whether it is a power law on all TOAs, at the harmonics of their span, with no DM measurement."""
        special = (process.weight, process.span, process.multiples, self.wideband)
        return type(process.spectrum) is PowerLaw and all(value is None for value in special)

    def unit_basis(self, process: NoiseProcess) -> Floats:
        """A process's F, (n_measurements, 2 n_frequencies). DM measurements see only what scales as ν⁻²."""
        basis = np.zeros((self.n_measurements, 2 * process.n_frequencies))
        delays = basis[: self.n_toas]
        if process.weight is None:
            delays[:] = fourier_basis(self.toas, self.frequencies(process))
        else:
            rows = np.flatnonzero(process.weight)
            delays[rows] = (
                fourier_basis(self.toas[rows], self.frequencies(process)) * process.weight[rows, None]
            )
        if self.wideband is not None and process.chromatic_index == 2:
            basis[self.n_toas :] = delays[self.wideband.toa]
        if process.chromatic_index:
            delays *= ((REFERENCE_RADIO_MHZ / self.radio_mhz) ** process.chromatic_index)[:, None]
        return basis

    def process_basis(self) -> Floats:
        """F √φ of all processes, (n_measurements, n_columns) in s: its outer square is their covariance."""
        blocks = (
            self.unit_basis(p) * np.sqrt(p.spectrum.variances(self.frequencies(p))) for p in self.processes
        )
        return np.hstack([np.empty((self.n_measurements, 0)), *blocks])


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
