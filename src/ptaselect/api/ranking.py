"""Which pulsars to analyse."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ptaselect.api import checks
from ptaselect.api.arguments import Background, GivenFit, RedNoiseChoice, candidates_of
from ptaselect.api.arrays import (
    DmConvention,
    DmConventions,
    File,
    Files,
    Headings,
    Inputs,
    NoiseFiles,
    Timing,
    listed,
    paths,
    read_options,
    several,
)
from ptaselect.api.draws import GivenSamples, with_probabilities
from ptaselect.api.limits import BudgetUnit, Limits
from ptaselect.api.ranked import RankedArray, RankedPulsar
from ptaselect.api.scene import Horizon, Scene
from ptaselect.errors import InputError
from ptaselect.model.data_sets import data_sets, releases_of
from ptaselect.model.pulsar import Pulsar
from ptaselect.ranking import registry
from ptaselect.ranking.anisotropy import HIGHEST_L_MAX
from ptaselect.ranking.data_sets import DataSets, rank_data_sets
from ptaselect.ranking.eigenvalue_ratio import known_form
from ptaselect.ranking.problem import Ranking, Request
from ptaselect.ranking.registry import DEFAULT_METHOD, METHODS
from ptaselect.readers.array_warnings import overlapping
from ptaselect.readers.lookup import find_data_sets

logger = logging.getLogger("ptaselect")


def rank(
    inputs: Inputs,
    method: str = DEFAULT_METHOD,
    *,
    by: Literal["pulsar", "data-set"] = "pulsar",
    test: checks.Test | None = None,
    size: int | None = None,
    target: float | None = None,
    budget: float | None = None,
    budget_unit: BudgetUnit | None = None,
    cost_column: str | None = None,
    costs: File | None = None,
    start: checks.Names = (),
    exclude: checks.Names = (),
    log10_amplitude: float | None = None,
    gamma: float | None = None,
    harmonics: int | None = None,
    red_noise: RedNoiseChoice = "auto",
    fit: GivenFit = None,
    years: float | None = None,
    candidates: File | None = None,
    frequency: float | None = None,
    l_max: int | None = None,
    coupling_form: Literal["squared", "printed"] | None = None,
    posterior: Files = (),
    draws: int | None = None,
    burn: float | None = None,
    posterior_dm_convention: DmConvention | None = None,
    seed: int = 0,
    noise: NoiseFiles = (),
    dm_convention: DmConventions = None,
    skip_unreadable: bool = False,
    headings: Headings | None = None,
    timing: Timing | None = None,
    combine: bool = False,
) -> RankedArray:
    """Rank the pulsars of `inputs`, which `load` describes along with the arguments from `noise` on.

    With no `size`, `target` or `budget` the result is the full order, except that "cgw" over the band gives
    the union of the 95% lists.

    Args:
        method: A choice of `ptaselect rank --method`, such as "evidence", "snr-b" or "cgw".
        by: With `combine`, "data-set" ranks each pulsar's data from each release. The limits then count
            those, and `start` names them as PULSAR:RELEASE.
        test: For "evidence", the rival of Hellings-Downs. "systematics" adds a monopole and a dipole to the
            default, "curn".
        size: Stop at this many pulsars.
        target: Stop at this share of the whole array's figure of merit, such as 0.95.
        budget: The most that the pulsars may cost together. A pulsar costs its number of TOAs by default.
        budget_unit: "data-sets" makes each data set cost 1, in place of its TOAs.
        cost_column: The column of the input tables, or of `costs`, that holds each pulsar's cost.
        costs: A table with the columns `name` and `cost`, and perhaps `release`.
        start: Pulsars that come first, in this order, by B or J name.
        exclude: Pulsars to leave out of the array, or data sets as PULSAR:RELEASE.
        log10_amplitude: Of the assumed background's strain at 1/yr. The default is that of the fit or
            of the noise values, or else log10(3e-15).
        gamma: The slope of the background's residual power. The default is found likewise, or else 13/3.
        harmonics: The background's number of frequencies in a fit, and for "evidence" and "anisotropy". The
            default is 14.
        red_noise: How to find each pulsar's own red noise. "fit" samples it beside a common process, "total"
            takes the background out of the stated values, and "intrinsic" keeps those. "auto" picks by the
            data.
        fit: A result of `fit`, or its file, which spares fitting again.
        years: Continue each data set on its recent schedule, to this many years after the array's last TOA.
        candidates: With `years`, a table of pulsars whose timing starts now.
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
    limits = Limits(size, target, budget, budget_unit, cost_column, costs)
    horizon = Horizon.of(years, candidates)
    background = Background.of(log10_amplitude, gamma, harmonics, red_noise, fit, seed)
    choices = _choices(method, test=test, l_max=l_max, frequency=frequency, coupling_form=coupling_form)
    choices["seed"] = background.settings.seed
    reads = METHODS[method].reads
    if "background" not in reads:
        checks.unused(f"on {method}, which has no background", log10_amplitude=log10_amplitude, gamma=gamma)
    idle = None if "harmonics" in reads else harmonics  # unless a fit takes it
    is_union = "frequency" in reads and frequency is None
    if paths(posterior, "--posterior") and (size, target, budget) == (None, None, None) and not is_union:
        raise InputError(
            "--posterior: every draw would select every pulsar; add --size, --target or --budget"
        )
    samples = GivenSamples.of(posterior, draws, burn, posterior_dm_convention)
    options = read_options(
        noise, dm_convention, skip_unreadable, headings, background.timing(timing), combine
    )
    by_data_set = _by_data_set(by, method, test, combine, samples)
    inputs = (
        inputs if isinstance(inputs, Mapping) and combine else several(inputs)
    )  # an iterator is read once
    scene = Scene(inputs, options, exclude, horizon)
    units = [part for pulsar in scene.pulsars for part in data_sets(pulsar)] if by_data_set else scene.pulsars
    first = (
        find_data_sets(units, checks.names(start), "--start")
        if by_data_set
        else scene.places(start, "--start")
    )
    request = replace(limits.request(units, tuple(first), listed(inputs, options), options), **choices)
    count, noun = sum(unit.n_toas for unit in units), "data sets" if by_data_set else "pulsars"
    logger.info(f"Ranking {len(units):,} {noun} with {count:,} TOAs by {method}")
    if samples.runs:
        checks.unused(f"on {method}", harmonics=idle)
        ranking, consensus, treatment = samples.ranked(scene, method, request, background)
        return with_probabilities(_result(ranking, method, request, units, treatment), consensus, units)
    own = scene.own_ahead(
        background.own_noise(scene.present, scene.everyone, total="background" not in reads)
    )
    checks.unused(f"on {method}", harmonics=None if own.fit else idle)
    request, array = replace(request, background=own.background), candidates_of(own, background.n_frequencies)
    if not by_data_set:
        return _result(registry.run(method, array, request), method, request, units, own.treatment)
    result = _result(
        rank_data_sets(DataSets(array, own.background), request), method, request, units, own.treatment
    )
    return replace(
        result, pulsars=tuple(replace(p, release="".join(p.releases or ())) for p in result.pulsars)
    )


def _by_data_set(by: str, method: str, test: str | None, combine: bool, samples: GivenSamples) -> bool:
    if by == "pulsar":
        return False
    if by != "data-set":
        raise InputError(f"--by: {by!r} is unknown; use pulsar or data-set")
    if not combine:
        raise InputError("--by data-set: data sets are the parts of a combination; add --combine")
    if (method, test or "curn") != (DEFAULT_METHOD, "curn") or samples.runs:
        raise InputError(
            "--by data-set: ranks by the expected evidence against CURN alone; leave out "
            "--method, --test and --posterior"
        )
    return True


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
            releases=releases_of(pulsars[index]),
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
        return replace(ranking, shares=lambda: np.ones(1))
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
