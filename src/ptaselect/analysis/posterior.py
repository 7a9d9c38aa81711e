"""An array's noise from a user's posterior."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ptaselect.analysis.noise import Noise, check_same_data, stated_background, stated_span, with_common
from ptaselect.analysis.scene import Scene
from ptaselect.errors import InputError
from ptaselect.model.red_noise import less_background
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND
from ptaselect.readers.chains import Samples
from ptaselect.readers.noise.sampled import sampled_noise

logger = logging.getLogger("ptaselect")


def posterior_noise(
    scene: Scene, runs: Sequence[Samples], dm_convention: str | None, total_only: bool
) -> Noise:
    """At each parameter's median, with the samples."""
    pulsars, choice = scene.present, scene.choice
    if choice.treatment == "fit":
        raise InputError("--posterior: its samples take the place of a fit; give only one of them")
    for run in runs:
        if run.parameters:  # only a fit's file has any
            from ptaselect.store.fit_file import read_fit

            check_same_data(fit := read_fit(run.path), str(run.path), pulsars, scene.everyone)
            pulsars = [fit.weighed(p) if p.name in fit.own else p for p in pulsars]
    stated, is_total, span = stated_background(pulsars), choice.treatment == "total", stated_span(pulsars)
    sampled = sampled_noise(runs, pulsars, dm_convention, choice.settings.fixed, is_total or total_only)
    default = replace(stated or FIDUCIAL_BACKGROUND, **choice.settings.fixed)
    treatment = "total" if is_total else "intrinsic"
    reason = f"Red noise: {treatment}, as {'a posterior gives it' if choice.treatment == 'auto' else 'asked'}"

    def sample(index: int | None) -> Noise:
        drawn, common = sampled.draw(index, default)
        is_apart = (sampled.has_common or stated) and not is_total  # the background, from the red noise
        totals = [with_common(pulsar, common, span) for pulsar in drawn] if is_apart else drawn
        own = totals if total_only else [less_background(p, common) for p in drawn] if is_total else drawn
        return Noise(own=own, totals=totals, background=common, treatment=treatment, reason=reason)

    logger.info(reason)
    return replace(sample(None), samples=[partial(sample, index) for index in range(sampled.count)])
