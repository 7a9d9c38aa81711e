"""The evidence in a subset, as an analyst with only those pulsars would find it."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ptaselect.errors import InputError, InputWarning, listing
from ptaselect.inference.fit.joint import JointFit, fit_jointly, has_real_residuals, in_name_order, measured
from ptaselect.inference.fit.measurement import Observed, observe, observe_as_stated
from ptaselect.inference.fit.own_noise import RedNoise, no_residuals
from ptaselect.inference.fit.posterior import BRIEF, Effort
from ptaselect.inference.fit.projection import Basis
from ptaselect.inference.forecast.expectation import prefix_ratios
from ptaselect.inference.forecast.signal_modes import Modes
from ptaselect.model.data_sets import label
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.seeds import stream
from ptaselect.model.units import Floats


def with_residuals(pulsars: Sequence[Pulsar], every: bool = False) -> list[Pulsar]:
    """Those that can be fitted and measured.

    The others are left out with a warning, unless `every` must be.
    """
    kept = [measured(pulsar) for pulsar in pulsars if has_real_residuals(pulsar)]
    if not kept or (every and len(kept) < len(pulsars)):
        raise InputError(no_residuals([pulsar for pulsar in pulsars if not has_real_residuals(pulsar)]))
    unused = [
        label(part) for pulsar in pulsars for part in pulsar.parts or [pulsar] if not has_real_residuals(part)
    ]
    if unused:
        warnings.warn(
            f"data without real residuals were left out: {listing(unused)}", InputWarning, stacklevel=3
        )
    return kept


def quick(effort: Effort) -> Effort:
    """For each of the many subsets of a curve. The error of ln BF is then about 0.1."""
    return replace(effort, goal=BRIEF, draws=96)


def drawn_subsets(pulsars: Sequence[Pulsar], count: int, largest: int, seed: int) -> list[list[int]]:
    """Random subsets, with sizes that are spread from 2 to `largest`. None is of all the pulsars."""
    sizes = np.linspace(2, min(largest + 1, len(pulsars)), count, endpoint=False).astype(int)
    by_name, rng = np.argsort([pulsar.name for pulsar in pulsars]), stream(seed, "random subsets")
    return [rng.permutation(by_name)[:size].tolist() for size in sizes if size < len(pulsars)]


def observe_subset(
    pulsars: Sequence[Pulsar], red_noise: RedNoise, effort: Effort, leave_out: bool = False
) -> Observed:
    """With their own fit if `red_noise` holds the array's, and else at the stated values."""
    if red_noise.fit is None:
        return observe_stated(pulsars, red_noise)
    observed = observe_fitted(pulsars, red_noise.fit, effort, leave_out)
    if not observed.converged:
        message = f"the sampling of {len(pulsars)} pulsars has not converged, so do not trust their ln BF"
        warnings.warn(f"{message} or its error", InputWarning, stacklevel=2)
    return observed


def observe_fitted(
    pulsars: Sequence[Pulsar], fit: JointFit, effort: Effort, leave_out: bool = False
) -> Observed:
    """With the pulsars' own fit: `fit` if it is of just these, or else a new one with its settings.

    Losses are in the order of the pulsars' names.
    """
    if {pulsar.name for pulsar in pulsars} != set(fit.own):
        fit = fit_jointly(pulsars, fit.settings, effort, fit.white)
    model, rng = fit.model(pulsars), stream(fit.settings.seed, "measure", *sorted(fit.own))
    return observe(model, fit.posterior(model), rng, effort, leave_out)


def observe_stated(pulsars: Sequence[Pulsar], red_noise: RedNoise) -> Observed:
    """At the stated noise values, on the frequencies of these pulsars' span. Losses are as above."""
    own = red_noise.own_noise(in_name_order(pulsars), Effort())
    return observe_as_stated(own.pulsars, Basis.of(pulsars, red_noise.settings.n_common), own.background)


@dataclass(frozen=True, eq=False)
class Expected:
    """What the first 1, 2, ... pulsars should show if the common process has Hellings-Downs correlations."""

    ln_ratio: Floats
    ln_ratio_spread: Floats  #: over realizations, and over the draws
    snr: Floats


def expected_along(modes: Modes) -> Expected:
    """In one draw, the variance of ln Λ and the square of the mean S/N are both ½ tr X²."""
    ratios = np.array([prefix_ratios(draw, "curn") for draw in modes.draws()])
    squares = np.array([np.cumsum(np.tril(draw.pair_information()).sum(axis=1)) for draw in modes.draws()])
    spread = np.sqrt(squares.mean(axis=0) + ratios.var(axis=0))
    return Expected(ratios.mean(axis=0), spread, np.sqrt(squares).mean(axis=0))
