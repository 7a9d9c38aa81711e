"""What was read, and which noise terms are in force."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, cast

import numpy as np

from ptaselect.analysis.records import Block, Record, Table
from ptaselect.errors import InputError
from ptaselect.inference.checks.problems import Problem
from ptaselect.inference.checks.review import Review
from ptaselect.inference.fit.joint import has_real_residuals
from ptaselect.model.data_sets import releases_of
from ptaselect.model.pulsar import NoiseProcess, Pulsar
from ptaselect.model.sky import ra_dec_deg
from ptaselect.model.spectra import Excess
from ptaselect.model.units import DAY, MICROSECOND, YEAR
from ptaselect.readers.loaded import Loaded

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class PulsarSummary(Record):
    """One pulsar as the rankings see it."""

    name: str
    source: str  #: the file, bundled array or object
    ra_deg: float
    dec_deg: float
    n_toas: int
    span_yr: float
    cadence_days: float  #: between a table row's TOAs, or between observing days
    rms_us: float  #: the white level of one TOA: the root of the harmonic mean variance
    noise: tuple[str, ...]  #: a line for each noise term in force
    notes: tuple[str, ...]  #: what was read and what was assumed
    releases: tuple[str, ...] | None = None  #: in a combination, those that it has data from
    problems: tuple[Problem, ...] = ()  #: in its data, which the notes name too
    _reviews: tuple[Review, ...] = field(default=(), compare=False)

    def _rows(self) -> Table:
        return Summaries([self])._rows()

    def _blocks(self) -> list[Block]:
        sections = {
            "source": [self.source],
            "releases": [", ".join(self.releases)] if self.releases else [],
            "position": [f"RA {self.ra_deg:.4f}°, Dec {self.dec_deg:+.4f}°"],
            "TOAs": [
                f"{self.n_toas} over {self.span_yr:.2f} yr, observed every {self.cadence_days:.1f} days"
            ],
            "noise": self.noise,
            "notes": self.notes,
        }
        rows = [
            ("" if index else title, text)
            for title, texts in sections.items()
            for index, text in enumerate(texts)
        ]
        return [Table((self.name, ""), rows, left=(0, 1))]

    def _text(self, most: int | None = None) -> str:
        (name, _), *lines = cast(Table, self._blocks()[0]).lines()
        return "\n".join([name, *(f"  {title:<9} {text}" for title, text in lines)])


class Summaries(Record, list[PulsarSummary]):
    """A list of them, which shows as one table."""

    def plot(self) -> "Figure":
        """A Matplotlib figure of each pulsar's residuals by backend, as they are and whitened."""
        from ptaselect.plots.residuals import residuals_figure

        if not (reviews := [review for summary in self for review in summary._reviews]):
            raise InputError(
                "there are no real residuals to draw; par and tim files get them with --timing auto"
            )
        return residuals_figure(reviews)

    def _rows(self) -> Table:
        columns = ("name", "ra_deg", "dec_deg", "n_toas", "span_yr", "cadence_days", "rms_us")
        return Table(columns, [[getattr(summary, column) for column in columns] for summary in self])

    def _verdict(self) -> str:
        return f"Pulsars: {len(self):,}. TOAs: {sum(summary.n_toas for summary in self):,}."


def summary_of(reading: Loaded) -> PulsarSummary:
    pulsar = reading.pulsar
    ra_deg, dec_deg = ra_dec_deg(pulsar.position)
    return PulsarSummary(
        name=pulsar.name,
        source=reading.source,
        ra_deg=float(ra_deg),
        dec_deg=float(dec_deg),
        n_toas=pulsar.n_toas,
        span_yr=pulsar.span / YEAR,
        cadence_days=pulsar.cadence / DAY,
        rms_us=pulsar.rms / MICROSECOND,
        noise=_noise_terms(pulsar),
        notes=reading.notes,
        releases=releases_of(pulsar),
        problems=reading.problems,
        _reviews=tuple(each for each in reading.reviews if has_real_residuals(each.read)),
    )


def _noise_terms(pulsar: Pulsar) -> tuple[str, ...]:
    terms = [f"white: {pulsar.rms / MICROSECOND:.3g} µs a TOA"]
    if pulsar.ecorr is not None and len(pulsar.ecorr.variance):
        median_us = np.sqrt(np.median(pulsar.ecorr.variance)) / MICROSECOND
        terms.append(f"ECORR: {len(pulsar.ecorr.variance):,} epochs, median {median_us:.3g} µs")
    for process in pulsar.processes:
        colour = f", delay ∝ (1400 MHz/ν)^{process.chromatic_index:g}" if process.chromatic_index else ""
        terms.append(
            f"{process.name}: log10 A = {process.spectrum.log10_A:.2f}, γ = {process.spectrum.gamma:.2f}, "
            f"{process.n_frequencies} frequencies{colour}{_reach(process)}"
            + ", less the background"
            * isinstance(process.spectrum, Excess)
        )
    if pulsar.wideband is not None:
        terms.append(f"wideband: {len(pulsar.wideband.toa):,} DM measurements")
    return (*terms, f"timing model: {pulsar.design.shape[1]} columns")


def _reach(process: NoiseProcess) -> str:
    if process.weight is None or process.weight.all():
        return ""
    return f", on {np.count_nonzero(process.weight):,} TOAs"
