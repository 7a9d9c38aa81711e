"""The strain that an array can reach for a continuous wave, and the candidates that are within it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ptaselect.analysis.noise import Noise, with_common
from ptaselect.analysis.records import Block, Table
from ptaselect.analysis.scene import Scene
from ptaselect.errors import listing
from ptaselect.model.continuous import BAND, NamedSource, checked_responses, sky_grid, unit_snr_squared
from ptaselect.model.noise import InverseNoise
from ptaselect.model.pulsar import Pulsar, positions_of
from ptaselect.model.sky import ra_dec_deg
from ptaselect.model.units import Floats

#: A wave is in reach from this ρ. Its mean 2Fe is then 29, which noise reaches in one trial of 130,000.
DETECTABLE = 5.0


@dataclass(frozen=True)
class ForecastSource:
    """What the subset can hear of one source, averaged over its inclination, polarisation and phase."""

    name: str
    ra_deg: float
    dec_deg: float
    frequency: float  #: in Hz. If none was given, that of the deepest reach
    strain_reach: float  #: the h at which ρ is 5
    whole_strain_reach: float  #: the whole array's
    strain: float | None = None  #: expected from the table
    snr: float | None = None  #: ρ at that strain
    in_reach: bool | None = None
    years_to_reach: float | None = None  #: with `years`, the first whole year in reach, if there is one


@dataclass(frozen=True)
class Reach:
    """The subset's reach over the sky at one frequency, and its median on the sky over the band."""

    frequency: float  #: in Hz
    ra_deg: tuple[float, ...]
    dec_deg: tuple[float, ...]
    strain: tuple[float, ...]
    frequencies: tuple[float, ...]
    median_strain: tuple[float, ...]
    pulsar_ra_deg: tuple[float, ...]
    pulsar_dec_deg: tuple[float, ...]


def reach_of(
    scene: Scene, noise: Noise, subset: Sequence[str], sources: Sequence[NamedSource], frequency: float | None
) -> tuple[tuple[ForecastSource, ...], Reach]:
    """At the scene's horizon. The map is at `frequency` if there are no sources, and else at their median."""
    asked = [each for each in (*(source.frequency for source in sources), frequency) if each]
    frequencies = np.unique([*BAND, *asked])
    pulsars = list(_with_background(scene, noise, scene.years))
    responses, positions = checked_responses(pulsars, frequencies), positions_of(pulsars)
    members = np.isin([pulsar.name for pulsar in pulsars], subset)
    when, found = _years_to_reach(scene, noise, subset, sources), []
    for source in sources:
        squares = unit_snr_squared(responses, frequencies, positions, source.direction)
        part, whole = _strain(squares[members].sum(axis=0)), _strain(squares.sum(axis=0))
        place = np.searchsorted(frequencies, source.frequency) if source.frequency else part.argmin()
        snr = source.strain and DETECTABLE * source.strain / float(part[place])
        in_reach = None if snr is None else snr >= DETECTABLE
        found.append(
            ForecastSource(
                name=source.name,
                ra_deg=source.ra_deg,
                dec_deg=source.dec_deg,
                frequency=float(frequencies[place]),
                strain_reach=float(part[place]),
                whole_strain_reach=float(whole[place]),
                strain=source.strain,
                snr=snr,
                in_reach=in_reach,
                years_to_reach=when.get(source, scene.years) if in_reach and scene.years else None,
            )
        )
    shown = sorted(each.frequency for each in found)[(len(found) - 1) // 2] if found else asked[0]
    sky = _strain(
        np.array(
            [
                unit_snr_squared(responses[members], frequencies, positions[members], d).sum(0)
                for d in sky_grid()
            ]
        )
    )
    in_band = np.isin(frequencies, BAND)
    columns = (
        *ra_dec_deg(sky_grid()),
        sky[:, np.searchsorted(frequencies, shown)],
        BAND,
        np.median(sky[:, in_band], axis=0),
        *ra_dec_deg(positions[members]),
    )
    return tuple(found), Reach(shown, *(tuple(column.tolist()) for column in columns))


def reach_blocks(sources: Sequence[ForecastSource], reach: Reach, years: float) -> list[Block]:
    """What a person reads."""
    blocks: list[Block] = [
        f"At {reach.frequency * 1e9:.3g} nHz, a continuous wave has ρ = {DETECTABLE:g} at a strain of "
        f"{min(reach.strain):.2e} in the best direction, and {max(reach.strain):.2e} in the worst"
    ]
    rows = [
        (
            each.name,
            f"{each.frequency * 1e9:.3g}",
            *(
                "-" if h is None else f"{h:.2e}"
                for h in (each.strain_reach, each.whole_strain_reach, each.strain)
            ),
            "-" if each.snr is None else f"{each.snr:.2g}" if each.snr < 10 else f"{each.snr:.0f}",
        )
        for each in sorted(sources, key=lambda each: (-(each.snr or 0), each.strain_reach))
    ]
    if rows:
        blocks.append(Table(("source", "nHz", "reach", "whole array's", "expected strain", "ρ"), rows))
    if known := [each for each in sources if each.snr is not None]:
        names = [each.name + _when(each.years_to_reach) for each in known if each.in_reach]
        blocks.append(
            f"In reach{f' within {years:g} years' * bool(years)}, of the {len(known)} with an expected "
            f"strain: {listing(names, len(names)) or 'none'}"
        )
    return blocks


def _when(years: float | None) -> str:
    return "" if years is None else f" (in {years:g} years)" if years else " (today)"


def _years_to_reach(
    scene: Scene, noise: Noise, subset: Sequence[str], sources: Sequence[NamedSource]
) -> dict[NamedSource, float]:
    """Of those that are in reach before the horizon."""
    found: dict[NamedSource, float] = {}
    for years in np.arange(scene.years).tolist():
        waiting = [source for source in sources if source.strain and source not in found]
        frequencies, squares = np.array([source.frequency for source in waiting]), np.zeros(len(waiting))
        directions = np.array([source.direction for source in waiting])
        for pulsar in _with_background(scene, noise, years) if waiting else ():
            if pulsar.name in subset:
                response = InverseNoise(pulsar).sinusoid_response(frequencies)[None]
                squares += unit_snr_squared(response, frequencies, pulsar.position[None], directions)[0]
        found |= {s: years for s, h in zip(waiting, _strain(squares), strict=True) if h <= (s.strain or 0)}
    return found


def _with_background(scene: Scene, noise: Noise, years: float) -> Iterable[Pulsar]:
    """The pulsars after these years, with the background among their noise."""
    span = scene.future.end(years) - min(pulsar.toas.min() for pulsar in noise.own)
    return (with_common(pulsar, noise.background, span) for pulsar in scene.ahead(noise.own, years))


def _strain(unit_squares: Floats) -> Floats:
    return DETECTABLE / np.sqrt(np.maximum(unit_squares, 1e-100))
