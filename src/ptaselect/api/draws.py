"""Ranking over a posterior's draws, and the one subset that they agree on."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ptaselect.api import checks
from ptaselect.api.arguments import Background
from ptaselect.api.arrays import Files, check_convention, paths
from ptaselect.api.ranked import OtherPulsar, RankedArray
from ptaselect.model.pulsar import Pulsar
from ptaselect.ranking import cgw, registry
from ptaselect.ranking.budget import affordable
from ptaselect.ranking.posterior import Consensus, Draw, rank_draws
from ptaselect.ranking.problem import Candidates, Ranking, Request
from ptaselect.readers.chains import Samples, read_runs
from ptaselect.readers.noise.sampled import SampledNoise, sampled_noise

DEFAULT_DRAWS, MAX_DRAWS = 50, 10_000
#: The user is told if the agreed subset keeps less than this, relative to the draws' own subsets.
POOR_AGREEMENT = 0.85

logger = logging.getLogger("ptaselect")


@dataclass(frozen=True)
class Posterior:
    """The samples to rank over. There are no runs without `--posterior`."""

    runs: list[Samples]
    dm_convention: str | None

    @classmethod
    def of(cls, files: Files, draws: int | None, burn: float | None, convention: str | None) -> "Posterior":
        check_convention("--posterior-dm-convention", convention)
        if not (samples := paths(files, "--posterior")):
            checks.unused("without --posterior", draws=draws, burn=burn, posterior_dm_convention=convention)
            return cls([], None)
        count = DEFAULT_DRAWS if draws is None else checks.whole_number("--draws", draws, 1, MAX_DRAWS)
        burn = None if burn is None else checks.number("--burn", burn, 0, 0.99, "for a quarter, give 0.25")
        return cls(read_runs(samples, count, burn), convention)

    def noise(self, pulsars: Sequence[Pulsar], method: str, background: Background) -> SampledNoise:
        """The array in each draw. The samples do not set what the user has stated of the background."""
        options = {"log10_A": "--log10-amplitude", "gamma": "--gamma"}
        fixed = {key: f"{options[key]} fixes it" for key in background.stated}
        if "background" not in registry.METHODS[method].reads:
            fixed = dict.fromkeys(options, f"{method} has no background")
        return sampled_noise(self.runs, pulsars, self.dm_convention, fixed)


def consensus_of(
    noise: SampledNoise, method: str, request: Request, n_frequencies: int
) -> tuple[Ranking, Consensus]:
    """The most often selected pulsars within the request's limits, scored at each parameter's median."""
    if not registry.METHODS[method].sees_noise:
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
