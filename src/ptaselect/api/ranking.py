"""Which pulsars to analyse."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ptaselect.api import checks
from ptaselect.api.arrays import DmConvention, File, Files, Inputs, check_convention, load, paths, several
from ptaselect.api.draws import DEFAULT_DRAWS, MAX_DRAWS, consensus_of, fixed_background, with_probabilities
from ptaselect.api.ranked import RankedArray, RankedPulsar
from ptaselect.errors import InputError
from ptaselect.model.pulsar import Pulsar
from ptaselect.ranking import registry
from ptaselect.ranking.anisotropy import HIGHEST_L_MAX
from ptaselect.ranking.problem import Candidates, Ranking, Request
from ptaselect.readers.array_warnings import overlapping
from ptaselect.readers.chains import read_runs
from ptaselect.readers.noise.sampled import sampled_noise
from ptaselect.readers.tables.costs import input_tables, read_costs

DEFAULT_METHOD = "evidence"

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
    frequency: float | None = None,
    l_max: int | None = None,
    posterior: Files = (),
    draws: int | None = None,
    burn: float | None = None,
    posterior_dm_convention: DmConvention | None = None,
    seed: int = 0,
    noise: Files = (),
    dm_convention: DmConvention | None = None,
    skip_unreadable: bool = False,
) -> RankedArray:
    """Rank the pulsars of `inputs`, which `load` describes along with the last three arguments.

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
        log10_amplitude: Of the assumed background's strain at 1/yr. The default is log10(3e-15).
        gamma: The slope of the background's residual power. The default is 13/3.
        harmonics: For "evidence" and "anisotropy", the background's number of frequencies. The default is 14.
        frequency: For "cgw", the wave's frequency in Hz. The default is the band from 1 to 100 nHz.
        l_max: For "anisotropy", the highest multipole. The default is 2.
        posterior: PTMCMC folders or tables of noise samples, over which to find probabilities of selection.
        draws: How many of the samples to rank. The default is 50.
        burn: The share of each run to drop first. The default is 0.25 of a chain and none of a table.
        posterior_dm_convention: How the sampled DM amplitudes are normalised.
        seed: Fixes the "random" order, and breaks ties.
    """
    if method not in registry.METHODS:
        raise InputError(f"--method: {method!r} is unknown; use one of {', '.join(registry.METHODS)}")
    request = Request(
        size=None if size is None else checks.whole_number("--size", size, 1),
        target=None if target is None else checks.number("--target", target, 1e-6, 1, "for 95%, give 0.95"),
        background=checks.background(log10_amplitude, gamma),
        seed=checks.whole_number("--seed", seed, 0),
        frequency=_frequency(frequency, method),
        test=Request.test if test is None else checks.known_test(test),
        budget=None if budget is None else checks.number("--budget", budget, 0, 1e300, "give a total cost"),
        l_max=Request.l_max if l_max is None else checks.whole_number("--l-max", l_max, 1, HIGHEST_L_MAX),
    )
    n_frequencies = checks.n_frequencies(harmonics)
    inputs, samples = several(inputs), paths(posterior, "--posterior")
    _unused(method == "cgw", "on cgw, which has no background", log10_amplitude=log10_amplitude, gamma=gamma)
    _unused(method not in ("evidence", f"evidence-{test}"), f"on {method}; use --method evidence", test=test)
    _unused(method != "anisotropy", f"on {method}; use --method anisotropy", l_max=l_max)
    _unused(not method.startswith(("evidence", "anisotropy")), f"on {method}", harmonics=harmonics)
    _unused(budget is None, "without --budget", cost_column=cost_column, costs=costs)
    _unused(
        not samples,
        "without --posterior",
        draws=draws,
        burn=burn,
        posterior_dm_convention=posterior_dm_convention,
    )
    check_convention("--posterior-dm-convention", posterior_dm_convention)
    runs = []
    if samples:
        if (size, target, budget) == (None, None, None) and (method != "cgw" or frequency is not None):
            raise InputError(
                "--posterior: every draw would select every pulsar; add --size, --target or --budget"
            )
        runs = read_runs(
            samples,
            DEFAULT_DRAWS if draws is None else checks.whole_number("--draws", draws, 1, MAX_DRAWS),
            None if burn is None else checks.number("--burn", burn, 0, 0.99, "for a quarter, give 0.25"),
        )
    pulsars = load(inputs, noise=noise, dm_convention=dm_convention, skip_unreadable=skip_unreadable)
    pulsars, first = checks.start_and_exclude(pulsars, start, exclude)
    request = replace(
        request,
        start=first,
        size=request.size and checks.fitted_size(request.size, first, len(pulsars)),
        costs=None if budget is None else _costs(pulsars, inputs, cost_column, costs),
    )
    sampled = None
    if runs:
        fixed = fixed_background(method, log10_amplitude, gamma)
        sampled = sampled_noise(runs, pulsars, posterior_dm_convention, fixed)
    elif method != "cgw":
        checks.double_counting(pulsars, request.background)
    logger.info(f"Ranking {len(pulsars):,} pulsars with {sum(p.n_toas for p in pulsars):,} TOAs by {method}")
    if sampled is None:
        ranking = registry.run(method, Candidates(pulsars, n_frequencies=n_frequencies), request)
        return _result(ranking, method, request, pulsars)
    ranking, consensus = consensus_of(sampled, method, request, n_frequencies)
    return with_probabilities(_result(ranking, method, request, pulsars), consensus, pulsars)


def _unused(applies: bool, where: str, **options: Any) -> None:
    for name, value in options.items():
        if applies and value is not None:
            checks.warn(f"--{name.replace('_', '-')} has no effect {where}")


def _costs(
    pulsars: Sequence[Pulsar], inputs: Sequence[object], column: str | None, file: File | None
) -> tuple[float, ...]:
    if column is None and file is None:
        return tuple(pulsar.n_toas for pulsar in pulsars)
    tables = input_tables(inputs) if file is None else paths(file, "--costs")
    if not tables:
        raise InputError("--cost-column: no input is a table; give a table of names and costs with --costs")
    return read_costs(tables, "cost" if column is None else column, [pulsar.name for pulsar in pulsars])


def _result(ranking: Ranking, method: str, request: Request, pulsars: Sequence[Pulsar]) -> RankedArray:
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
    return RankedArray(method, ranking.score_name, ranking.merit_name, len(pulsars), n_toas, steps)


def _frequency(frequency: float | None, method: str) -> float | None:
    if frequency is None:
        return None
    if method != "cgw":
        raise InputError(f"--frequency: {method} ranks for a background; add --method cgw, or leave it out")
    return checks.number("--frequency", frequency, 1e-11, 1e-4, "it is in Hz, so for 5 nHz give 5e-9")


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
    if method == "anisotropy" and ranking.merit_name != ranking.score_name:
        checks.warn(
            "the whole array is too large for its information on anisotropy to be found, so `fraction` and "
            f"--target are shares of {ranking.merit_name}"
        )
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
