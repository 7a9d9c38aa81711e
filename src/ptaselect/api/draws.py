"""Ranking over a posterior's draws, and the one subset that they agree on."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ptaselect.api import checks
from ptaselect.api.ranked import OtherPulsar, RankedArray
from ptaselect.model.pulsar import Pulsar
from ptaselect.ranking import cgw, registry
from ptaselect.ranking.budget import affordable
from ptaselect.ranking.posterior import Consensus, Draw, rank_draws
from ptaselect.ranking.problem import Candidates, Ranking, Request
from ptaselect.readers.noise.sampled import SampledNoise

DEFAULT_DRAWS, MAX_DRAWS = 50, 10_000
#: The user is told if the agreed subset keeps less than this, relative to the draws' own subsets.
POOR_AGREEMENT = 0.85

logger = logging.getLogger("ptaselect")


def fixed_background(method: str, log10_amplitude: float | None, gamma: float | None) -> dict[str, str]:
    """The fields of the background that samples may not set, each with the reason."""
    if method == "cgw":
        return dict.fromkeys(("log10_A", "gamma"), "cgw has no background")
    given = {"log10_A": ("--log10-amplitude", log10_amplitude), "gamma": ("--gamma", gamma)}
    return {key: f"{option} fixes it" for key, (option, value) in given.items() if value is not None}


def consensus_of(
    noise: SampledNoise, method: str, request: Request, n_frequencies: int
) -> tuple[Ranking, Consensus]:
    """The most often selected pulsars within the request's limits, scored at each parameter's median."""
    if method in ("rms", "timespan", "random"):
        checks.warn(f"--posterior has no effect on the order of {method}, which ignores the sampled noise")
    consensus = rank_draws(_draws(noise, request), method, request, n_frequencies=n_frequencies)
    order = _within_limits(consensus, request)
    pulsars, background = noise.draw(None, request.background)
    given = replace(request, start=order, size=len(order), target=None, budget=None, background=background)
    ranking = registry.run(method, Candidates(pulsars, n_frequencies=n_frequencies), given)
    is_union = request.size is None and request.budget is None  # cgw's, if there is no target either
    if target := request.target or (cgw.THRESHOLD if is_union else None):
        ranking = ranking.first(max(ranking.needed_for(target), len(request.start)))
    kept, own = ranking.fraction[-1], np.median(consensus.fractions)
    if kept < POOR_AGREEMENT * own:
        checks.warn(
            f"the draws disagree: the pulsars that they select most often keep {kept:.0%} together, and a "
            f"draw's own subset typically keeps {own:.0%}"
        )
    return ranking, consensus


def with_probabilities(result: RankedArray, consensus: Consensus, pulsars: Sequence[Pulsar]) -> RankedArray:
    """The agreed subset's result, with every pulsar's probability of selection."""
    rest = {
        pulsars[i].name: OtherPulsar(
            pulsars[i].name, pulsars[i].n_toas, float(consensus.probability[i]), float(consensus.error[i])
        )
        for i in consensus.order
    }
    chosen = []
    for step in result.pulsars:
        odds = rest.pop(step.name)
        chosen.append(replace(step, probability=odds.probability, probability_error=odds.probability_error))
    return replace(result, pulsars=tuple(chosen), draws=len(consensus.sizes), others=tuple(rest.values()))


def _draws(noise: SampledNoise, request: Request) -> Iterator[Draw]:
    for index in range(noise.count):
        if index and index % 10 == 0:
            logger.info(f"Ranked {index} of {noise.count} draws")
        yield Draw(*noise.draw(index, request.background))


def _within_limits(consensus: Consensus, request: Request) -> tuple[int, ...]:
    """The consensus order, less the pulsars that no draw selects and those that the budget cannot pay for."""
    order = consensus.order[: np.count_nonzero(consensus.probability)].tolist()
    if request.budget is not None and request.costs is not None:
        wanted, order, spent = order, [], 0.0
        for index in wanted:
            if affordable(spent + request.costs[index], request.budget):
                order.append(index)
                spent += request.costs[index]
    return tuple(order[: request.size])
