"""Ranking over a posterior's draws, and the one subset that they agree on."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ptaselect.api import checks
from ptaselect.api.arguments import Background, check_same_data
from ptaselect.api.arrays import Files, check_convention, paths
from ptaselect.api.ranked import OtherPulsar, RankedArray
from ptaselect.api.scene import Scene
from ptaselect.errors import InputError
from ptaselect.inference.fit.own_noise import stated_background
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.red_noise import less_background
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND
from ptaselect.ranking import cgw, registry
from ptaselect.ranking.budget import affordable
from ptaselect.ranking.posterior import Consensus, Draw, rank_draws
from ptaselect.ranking.problem import Candidates, Ranking, Request
from ptaselect.readers.chains import Samples, read_runs
from ptaselect.readers.noise.sampled import sampled_noise

DEFAULT_DRAWS, MAX_DRAWS = 50, 10_000
#: The user is told if the agreed subset keeps less than this, relative to the draws' own subsets.
POOR_AGREEMENT = 0.85

logger = logging.getLogger("ptaselect")


@dataclass(frozen=True)
class GivenSamples:
    """The samples to rank over. There are no runs without `--posterior`."""

    runs: list[Samples]
    dm_convention: str | None

    @classmethod
    def of(
        cls, files: Files, draws: int | None, burn: float | None, convention: str | None
    ) -> "GivenSamples":
        check_convention("--posterior-dm-convention", convention)
        if not (samples := paths(files, "--posterior")):
            checks.unused("without --posterior", draws=draws, burn=burn, posterior_dm_convention=convention)
            return cls([], None)
        count = DEFAULT_DRAWS if draws is None else checks.whole_number("--draws", draws, 1, MAX_DRAWS)
        burn = None if burn is None else checks.number("--burn", burn, 0, 0.99, "for a quarter, give 0.25")
        return cls(read_runs(samples, count, burn), convention)

    def ranked(
        self, scene: Scene, method: str, request: Request, background: Background
    ) -> tuple[Ranking, Consensus, str]:
        """`consensus_of` the draws, and the treatment of their red noise."""
        if background.treatment == "fit" or background.fit:
            raise InputError("--posterior: its samples take the place of a fit; give only one of them")
        pulsars, everyone = scene.present, scene.everyone
        for run in self.runs:
            if run.parameters:  # only a fit's file has any
                from ptaselect.inference.fit.fit_file import read_fit

                check_same_data(fit := read_fit(run.path), str(run.path), pulsars, everyone)
                pulsars = [fit.weighed(p) if p.name in fit.own else p for p in pulsars]
        options = {"log10_A": "--log10-amplitude", "gamma": "--gamma"}
        stated, has_background = background.settings.fixed, "background" in registry.METHODS[method].reads
        fixed = {key: f"{options[key]} fixes it" for key in stated}
        if not has_background:
            fixed = dict.fromkeys(options, f"{method} has no background")
        is_total = background.treatment == "total" and has_background
        noise = sampled_noise(self.runs, pulsars, self.dm_convention, fixed, is_total)
        default = replace(stated_background(pulsars) or FIDUCIAL_BACKGROUND, **stated)

        def draw(index: int | None) -> Draw:
            drawn, common = noise.draw(index, default)
            own = [less_background(pulsar, common) for pulsar in drawn] if is_total else drawn
            return Draw(list(scene.ahead(own)), common)

        treatment = "total" if is_total else "intrinsic"
        logger.info(
            f"Red noise: {treatment}, as "
            f"{'a posterior gives it' if background.treatment == 'auto' else 'asked'}"
        )
        return *consensus_of(draw, noise.count, method, request, background.n_frequencies), treatment


def consensus_of(
    draw: Callable[[int | None], Draw], count: int, method: str, request: Request, n_frequencies: int
) -> tuple[Ranking, Consensus]:
    """The most often selected pulsars within the request's limits, scored at each parameter's median."""
    if not registry.METHODS[method].sees_noise:
        checks.warn(f"--posterior has no effect on the order of {method}, which ignores the sampled noise")
    consensus = rank_draws(_draws(draw, count), method, request, n_frequencies=n_frequencies)
    order = _within_limits(consensus, request)
    median = draw(None)
    pulsars, background = median.pulsars, median.background or request.background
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


def _draws(draw: Callable[[int | None], Draw], count: int) -> Iterator[Draw]:
    for index in range(count):
        if index and index % 10 == 0:
            logger.info(f"Ranked {index} of {count} draws")
        yield draw(index)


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
