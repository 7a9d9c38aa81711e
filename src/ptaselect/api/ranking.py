"""Which pulsars to analyse."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ptaselect.api import checks
from ptaselect.api.arguments import Background, GivenFit, Limits, RedNoiseChoice, candidates_of
from ptaselect.api.arrays import (
    DmConvention,
    File,
    Files,
    Headings,
    Inputs,
    Timing,
    paths,
    read,
    read_options,
    several,
)
from ptaselect.api.draws import GivenSamples, with_probabilities
from ptaselect.api.ranked import RankedArray, RankedPulsar
from ptaselect.errors import InputError
from ptaselect.model.pulsar import Pulsar
from ptaselect.ranking import registry
from ptaselect.ranking.anisotropy import HIGHEST_L_MAX
from ptaselect.ranking.eigenvalue_ratio import known_form
from ptaselect.ranking.problem import Ranking, Request
from ptaselect.ranking.registry import DEFAULT_METHOD, METHODS
from ptaselect.readers.array_warnings import overlapping

logger = logging.getLogger("ptaselect")


def rank(
    inputs: Inputs,
    method: str = DEFAULT_METHOD,
    *,
    test: checks.Test | None = None,
    size: int | None = None,
    target: float | None = None,
    budget: float | None = None,
    cost_column: str | None = None,
    costs: File | None = None,
    start: checks.Names = (),
    exclude: checks.Names = (),
    log10_amplitude: float | None = None,
    gamma: float | None = None,
    harmonics: int | None = None,
    red_noise: RedNoiseChoice = "auto",
    fit: GivenFit = None,
    frequency: float | None = None,
    l_max: int | None = None,
    coupling_form: Literal["squared", "printed"] | None = None,
    posterior: Files = (),
    draws: int | None = None,
    burn: float | None = None,
    posterior_dm_convention: DmConvention | None = None,
    seed: int = 0,
    noise: Files = (),
    dm_convention: DmConvention | None = None,
    skip_unreadable: bool = False,
    headings: Headings | None = None,
    timing: Timing | None = None,
) -> RankedArray:
    """Rank the pulsars of `inputs`, which `load` describes along with the arguments from `noise` on.

    With no `size`, `target` or `budget` the result is the full order, except that "cgw" over the band gives
    the union of the 95% lists.

    Args:
        method: A choice of `ptaselect rank --method`, such as "evidence", "snr-b" or "cgw".
        test: For "evidence", the rival of Hellings-Downs. "systematics" adds a monopole and a dipole to the
            default, "curn".
        size: Stop at this many pulsars.
        target: Stop at this share of the whole array's figure of merit, such as 0.95.
        budget: The most that the pulsars may cost together. A pulsar costs its number of TOAs by default.
        cost_column: The column of the input tables, or of `costs`, that holds each pulsar's cost.
        costs: A table with the columns `name` and `cost`.
        start: Pulsars that come first, in this order, by B or J name.
        exclude: Pulsars to leave out of the array.
        log10_amplitude: Of the assumed background's strain at 1/yr. The default is that of the fit or
            of the noise values, or else log10(3e-15).
        gamma: The slope of the background's residual power. The default is found likewise, or else 13/3.
        harmonics: For "evidence" and "anisotropy", the background's number of frequencies. The default is 14.
        red_noise: How to find each pulsar's own red noise. "fit" samples it beside a common process, "total"
            takes the background out of the stated values, and "intrinsic" keeps those. "auto" picks by the
            data.
        fit: A result of `fit`, or its file, which spares fitting again.
        frequency: For "cgw", the wave's frequency in Hz. The default is the band from 1 to 100 nHz.
        l_max: For "anisotropy", the highest multipole. The default is 2.
        coupling_form: For "coupling" and "chimera". "printed" is the paper's Eq. (14) as it stands, which
            depends on the coordinate axes. The default, "squared", does not.
        posterior: PTMCMC folders or tables of noise samples, over which to find probabilities of selection.
        draws: How many of the samples to rank. The default is 50.
        burn: The share of each run to drop first. The default is 0.25 of a chain and none of a table.
        posterior_dm_convention: How the sampled DM amplitudes are normalised.
        seed: Fixes the fit and the "random" order, and breaks ties.
    """
    limits = Limits(size, target, budget, cost_column, costs, start, exclude)
    background = Background.of(log10_amplitude, gamma, harmonics, red_noise, fit, seed)
    choices = _choices(method, test=test, l_max=l_max, frequency=frequency, coupling_form=coupling_form)
    choices["seed"] = background.settings.seed
    reads = METHODS[method].reads
    if "background" not in reads:
        checks.unused(f"on {method}, which has no background", log10_amplitude=log10_amplitude, gamma=gamma)
    if "harmonics" not in reads:
        checks.unused(f"on {method}", harmonics=harmonics)
    is_union = "frequency" in reads and frequency is None
    if paths(posterior, "--posterior") and (size, target, budget) == (None, None, None) and not is_union:
        raise InputError(
            "--posterior: every draw would select every pulsar; add --size, --target or --budget"
        )
    samples = GivenSamples.of(posterior, draws, burn, posterior_dm_convention)
    inputs = several(inputs)
    options = read_options(noise, dm_convention, skip_unreadable, headings, timing)
    everyone = [loaded.pulsar for loaded in read(inputs, options)]
    pulsars, request = limits.on(everyone, inputs, headings or {})
    request = replace(request, **choices)
    logger.info(f"Ranking {len(pulsars):,} pulsars with {sum(p.n_toas for p in pulsars):,} TOAs by {method}")
    if samples.runs:
        ranking, consensus, treatment = samples.ranked(pulsars, everyone, method, request, background)
        return with_probabilities(_result(ranking, method, request, pulsars, treatment), consensus, pulsars)
    own = background.own_noise(pulsars, everyone, total="background" not in reads)
    request = replace(request, background=own.background)
    ranking = registry.run(method, candidates_of(own, background.n_frequencies), request)
    return _result(ranking, method, request, own.pulsars, own.treatment)


def _choices(method: str, **given: Any) -> dict[str, Any]:
    """The fields of a request that only some methods read, where they were given."""
    checks.known_method(method)
    check: dict[str, Callable[[Any], object]] = {
        "test": checks.known_test,
        "coupling_form": known_form,
        "l_max": lambda value: checks.whole_number("--l-max", value, 1, HIGHEST_L_MAX),
        "frequency": lambda hz: checks.number(
            "--frequency", hz, 1e-11, 1e-4, "it is in Hz, so for 5 nHz give 5e-9"
        ),
    }
    for name, value in given.items():
        if value is not None and name not in METHODS[method].reads and value != METHODS[method].test:
            remedy = f"--method {next(other for other in METHODS if name in METHODS[other].reads)}"
            if name == "frequency":
                raise InputError(
                    f"--frequency: {method} ranks for a background; add {remedy}, or leave it out"
                )
            checks.unused(f"on {method}; use {remedy}", **{name: value})
    return {name: check[name](value) for name, value in given.items() if value is not None}


def _result(
    ranking: Ranking, method: str, request: Request, pulsars: Sequence[Pulsar], red_noise: str
) -> RankedArray:
    ranking = _reviewed(ranking, method, request, pulsars)
    steps = tuple(
        RankedPulsar(
            pulsars[index].name,
            pulsars[index].n_toas,
            float(score),
            float(fraction),
            None if request.costs is None else request.costs[index],
        )
        for index, score, fraction in zip(ranking.order, ranking.score, ranking.fraction, strict=True)
    )
    n_toas = sum(pulsar.n_toas for pulsar in pulsars)
    return RankedArray(
        method, ranking.score_name, ranking.merit_name, len(pulsars), n_toas, steps, red_noise=red_noise
    )


def _reviewed(ranking: Ranking, method: str, request: Request, pulsars: Sequence[Pulsar]) -> Ranking:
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
    if ranking.caveat:
        checks.warn(ranking.caveat)
    reached = (ranking.fraction if ranking.level is None else ranking.level)[-1]
    if ranking.fraction[-1] == 0:
        checks.warn(_why_no_signal([pulsars[index] for index in ranking.order]))
    elif request.target is not None and reached < request.target and len(ranking.order) < len(pulsars):
        limit = "--size" if len(ranking.order) == request.size or request.budget is None else "--budget"
        checks.warn(f"{limit} stopped the ranking at {reached:.3g}, short of --target {request.target:g}")
    return ranking


def _why_no_signal(chosen: Sequence[Pulsar]) -> str:
    if len(chosen) == 1:
        return f"{chosen[0].name} alone has no pair, so it holds no signal; allow two pulsars or more"
    if not overlapping(chosen).any():
        return "no two of these pulsars were observed at the same time, so they hold no signal"
    return "these pulsars cannot tell Hellings-Downs from its rival; that takes more pairs, at other angles"
