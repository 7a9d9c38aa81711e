"""From the options of `rank` to a ranking, and to the warnings that go with it."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ptaselect.analysis.noise import Noise
from ptaselect.analysis.options import DEFAULT_DRAWS, Goals, Sources
from ptaselect.analysis.posterior import posterior_noise
from ptaselect.analysis.ranked import OtherPulsar, RankedArray, RankedPulsar, RankedSource
from ptaselect.analysis.scene import Scene
from ptaselect.analysis.sources import sources_of
from ptaselect.errors import InputError, warn
from ptaselect.model.data_sets import data_sets, label, releases_of
from ptaselect.model.pulsar import Pulsar
from ptaselect.options import Given, declared, paths, unused
from ptaselect.progress import report
from ptaselect.ranking import registry
from ptaselect.ranking.cgw import THRESHOLD, rank_shares, wave_shares
from ptaselect.ranking.posterior import Consensus, agreed_ranking, rank_draws
from ptaselect.ranking.problem import Candidates, Ranking, Request, units_of
from ptaselect.ranking.registry import METHODS
from ptaselect.readers.array_warnings import overlapping
from ptaselect.readers.chains import read_runs
from ptaselect.readers.combination.naming import plain_paths
from ptaselect.readers.lookup import find_data_sets
from ptaselect.readers.tables.costs import input_tables, read_costs

#: The user is told if the agreed subset keeps less than this, relative to the draws' own subsets.
POOR_AGREEMENT = 0.85

logger = logging.getLogger("ptaselect")


def review_options(given: Given, combine: bool) -> None:
    """Refuse those that do not go together, before any data are read. A posterior becomes `runs`."""
    name, method = given["method"], METHODS[given["method"]]
    if given["budget"] is None:
        unused("without --budget", given, "budget_unit", "cost_column", "costs")
    elif given["budget_unit"] and (given["cost_column"], given["costs"]) != (None, None):
        raise InputError("--budget-unit: the table gives the costs; leave one of them out")
    for key in (
        key for key in declared(Goals) if key not in method.reads and given[key] not in (None, method.test)
    ):
        remedy = f"--method {next(other for other in METHODS if key in METHODS[other].reads)}"
        if key in declared(Sources):
            raise InputError(f"--{key}: {name} ranks for a background; add {remedy}, or leave it out")
        unused(f"on {name}; use {remedy}", given, key)
    if given["sources"] is not None:
        given["sources"], given["frequency"] = sources_of(given), None
    if "background" not in method.reads:
        unused(f"on {name}, which has no background", given, "log10_amplitude", "gamma")
    if given["by"] == "data-set" and not combine:
        raise InputError("--by data-set: data sets are the parts of a combination; add --combine")
    if given["by"] == "data-set" and (not method.goal or (method.test or given["test"]) == "systematics"):
        raise InputError(
            "--by data-set: ranks by the expected evidence against CURN, or by cgw; change --method or --test"
        )
    if not given["posterior"]:
        unused("without --posterior", given, "draws", "burn", "posterior_dm_convention")
        return
    is_union = "frequency" in method.reads and given["frequency"] is None
    if (given["size"], given["target"], given["budget"]) == (None, None, None) and not is_union:
        raise InputError(
            "--posterior: every draw would select every pulsar; add --size, --target or --budget"
        )
    if not method.sees_noise:
        warn(f"--posterior has no effect on the order of {name}, which ignores the sampled noise")
    given["runs"] = read_runs(given["posterior"], given["draws"] or DEFAULT_DRAWS, given["burn"])


def ranked(scene: Scene, given: Given) -> RankedArray:
    method, by_data_set = given["method"], given["by"] == "data-set"
    reads, units = METHODS[method].reads, units_of(scene.pulsars, by_data_set)
    start = (
        tuple(find_data_sets(units, given["start"], "--start"))
        if by_data_set
        else scene.places(given["start"], "--start")
    )
    request = Request(
        size=given["size"] and fitted_size(given["size"], start, len(units)),
        target=given["target"],
        start=start,
        budget=given["budget"],
        costs=None if given["budget"] is None else _costs(units, scene, given),
        by_data_set=by_data_set,
        seed=given["seed"],
        **{key: given[key] for key in declared(Goals) if given[key] is not None},
    )
    n_toas, total_only = sum(unit.n_toas for unit in units), "background" not in reads
    logger.info(
        f"Ranking {len(units):,} {'data sets' if by_data_set else 'pulsars'} with {n_toas:,} TOAs by {method}"
    )
    if given["posterior"]:
        noise = posterior_noise(scene, given["runs"], given["posterior_dm_convention"], total_only)
    else:
        noise = scene.noise(total_only)
    if "harmonics" not in reads and not noise.fit:
        unused(f"on {method}", given, "harmonics")
    ranking, consensus = _ranking(method, scene, noise, replace(request, background=noise.background))
    ranking = _reviewed(ranking, request, units)

    def odds(index: int) -> dict[str, float]:
        if consensus is None:
            return {}
        return {
            "probability": float(consensus.probability[index]),
            "probability_error": float(consensus.error[index]),
        }

    steps = (
        RankedPulsar(
            name=units[index].name,
            n_toas=units[index].n_toas,
            score=float(score),
            fraction=float(fraction),
            cost=None if request.costs is None else request.costs[index],
            releases=releases_of(units[index]),
            release=units[index].release if by_data_set else None,
            **odds(index),
        )
        for index, score, fraction in zip(ranking.order, ranking.score, ranking.fraction, strict=True)
    )
    others = (
        None
        if consensus is None
        else tuple(
            OtherPulsar(
                name=label(units[i]) if by_data_set else units[i].name, n_toas=units[i].n_toas, **odds(i)
            )
            for i in consensus.order
            if i not in ranking.order
        )
    )
    return RankedArray(
        method=method,
        score_name=ranking.score_name,
        merit_name=ranking.merit_name,
        array_size=len(units),
        array_toas=n_toas,
        pulsars=tuple(steps),
        draws=len(noise.samples) or None,
        others=others,
        red_noise=noise.treatment,
        sources=tuple(_each_source(scene.candidates(noise), request, ranking)) if request.sources else None,
    )


def _each_source(candidates: Candidates, request: Request, ranking: Ranking) -> Iterator[RankedSource]:
    """Its own best pulsars, up to the request's size or target."""
    lots, target = candidates.lots(request.seed), request.target or (None if request.size else THRESHOLD)
    shares = wave_shares(candidates, request)
    for source, column in zip(request.sources, shares.T, strict=True):
        own = rank_shares(column[:, None], (), lots).first(request.size or len(lots))
        own = own.first(own.needed_for(target)) if target else own
        yield RankedSource(
            name=source.name,
            ra_deg=source.ra_deg,
            dec_deg=source.dec_deg,
            frequency=source.frequency or 0.0,
            pulsars=tuple(candidates.pulsars[index].name for index in own.order),
            shares=tuple(own.score.tolist()),
            kept=None if request.by_data_set else float(min(column[ranking.order].sum(), 1)),
        )


def fitted_size(size: int, start: Sequence[int], array_size: int) -> int:
    """A subset's size, checked against its starting pulsars and the array."""
    if size < len(start):
        raise InputError(f"--size: {size} is less than the {len(start)} of --start; raise it")
    if size > array_size:
        warn(f"--size is {size}, but the array has only {array_size}")
    return min(size, array_size)


def _costs(units: Sequence[Pulsar], scene: Scene, given: Given) -> tuple[float, ...]:
    if (given["cost_column"], given["costs"]) == (None, None):
        return tuple(len(data_sets(p)) if given["budget_unit"] == "data-sets" else p.n_toas for p in units)
    inputs, headings = (
        plain_paths(scene.inputs) if scene.reading.combine else scene.inputs,
        scene.reading.headings,
    )
    if not (tables := paths(given["costs"], "--costs") or input_tables(inputs, headings)):
        raise InputError("--cost-column: no input is a table; give a table of names and costs with --costs")
    return read_costs(tables, given["cost_column"] or "cost", units, headings, scene.everyone)


def _ranking(method: str, scene: Scene, noise: Noise, request: Request) -> tuple[Ranking, Consensus | None]:
    """With samples, the pulsars that they select most often, scored at the medians."""
    if not noise.samples:
        return registry.run(method, scene.candidates(noise), request), None

    def draws() -> Iterator[tuple[Candidates, Request]]:
        for index, sample in enumerate(make() for make in noise.samples):
            report("Ranking each draw", index / len(noise.samples))
            yield scene.candidates(sample), replace(request, background=sample.background)
        report()

    consensus = rank_draws(draws(), method)
    ranking = agreed_ranking(consensus, method, scene.candidates(noise), request)
    if (kept := ranking.fraction[-1]) < POOR_AGREEMENT * (own := np.median(consensus.fractions)):
        warn(
            f"the draws disagree: the pulsars that they select most often keep {kept:.0%} together, and a "
            f"draw's own subset typically keeps {own:.0%}"
        )
    return ranking, consensus


def _reviewed(ranking: Ranking, request: Request, pulsars: Sequence[Pulsar]) -> Ranking:
    """Say where a ranking means less than it seems to."""
    if len(pulsars) == 1:
        warn(f"{pulsars[0].name} is the whole array, so there is nothing to choose and no pair")
        return replace(ranking, shares=lambda: np.ones(1))
    highest = max(each or 0 for each in (request.frequency, *(s.frequency for s in request.sources)))
    if aliased := [p.name for p in pulsars if p.tabulated and highest > 0.5 / p.cadence]:
        warn(
            f"{'a source' if request.sources else '--frequency'} is above the Nyquist frequency of "
            f"{len(aliased)} table rows, first {aliased[0]}; their even TOAs alias it"
        )
    if ranking.caveat:
        warn(ranking.caveat)
    reached = (ranking.fraction if ranking.level is None else ranking.level)[-1]
    if ranking.fraction[-1] == 0:
        warn(_why_no_signal([pulsars[index] for index in ranking.order]))
    elif request.target is not None and reached < request.target and len(ranking.order) < len(pulsars):
        limit = "--size" if len(ranking.order) == request.size or request.budget is None else "--budget"
        warn(f"{limit} stopped the ranking at {reached:.3g}, short of --target {request.target:g}")
    return ranking


def _why_no_signal(chosen: Sequence[Pulsar]) -> str:
    if len(chosen) == 1:
        return f"{chosen[0].name} alone has no pair, so it holds no signal; allow two pulsars or more"
    if not overlapping(chosen).any():
        return "no two of these pulsars were observed at the same time, so they hold no signal"
    return "these pulsars cannot tell Hellings-Downs from its rival; that takes more pairs, at other angles"
