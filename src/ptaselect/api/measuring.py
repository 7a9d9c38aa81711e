"""The evidence that real residuals hold."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, astuple, replace

import numpy as np

from ptaselect.api import checks
from ptaselect.api.arguments import Background, GivenFit, RedNoiseChoice, candidates_of, running
from ptaselect.api.arrays import (
    DmConventions,
    Headings,
    Inputs,
    NoiseFiles,
    Timing,
    read_options,
)
from ptaselect.api.fitted import intervals
from ptaselect.api.measured import MeasuredPulsar, MeasuredSubset, Measurement
from ptaselect.api.scene import Scene
from ptaselect.errors import InputError
from ptaselect.inference.fit.correlations import binned
from ptaselect.inference.fit.joint import fit_jointly, in_name_order
from ptaselect.inference.fit.measurement import Observed
from ptaselect.inference.fit.own_noise import RedNoise, warn_unless_converged
from ptaselect.inference.fit.posterior import Effort
from ptaselect.inference.fit.subsets import (
    drawn_subsets,
    expected_along,
    observe_subset,
    quick,
    with_residuals,
)
from ptaselect.inference.forecast.signal_modes import Modes
from ptaselect.model.data_sets import releases_of
from ptaselect.model.pulsar import Pulsar, positions_of
from ptaselect.ranking import registry
from ptaselect.ranking.problem import Request

#: A curve comes with this many random subsets, of sizes that are spread over its own.
RANDOM_SUBSETS = 16

logger = logging.getLogger("ptaselect")


def measure(
    inputs: Inputs,
    pulsars: checks.Names | None = None,
    *,
    along: str | None = None,
    size: int | None = None,
    random_subsets: int | None = None,
    exclude: checks.Names = (),
    log10_amplitude: float | None = None,
    gamma: float | None = None,
    harmonics: int | None = None,
    red_noise: RedNoiseChoice = "auto",
    fit: GivenFit = None,
    seed: int = 0,
    noise: NoiseFiles = (),
    dm_convention: DmConventions = None,
    skip_unreadable: bool = False,
    headings: Headings | None = None,
    timing: Timing | None = None,
    combine: bool = False,
) -> Measurement:
    """Measure the evidence for Hellings-Downs correlations in the named `pulsars`, or in all.

    Args:
        along: A ranking method. Its first 2, 3, ... of these pulsars are measured too, each with its own fit.
        size: With `along`, the largest such subset. The default is all.
        random_subsets: With `along`, how many random subsets to measure beside them. The default is 16.
        log10_amplitude: Fixes the common process's, which is otherwise sampled or comes with the noise
            values.
        gamma: Likewise.

    The other arguments are those of `rank`.
    """
    background = Background.of(log10_amplitude, gamma, harmonics, red_noise, fit, seed)
    if along is None:
        checks.unused("without --along", size=size, random_subsets=random_subsets)
    else:
        checks.known_method(along, "--along")
    largest = None if size is None else checks.whole_number("--size", size, 2)
    count = (
        RANDOM_SUBSETS
        if random_subsets is None
        else checks.whole_number("--random-subsets", random_subsets, 0, 1000)
    )
    names = checks.subset_names(pulsars)
    options = read_options(
        noise, dm_convention, skip_unreadable, headings, background.timing(timing, fits=True), combine
    )
    scene = Scene(inputs, options, exclude)
    array, members = scene.pulsars, scene.places(names, "--pulsars")
    chosen = with_residuals([array[index] for index in members] or array, every=bool(members))
    if len(chosen) == 1:
        raise InputError(
            f"{chosen[0].name} alone has no pair, so it holds no evidence; give two pulsars or more"
        )
    logger.info(f"Measuring {len(chosen):,} pulsars with {sum(p.n_toas for p in chosen):,} TOAs")
    with running() as effort:
        meter = Meter(chosen, background.red_noise_for(chosen, scene.everyone), effort)
        logger.info(meter.reason)
        result = meter.measurement(len(array))
        if along is None:
            return result
        own = meter.red_noise.own_noise(chosen, effort)
        candidates = candidates_of(own, meter.n_frequencies)
        request = Request(size=len(chosen), background=own.background, seed=seed)
        order = registry.run(along, candidates, request).order[:largest].tolist()
        modes = candidates.evidence_modes(own.background)
        drawn = drawn_subsets(chosen, count, len(order), seed)
        curve = meter.curve(order, range(2, len(order) + 1), modes)
        random = tuple(meter.curve(subset, [len(subset)], modes)[0] for subset in drawn)
        return replace(result, along=along, curve=curve, random=random, converged=meter.converged)


class Meter:
    """Measures pulsars that have residuals, and subsets of them."""

    def __init__(self, pulsars: Sequence[Pulsar], red_noise: RedNoise, effort: Effort) -> None:
        self._pulsars, self._effort, self.red_noise, self.converged = pulsars, effort, red_noise, True
        self._whole: Observed | None = None
        self.n_frequencies = red_noise.settings.n_common
        if "fit" in red_noise.choices(pulsars)[0].values():
            fit = red_noise.fitted(pulsars, effort)
            if len(fit.own) > len(pulsars):
                warn_unless_converged(fit := fit_jointly(pulsars, fit.settings, effort, fit.white))
            # A ranking replaces a background that is stated whole; here it stays fixed in the fit.
            self.red_noise = replace(red_noise, fit=fit)
            self._treatment, self._common = "fit", fit.common
            self.reason = "Red noise: fit, as there are residuals to fit it from, beside a common process"
        else:
            own = red_noise.own_noise(pulsars, effort)
            self._treatment, self._common, self.reason = (
                own.treatment,
                np.array([astuple(own.background)]),
                own.reason,
            )

    def measurement(self, array_size: int, leave_out: bool = True) -> Measurement:
        """Of all the pulsars."""
        self._whole = observed = self._observed(self._pulsars, self._effort, leave_out)
        ordered = in_name_order(self._pulsars)
        losses = {pulsar.name: asdict(loss) for pulsar, loss in zip(ordered, observed.losses, strict=False)}
        return Measurement(
            red_noise=self._treatment,
            ln_bayes_curn=observed.ln_bayes,
            ln_bayes_curn_error=observed.ln_bayes_error,
            **asdict(observed.statistic),
            ln_ratio_curn=observed.ln_ratio,
            expected_ln_ratio_curn=observed.expected_ln_ratio,
            expected_snr=observed.expected_snr,
            components=(observed.components and {k: asdict(v) for k, v in observed.components.items()})
            or None,
            **intervals(self._common),
            converged=observed.converged,
            effective_draws=observed.effective_draws,
            n_toas=sum(pulsar.n_toas for pulsar in self._pulsars),
            array_size=array_size,
            pulsars=tuple(
                MeasuredPulsar(p.name, p.n_toas, losses.get(p.name, {}), releases_of(p))
                for p in self._pulsars
            ),
            correlations={
                k: tuple(v.tolist()) for k, v in binned(observed.pairs, positions_of(ordered)).items()
            },
        )

    def curve(self, order: Sequence[int], sizes: Sequence[int], modes: Modes) -> tuple[MeasuredSubset, ...]:
        """The first pulsars of `order` at each size, with what `modes` lead one to expect of them."""
        if not sizes:
            return ()
        expected, steps = expected_along(modes.subset(order)), []
        for size in sizes:
            pulsars = [self._pulsars[index] for index in order[:size]]

            def progress(task: str, share: float, size: int = size) -> None:
                self._effort.progress(task and f"{size} pulsars: {task}", share)

            whole = self._whole if size == len(self._pulsars) else None
            observed = whole or self._observed(pulsars, quick(replace(self._effort, progress=progress)))
            figures = (observed.ln_bayes, observed.ln_bayes_error, *astuple(observed.statistic)[:2])
            forecast = (float(values[size - 1]) for values in astuple(expected))
            steps.append(MeasuredSubset(size, tuple(pulsar.name for pulsar in pulsars), *figures, *forecast))
        return tuple(steps)

    def _observed(self, pulsars: Sequence[Pulsar], effort: Effort, leave_out: bool = False) -> Observed:
        observed = observe_subset(pulsars, self.red_noise, effort, leave_out)
        self.converged &= observed.converged
        return observed
