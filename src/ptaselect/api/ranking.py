"""Which pulsars to analyse."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ptaselect.api import checks
from ptaselect.api.arrays import DmConvention, Files, Inputs, load
from ptaselect.errors import InputError
from ptaselect.model.pulsar import Pulsar
from ptaselect.ranking import registry
from ptaselect.ranking.problem import Candidates, Ranking, Request

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_METHOD = "snr-b"

logger = logging.getLogger("ptaselect")


@dataclass(frozen=True)
class RankedPulsar:
    """One step of a ranking."""

    name: str
    n_toas: int
    score: float  #: the method's own score
    fraction: float  #: the share of the whole array's figure of merit in this pulsar and those before it


@dataclass(frozen=True)
class RankedArray:
    """A ranking. The whole array is the inputs less the excluded pulsars."""

    method: str
    score_name: str  #: what `score` is
    merit_name: str  #: what `fraction` is a share of
    array_size: int  #: pulsars in the whole array
    array_toas: int
    pulsars: tuple[RankedPulsar, ...]  #: best first

    @property
    def names(self) -> list[str]:
        """The pulsars' names, best first."""
        return [pulsar.name for pulsar in self.pulsars]

    def plot(self) -> "Figure":
        """A Matplotlib figure of how the shares of the merit and of the TOAs grow."""
        from ptaselect.plots.ranking import ranking_figure

        fraction = np.array([pulsar.fraction for pulsar in self.pulsars])
        toa_share = np.cumsum([pulsar.n_toas for pulsar in self.pulsars]) / self.array_toas
        return ranking_figure(self.method, self.names, fraction, toa_share, self.merit_name, self.array_size)


def rank(
    inputs: Inputs,
    method: str = DEFAULT_METHOD,
    *,
    size: int | None = None,
    target: float | None = None,
    start: checks.Names = (),
    exclude: checks.Names = (),
    log10_amplitude: float | None = None,
    gamma: float | None = None,
    frequency: float | None = None,
    seed: int = 0,
    noise: Files = (),
    dm_convention: DmConvention | None = None,
    skip_unreadable: bool = False,
) -> RankedArray:
    """Rank the pulsars of `inputs`, which `load` describes along with the last three arguments.

    With no `size` or `target` the result is the full order, except that "cgw" over the band gives the
    union of the 95% lists.

    Args:
        method: A choice of `ptaselect rank --method`, such as "snr-b", "chimera" or "cgw".
        size: Stop at this many pulsars.
        target: Stop at this share of the whole array's figure of merit, such as 0.95.
        start: Pulsars that come first, in this order, by B or J name.
        exclude: Pulsars to leave out of the array.
        log10_amplitude: Of the assumed background's strain at 1/yr. The default is log10(3e-15).
        gamma: The slope of the background's residual power. The default is 13/3.
        frequency: For "cgw", the wave's frequency in Hz. The default is the band from 1 to 100 nHz.
        seed: Fixes the "random" order, and breaks ties.
    """
    if method not in registry.METHODS:
        raise InputError(f"--method: {method!r} is unknown; use one of {', '.join(registry.METHODS)}")
    if method == "cgw" and (log10_amplitude is not None or gamma is not None):
        checks.warn("--log10-amplitude and --gamma describe a background, and have no effect on cgw")
    request = Request(
        size=None if size is None else checks.whole_number("--size", size, 1),
        target=None if target is None else checks.number("--target", target, 1e-6, 1, "for 95%, give 0.95"),
        background=checks.background(log10_amplitude, gamma),
        seed=checks.whole_number("--seed", seed, 0),
        frequency=_frequency(frequency, method),
    )
    pulsars = load(inputs, noise=noise, dm_convention=dm_convention, skip_unreadable=skip_unreadable)
    pulsars, first = checks.start_and_exclude(pulsars, start, exclude)
    request = _fitted(replace(request, start=first), pulsars)
    n_toas = sum(pulsar.n_toas for pulsar in pulsars)
    logger.info(f"Ranking {len(pulsars):,} pulsars with {n_toas:,} TOAs by {method}")
    ranking = _reviewed(registry.run(method, Candidates(pulsars), request), request, pulsars)
    steps = tuple(
        RankedPulsar(pulsars[index].name, pulsars[index].n_toas, float(score), float(fraction))
        for index, score, fraction in zip(ranking.order, ranking.score, ranking.fraction, strict=True)
    )
    return RankedArray(method, ranking.score_name, ranking.merit_name, len(pulsars), n_toas, steps)


def _frequency(frequency: float | None, method: str) -> float | None:
    if frequency is None:
        return None
    if method != "cgw":
        raise InputError(f"--frequency: {method} ranks for a background; add --method cgw, or leave it out")
    return checks.number("--frequency", frequency, 1e-11, 1e-4, "it is in Hz, so for 5 nHz give 5e-9")


def _fitted(request: Request, pulsars: Sequence[Pulsar]) -> Request:
    """The request, checked against the array."""
    if request.size is None:
        return request
    if request.size < len(request.start):
        raise InputError(f"--size: {request.size} is less than the {len(request.start)} of --start; raise it")
    if request.size > len(pulsars):
        checks.warn(f"--size is {request.size}, but the array has only {len(pulsars)}")
    return replace(request, size=min(request.size, len(pulsars)))


def _reviewed(ranking: Ranking, request: Request, pulsars: Sequence[Pulsar]) -> Ranking:
    """Say where a ranking means less than it seems to."""
    if len(pulsars) == 1:
        checks.warn(f"{pulsars[0].name} is the whole array, so there is nothing to choose and no pair")
        return replace(ranking, fraction=np.ones(1))
    aliased = [p.name for p in pulsars if p.tabulated and (request.frequency or 0) > 0.5 / p.cadence]
    if aliased:
        checks.warn(
            f"--frequency is above the Nyquist frequency of {len(aliased)} table rows, first {aliased[0]}; "
            "their even TOAs alias it"
        )
    reached = (ranking.fraction if ranking.level is None else ranking.level)[-1]
    if len(ranking.order) > 1 and ranking.fraction[-1] == 0:
        checks.warn("no two of these pulsars were observed at the same time, so their SNR is zero")
    elif request.target is not None and reached < request.target and len(ranking.order) < len(pulsars):
        checks.warn(f"--size stopped the ranking at {reached:.3g}, short of --target {request.target:g}")
    return ranking
