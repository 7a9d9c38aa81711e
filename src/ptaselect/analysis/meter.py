"""The evidence that real residuals hold. The API, the comparison and the workflow all measure with this."""

import logging
import sys
from collections.abc import Sequence
from dataclasses import asdict, astuple, replace
from typing import Any

import numpy as np

from ptaselect.analysis.fitted import intervals
from ptaselect.analysis.heard import Listener, doubts
from ptaselect.analysis.measured import FIGURES, MeasuredPulsar, MeasuredSubset, Measurement
from ptaselect.analysis.noise import NoiseChoice, running, with_residuals
from ptaselect.analysis.null_check import null_check
from ptaselect.analysis.options import RANDOM_SUBSETS, SCRAMBLES
from ptaselect.analysis.records import chance
from ptaselect.analysis.scene import Scene
from ptaselect.analysis.sources import sources_of
from ptaselect.errors import InputError, warn
from ptaselect.inference.checks.outcomes import at_edges, unlike_a_background
from ptaselect.inference.checks.problems import worst_first
from ptaselect.inference.chi_squared import gaussian_sigma
from ptaselect.inference.fit.correlations import binned
from ptaselect.inference.fit.false_alarm import bin_edges
from ptaselect.inference.fit.joint import in_name_order, mean_power
from ptaselect.inference.fit.measurement import Observed, observe_as_stated
from ptaselect.inference.fit.posterior import Effort
from ptaselect.inference.fit.subsets import drawn_subsets, expected_along, observe_fitted, quick
from ptaselect.inference.forecast.signal_modes import Modes
from ptaselect.model.compression import Basis
from ptaselect.model.data_sets import releases_of
from ptaselect.model.pulsar import Pulsar, positions_of
from ptaselect.options import Given, unused
from ptaselect.ranking import registry
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.readers.bad_data import problems_of, report
from ptaselect.readers.lookup import without

logger = logging.getLogger("ptaselect")


def review_measuring(given: Given) -> None:
    """Refuse options that do not go together, before any data are read. The sources become `named`."""
    if given["along"] is None:
        unused("without --along", given, "size", "random_subsets")
    if given["null_count"] and not given["null"]:
        raise InputError("--null-count: there is nothing to count; add --null phase-shifts or sky-scrambles")
    given["named"] = sources_of(given)
    if given["frequency"] and not (given["named"] or given["scan"]):
        raise InputError("--frequency: it is that of a continuous wave; add --source, --sources or --scan")


def measured_in(scene: Scene, given: Given) -> Measurement:
    array, names = scene.pulsars, given["pulsars"]
    if names and scene.reading.combine and any(":" in name for name in names):
        members = without(array, (), scene.all_but(names), "--pulsars")[0]
    else:
        members = [array[index] for index in scene.places(names, "--pulsars")]
    chosen = with_residuals(members or array, every=bool(members))
    if len(chosen) == 1:
        raise InputError(
            f"{chosen[0].name} alone has no pair, so it holds no evidence; give two pulsars or more"
        )
    logger.info(f"Measuring {len(chosen):,} pulsars with {sum(p.n_toas for p in chosen):,} TOAs")
    meter = Meter(chosen, scene.choice_for(chosen))
    logger.info(meter.reason)
    result, seed = meter.whole(len(array)), given["seed"]
    problems = problems_of(chosen, list(scene.loaded.values())) if members else scene.problems
    check = given["null"] and null_check(
        meter.null, result.snr, given["null"], given["null_count"] or SCRAMBLES, seed
    )
    sources = meter.listener().at(given["named"]) if given["named"] else None
    scan = meter.listener().scan(given["frequency"]) if given["scan"] else None
    report(loud := list(doubts([*(sources or ()), *([scan.peak] if scan else [])])))
    problems = worst_first([*problems, *result.problems, *loud])
    result = replace(result, null_check=check, sources=sources, scan=scan, problems=problems)
    if given["along"] is None:
        return result
    noise, count = meter.choice.noise_of(chosen), given["random_subsets"]
    candidates = Candidates(
        noise.own, n_frequencies=meter.choice.settings.n_common, totals=noise.totals, draws=noise.draws
    )
    wave = {"sources": given["named"]} if given["sources"] else {k: given[k] for k in ("source", "frequency")}
    request = Request(size=len(chosen), background=noise.background, seed=seed, **wave)
    order = registry.run(given["along"], candidates, request).order[: given["size"]].tolist()
    modes = candidates.evidence_modes(noise.background)
    drawn = drawn_subsets(chosen, RANDOM_SUBSETS if count is None else count, len(order), seed)
    steps = meter.curves([(order, range(2, len(order) + 1)), *((each, [len(each)]) for each in drawn)], modes)
    curve, random = steps[: len(order) - 1], steps[len(order) - 1 :]
    return replace(result, along=given["along"], curve=curve, random=random, converged=meter.converged)


class Meter:
    """Measures pulsars that have residuals, and subsets of them."""

    def __init__(self, pulsars: Sequence[Pulsar], choice: NoiseChoice) -> None:
        self._pulsars, self.converged = pulsars, True
        self._whole: Measurement | None = None
        if "fit" in choice.treatments(pulsars)[0].values():
            # A ranking replaces a background that is stated whole; here it stays fixed in the fit.
            fit = choice.own_fit(pulsars)
            self.choice, self._treatment, self._common = replace(choice, fit=fit), "fit", fit.common
            self.reason = "Red noise: fit, as there are residuals to fit it from, beside a common process"
        else:
            noise = choice.noise_of(pulsars)
            self.choice, self._treatment, self.reason = choice, noise.treatment, noise.reason
            self._common = np.array([astuple(noise.background)])

    def whole(self, array_size: int, leave_out: bool = True) -> Measurement:
        """Of all the pulsars."""
        with running() as effort:
            observed = _observed(self._pulsars, self.choice, effort, leave_out)
        ordered = in_name_order(self._pulsars)
        _check_convergence(len(ordered), observed.converged)
        losses = {pulsar.name: asdict(loss) for pulsar, loss in zip(ordered, observed.losses, strict=False)}
        self.converged &= observed.converged
        problems = worst_first(
            [*unlike_a_background(observed), *(at_edges(self.choice.fit) if self.choice.fit else ())]
        )
        report(problems)
        self.null, edges = observed.null, bin_edges(observed.statistic.snr)
        averaged, error = observed.averaged_p or (None, None)
        self._whole = Measurement(
            p_value_averaged=averaged,
            p_value_averaged_error=error,
            null_density={
                "snr": tuple(((edges[1:] + edges[:-1]) / 2).tolist()),
                "density": tuple(self.null.density(edges).tolist()),
            },
            problems=problems,
            red_noise=self._treatment,
            **_figures(observed),
            ln_ratio_curn=observed.ln_ratio,
            expected_ln_ratio_curn=observed.expected_ln_ratio,
            expected_snr=observed.expected_snr,
            components={k: asdict(v) for k, v in (observed.components or {}).items()} or None,
            **intervals(self._common),
            effective_draws=observed.effective_draws,
            n_toas=sum(pulsar.n_toas for pulsar in self._pulsars),
            array_size=array_size,
            pulsars=tuple(
                MeasuredPulsar(
                    name=p.name, n_toas=p.n_toas, loss=losses.get(p.name, {}), releases=releases_of(p)
                )
                for p in self._pulsars
            ),
            correlations={
                k: tuple(v.tolist()) for k, v in binned(observed.pairs, positions_of(ordered)).items()
            },
        )
        return self._whole

    def listener(self) -> Listener:
        """For continuous waves, with the fitted noise's mean power, or at the stated noise."""
        pulsars, settings = in_name_order(self._pulsars), self.choice.settings
        if fit := self.choice.fit:
            own = [fit.summarised(pulsar, mean_power) for pulsar in pulsars]
            return Listener(own, fit.basis, mean_power(fit.common), settings.seed)
        noise = self.choice.noise_of(pulsars)
        return Listener(noise.own, Basis.of(pulsars, settings.n_common), noise.background, settings.seed)

    def curves(
        self, orders: Sequence[tuple[Sequence[int], Sequence[int]]], modes: Modes
    ) -> tuple[MeasuredSubset, ...]:
        """The first pulsars of each order at each of its sizes, with what `modes` lead one to expect."""
        expected, subsets = [], []
        for order, sizes in orders:
            along = expected_along(modes.subset(order)) if sizes else {}
            expected += [{name: float(values[size - 1]) for name, values in along.items()} for size in sizes]
            subsets += [[self._pulsars[index] for index in order[:size]] for size in sizes]
        smaller = [each for each in subsets if not self._whole or len(each) < len(self._pulsars)]
        found, steps = iter(subset_figures(smaller, self.choice)), []
        for pulsars, more in zip(subsets, expected, strict=True):
            figures = next(found) if pulsars in smaller else vars(self._whole)
            self.converged &= figures["converged"]
            names = tuple(pulsar.name for pulsar in pulsars)
            steps.append(MeasuredSubset(len(names), names, **{key: figures[key] for key in FIGURES}, **more))
        return tuple(steps)


def subset_figures(subsets: Sequence[Sequence[Pulsar]], choice: NoiseChoice) -> list[dict[str, Any]]:
    """The `FIGURES` of each of many subsets, and whether they have converged."""
    with running() as effort:
        found = effort.each(
            f"Measuring {len(subsets)} subsets",
            lambda pulsars: _figures(_observed(pulsars, choice, quick(effort))),
            subsets,
            list(map(len, subsets)),
        )
    for pulsars, figures in zip(subsets, found, strict=True):
        _check_convergence(len(pulsars), figures["converged"])
    return found


def _figures(observed: Observed) -> dict[str, Any]:
    evidence = {"ln_bayes_curn": observed.ln_bayes, "ln_bayes_curn_error": observed.ln_bayes_error}
    log_p = observed.null.log_p(observed.statistic.snr)
    chances = {"p_value": float(np.exp(log_p)), "sigma": gaussian_sigma(log_p)}
    return evidence | asdict(observed.statistic) | chances | {"converged": observed.converged}


def _observed(
    pulsars: Sequence[Pulsar], choice: NoiseChoice, effort: Effort, leave_out: bool = False
) -> Observed:
    """With their own fit if `choice` holds the array's, and else at the stated values."""
    if choice.fit is None:
        noise = choice.noise_of(in_name_order(pulsars))
        return observe_as_stated(noise.own, Basis.of(pulsars, choice.settings.n_common), noise.background)
    fit = replace(choice.fit, settings=replace(choice.fit.settings, seed=choice.settings.seed))
    is_watched = leave_out and sys.stderr and sys.stderr.isatty()
    return observe_fitted(pulsars, fit, effort, leave_out, **({"announce": _headline} if is_watched else {}))


def _headline(observed: Observed) -> None:
    figures = _figures(observed)
    logger.info(
        f"ln BF = {observed.ln_bayes:.2f} ± {observed.ln_bayes_error:.2f} and S/N = {figures['snr']:.2f}, "
        f"with p = {chance(figures['p_value'])}. Next is what each pulsar adds"
    )


def _check_convergence(size: int, converged: bool) -> None:
    if not converged:
        warn(f"the sampling of {size} pulsars has not converged, so do not trust their ln BF or its error")
