"""The evidence in a subset, as an analyst with only those pulsars would find it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ptaselect.inference.fit.joint import JointFit, fit_jointly
from ptaselect.inference.fit.measurement import Observed, observe
from ptaselect.inference.fit.posterior import BRIEF, Effort
from ptaselect.inference.forecast.expectation import prefix_ratios
from ptaselect.inference.forecast.signal_modes import Modes
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.seeds import stream
from ptaselect.model.units import Floats


def quick(effort: Effort) -> Effort:
    """For each of the many subsets of a curve. The error of ln BF is then up to about 0.15.

    Reweighting must give as many effective draws as the chains with and without correlations could together.
    """
    return replace(effort.silent, goal=BRIEF, draws=96, enough=2 * 96)


def drawn_subsets(pulsars: Sequence[Pulsar], count: int, largest: int, seed: int) -> list[list[int]]:
    """Random subsets, with sizes that are spread from 2 to `largest`. None is of all the pulsars."""
    sizes = np.linspace(2, min(largest + 1, len(pulsars)), count, endpoint=False).astype(int)
    by_name, rng = np.argsort([pulsar.name for pulsar in pulsars]), stream(seed, "random subsets")
    return [rng.permutation(by_name)[:size].tolist() for size in sizes if size < len(pulsars)]


def observe_fitted(
    pulsars: Sequence[Pulsar], fit: JointFit, effort: Effort, leave_out: bool = False, **more: Any
) -> Observed:
    """With the pulsars' own fit: `fit` if it is of just these, or else a new one with its settings.

    Losses are in the order of the pulsars' names. `more` is for `observe`.
    """
    if {pulsar.name for pulsar in pulsars} != set(fit.own):
        fit = fit_jointly(pulsars, fit.settings, effort, fit.white)
    model, rng = fit.model(pulsars), stream(fit.settings.seed, "measure", *sorted(fit.own))
    return observe(model, fit.posterior(model), rng, effort, leave_out, **more)


def expected_along(modes: Modes) -> dict[str, Floats]:
    """What the first 1, 2, ... pulsars should show if the common process has Hellings-Downs correlations.

    In one draw, the variance of ln Λ and the square of the mean S/N are both ½ tr X².
    """
    ratios = np.array([prefix_ratios(draw, "curn") for draw in modes.draws()])
    squares = np.array([np.cumsum(np.tril(draw.pair_information()).sum(axis=1)) for draw in modes.draws()])
    return {
        "expected_ln_ratio_curn": ratios.mean(axis=0),
        "expected_ln_ratio_spread": np.sqrt(squares.mean(axis=0) + ratios.var(axis=0)),
        "expected_snr": np.sqrt(squares).mean(axis=0),
    }
