"""Continuous waves in real residuals: at named sources, and over the sky and the band."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ptaselect.analysis.noise import running
from ptaselect.analysis.records import Block, Table, chance
from ptaselect.inference.checks.problems import Problem
from ptaselect.inference.wave_search import Trials, Waves, any_of, single_p
from ptaselect.model.compression import Basis
from ptaselect.model.continuous import BAND, NamedSource, sky_grid
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.seeds import stream
from ptaselect.model.sky import ra_dec_deg
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import Floats

#: A scan's frequencies are this many to each 1/T. A wave between two of them loses at most 9% of its ρ².
OVERSAMPLING = 3
#: A table's sources are tested so many at a time.
BATCH = 64
#: One source drives the correlations if they have this S/N and lose half of it without the source, and if
#: noise with the background in it would give such a source less often than `RARE`.
SERIOUS, RARE = 2.0, 0.05


@dataclass(frozen=True)
class MeasuredSource:
    """The Fe statistic of one source. The background is part of the noise."""

    name: str
    ra_deg: float
    dec_deg: float
    frequency: float  #: in Hz. If none was given, that of the highest 2Fe
    two_fe: float  #: with the background's Hellings-Downs correlations
    p_value: float  #: the chance that noise gives so high a value in any of the trials
    p_value_single: float  #: and in this trial alone
    two_fe_curn: float  #: without those correlations, which can then imitate a source
    p_value_curn: float  #: for any of the trials
    strain: float  #: the likeliest h, which noise biases upwards
    snr_without: float  #: the optimal statistic's S/N once that wave is taken out of the residuals
    snr_with: float  #: and before, at the same noise
    key_pulsar: str  #: the one without which `two_fe` falls most
    two_fe_without_key: float


@dataclass(frozen=True)
class Scan:
    """2Fe over the sky at the peak's frequency, and its highest value on the sky at each frequency."""

    peak: MeasuredSource
    curn_peak: MeasuredSource  #: where `two_fe_curn` is highest
    ra_deg: tuple[float, ...]
    dec_deg: tuple[float, ...]
    two_fe: tuple[float, ...]
    frequencies: tuple[float, ...]
    highest: tuple[float, ...]
    highest_curn: tuple[float, ...]
    pulsar_ra_deg: tuple[float, ...]
    pulsar_dec_deg: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Listener:
    """Pulsars with residuals and their own noise, and the background."""

    pulsars: Sequence[Pulsar]
    basis: Basis
    background: PowerLaw
    seed: int

    def at(self, sources: Sequence[NamedSource]) -> tuple[MeasuredSource, ...]:
        """A source without a frequency comes alone, and is looked for over the band."""
        if sources[0].frequency is None:
            both = self._trials(self._band(), sources[0].direction[None])
            return (self._peak(both, sources[0].name, sources[0].direction[None], 0),)
        found = []
        for first in range(0, len(sources), BATCH):
            batch = sources[first : first + BATCH]
            both = self._trials(
                np.array([s.frequency for s in batch]), np.array([[s.direction] for s in batch])
            )
            for index, source in enumerate(batch):
                figures = _figures(both, (index, 0), self.pulsars)
                chances = (any_of(single_p(figures[key]), len(sources)) for key in ("two_fe", "two_fe_curn"))
                figures |= dict(zip(("p_value", "p_value_curn"), chances, strict=True))
                found.append(MeasuredSource(source.name, source.ra_deg, source.dec_deg, **figures))
        return tuple(found)

    def scan(self, frequency: float | None) -> Scan:
        """At one frequency, or over the band."""
        both = self._trials(np.array([frequency]) if frequency else self._band(), sky_grid())
        hd, curn = (trials.observed for trials in both)
        columns = (
            *ra_dec_deg(sky_grid()),
            hd[hd.max(axis=1).argmax()],
            both[0].waves.frequencies,
            hd.max(axis=1),
            curn.max(axis=1),
            *ra_dec_deg(both[0].waves.positions),
        )
        peak = self._peak(both, "peak", sky_grid(), 0)
        is_same = hd.argmax() == curn.argmax()
        other = replace(peak, name="CURN peak") if is_same else self._peak(both, "CURN peak", sky_grid(), 1)
        return Scan(peak, other, *(tuple(column.tolist()) for column in columns))

    def _band(self) -> Floats:
        return np.arange(BAND[0], BAND[-1], 1 / (OVERSAMPLING * self.basis.span))

    def _trials(self, frequencies: Floats, directions: Floats) -> list[Trials]:
        """Under Hellings-Downs, and under CURN."""
        with running() as effort:
            effort.progress("Looking for continuous waves", 0.0)
            waves = Waves.of(self.pulsars, self.basis, self.background, frequencies, effort.mapper)
            return effort.mapper(
                lambda name: Trials(replace(waves, correlation=name), directions), ["hd", "curn"]
            )

    def _peak(self, both: Sequence[Trials], name: str, directions: Floats, which: int) -> MeasuredSource:
        frequency, direction = np.unravel_index(both[which].observed.argmax(), both[which].observed.shape)
        figures = _figures(both, (int(frequency), int(direction)), self.pulsars)
        with running() as effort:
            effort.progress("Simulating the search", which / 2)
            figures["p_value"], figures["p_value_curn"] = effort.mapper(
                lambda each: each.peak_p(each.observed[frequency, direction], stream(self.seed, "peak")), both
            )
        ra_deg, dec_deg = map(float, ra_dec_deg(directions[direction]))
        return MeasuredSource(name, ra_deg, dec_deg, **figures)


def _figures(both: Sequence[Trials], place: tuple[int, int], pulsars: Sequence[Pulsar]) -> dict[str, Any]:
    (hd, curn), without = both, both[0].without_each(place)
    strain, rest = hd.best_fit(place)
    return {
        "frequency": float(hd.waves.frequencies[place[0]]),
        "two_fe": float(hd.observed[place]),
        "p_value_single": single_p(hd.observed[place]),
        "two_fe_curn": float(curn.observed[place]),
        "strain": strain,
        "snr_without": hd.waves.snr(rest),
        "snr_with": hd.waves.snr(hd.waves.data),
        "key_pulsar": pulsars[int(without.argmin())].name,
        "two_fe_without_key": float(without.min()),
    }


def doubts(sources: Sequence[MeasuredSource]) -> Iterator[Problem]:
    """Where a significant source rests on one pulsar, or the background's evidence on one source."""
    for place, source in enumerate(sorted((s for s in sources if s.p_value < RARE), key=lambda s: -s.two_fe)):
        wave = (
            f"{source.frequency * 1e9:.3g} nHz from RA {source.ra_deg:.0f}°, Dec {source.dec_deg:+.0f}° "
            f"(p = {chance(source.p_value)})"
        )
        rest = source.two_fe_without_key
        trials = source.p_value / source.p_value_single if source.p_value_single else 1
        if rest < source.two_fe / 2 and trials * single_p(rest) >= RARE:
            yield Problem(
                pulsar=source.key_pulsar,
                kind="source",
                message=f"the wave of {wave} rests on this pulsar, so it may be noise that its model lacks; "
                f"without it, 2Fe falls from {source.two_fe:.1f} to {rest:.1f}",
            )
        if not place and source.snr_with > max(SERIOUS, 2 * source.snr_without):
            yield Problem(
                kind="source",
                message=f"one source drives the Hellings-Downs statistic: without a wave of {wave}, the S/N "
                f"falls from {source.snr_with:.1f} to {source.snr_without:.1f}",
            )


def source_table(sources: Sequence[MeasuredSource]) -> list[Block]:
    """What a person reads, the loudest first."""
    ordered = sorted(sources, key=lambda source: -source.two_fe)
    rows = [
        (
            s.name,
            f"{s.ra_deg:.1f}",
            f"{s.dec_deg:+.1f}",
            f"{s.frequency * 1e9:.3g}",
            f"{s.two_fe:.1f}",
            chance(s.p_value),
            f"{s.two_fe_curn:.1f}",
            chance(s.p_value_curn),
            f"{s.strain:.1e}",
            f"{s.two_fe_without_key:.1f} without {s.key_pulsar}",
        )
        for s in ordered
    ]
    return [
        Table(
            ("source", "RA", "Dec", "nHz", "2Fe", "p", "2Fe, CURN", "p, CURN", "best-fit h", "lowest 2Fe"),
            rows,
        ),
        f"Taking out the loudest changes the S/N of HD, at this noise, from {ordered[0].snr_with:.2f} to "
        f"{ordered[0].snr_without:.2f}",
    ]
