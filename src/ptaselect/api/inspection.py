"""What was read, and which noise terms are in force."""

from dataclasses import dataclass, replace

import numpy as np

from ptaselect.api.arrays import (
    DmConventions,
    Headings,
    Inputs,
    NoiseFiles,
    Timing,
    read,
    read_options,
)
from ptaselect.model.data_sets import releases_of
from ptaselect.model.pulsar import NoiseProcess, Pulsar
from ptaselect.model.sky import ra_dec_deg
from ptaselect.model.spectra import Excess
from ptaselect.model.units import DAY, MICROSECOND, YEAR
from ptaselect.readers.loaded import Loaded


@dataclass(frozen=True)
class PulsarSummary:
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


def inspect(
    inputs: Inputs,
    *,
    noise: NoiseFiles = (),
    dm_convention: DmConventions = None,
    skip_unreadable: bool = False,
    headings: Headings | None = None,
    timing: Timing | None = None,
    combine: bool = False,
) -> list[PulsarSummary]:
    """Describe each pulsar of the inputs. The arguments are those of `load`."""
    options = read_options(noise, dm_convention, skip_unreadable, headings, timing, combine)
    return [summary_of(reading) for reading in read(inputs, replace(options, every_remark=True))]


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
