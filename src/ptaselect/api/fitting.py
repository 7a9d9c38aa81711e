"""Noise and background, fitted together."""

import logging
from collections.abc import Iterable
from dataclasses import replace

from ptaselect.api import checks
from ptaselect.api.arguments import Background, running
from ptaselect.api.arrays import (
    DmConventions,
    Headings,
    Inputs,
    NoiseFiles,
    Timing,
    read_options,
)
from ptaselect.api.fitted import Fit
from ptaselect.api.scene import Scene
from ptaselect.errors import InputError
from ptaselect.inference.fit.own_noise import RedNoise
from ptaselect.inference.fit.projection import is_free
from ptaselect.inference.fit.subsets import with_residuals

FREE = ("dm", "chromatic")

logger = logging.getLogger("ptaselect")


def fit(
    inputs: Inputs,
    *,
    exclude: checks.Names = (),
    log10_amplitude: float | None = None,
    gamma: float | None = None,
    harmonics: int | None = None,
    free: str | Iterable[str] = (),
    seed: int = 0,
    noise: NoiseFiles = (),
    dm_convention: DmConventions = None,
    skip_unreadable: bool = False,
    headings: Headings | None = None,
    timing: Timing | None = None,
    combine: bool = False,
) -> Fit:
    """Sample every pulsar's red noise together with a common uncorrelated process, from the residuals.

    Args:
        log10_amplitude: Fixes the common process's, which is otherwise sampled.
        gamma: Likewise.
        free: Other processes to sample where a pulsar has them: "dm", "chromatic" or both.

    The other arguments are those of `rank`.
    """
    background, freed = Background.of(log10_amplitude, gamma, harmonics, seed=seed), checks.names(free)
    if unknown := [name for name in freed if name not in FREE]:
        raise InputError(f"--free: {unknown[0]!r} is unknown; use {', '.join(FREE)} or both")
    options = read_options(noise, dm_convention, skip_unreadable, headings, timing or "auto", combine)
    pulsars = with_residuals(Scene(inputs, options, exclude).pulsars)
    if len(pulsars) == 1:
        checks.warn(f"{pulsars[0].name} alone cannot tell a common process from its own red noise")
    for name in freed:
        if not any(is_free(process, [name]) for pulsar in pulsars for process in pulsar.processes):
            checks.warn(f"--free {name} has no effect, as no pulsar states such noise")
    logger.info(f"Fitting {len(pulsars):,} pulsars with {sum(p.n_toas for p in pulsars):,} TOAs")
    settings = replace(background.settings, free=tuple(name for name in FREE if name in freed))
    with running() as effort:
        return Fit._of(RedNoise("fit", settings).fitted(pulsars, effort), pulsars)
