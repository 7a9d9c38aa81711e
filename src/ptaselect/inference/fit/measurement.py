"""The evidence for Hellings-Downs correlations that an array's residuals hold."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ptaselect.errors import InputError
from ptaselect.inference.fit.bridge import Bridge, effective_draws, jackknife, log_average
from ptaselect.inference.fit.correlations import (
    COMPONENTS,
    Whitened,
    distinct_overlap,
    optimal_statistic,
    snr_of,
)
from ptaselect.inference.fit.false_alarm import Null, averaged_p
from ptaselect.inference.fit.model import Model
from ptaselect.inference.fit.posterior import BRIEF, Effort, Posterior, sample
from ptaselect.inference.fit.projection import project
from ptaselect.model.compression import Basis
from ptaselect.model.pulsar import Pulsar, positions_of
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import Floats

#: A pulsar's loss comes from a fit without it, if reweighting leaves fewer than this share of a strength's
#: draws, or if more than this share of that fit's posterior is out of their reach.
LEAST_EFFECTIVE, MOST_UNREACHED = 0.2, 0.02
#: For a faint signal, that fit's CURN draws serve alone if this share of them stays effective.
AMPLE = 0.5


@dataclass(frozen=True)
class Statistic:
    """The optimal statistic of one correlation, averaged over the draws."""

    snr: float
    snr_spread: float  #: its standard deviation over the draws
    amplitude_squared: float  #: Â², at 1/yr for each draw's slope
    amplitude_squared_error: float  #: its standard deviation without correlations


@dataclass(frozen=True)
class Loss:
    """By how much the figures fall without one pulsar."""

    snr: float
    ln_bayes_curn: float
    ln_bayes_curn_error: float


@dataclass(frozen=True, eq=False)
class Observed:
    """Means are over the CURN posterior, or are the values at the stated noise."""

    ln_bayes: float
    ln_bayes_error: float
    ln_ratio: float  #: the mean ln Λ
    statistic: Statistic
    components: dict[str, Statistic] | None  #: fitted together; None if the pairs cannot tell them apart
    expected_snr: float
    expected_ln_ratio: float
    pairs: Floats  #: the mean of `Whitened.pairs`
    null: Null  #: at the median noise
    averaged_p: tuple[float, float] | None = None  #: the mean of the draws' own p-values, and its error
    losses: tuple[Loss, ...] = ()
    effective_draws: float | None = None  #: the fewer of those under CURN and under Hellings-Downs
    converged: bool = True


def observe(
    model: Model,
    curn: Posterior,
    rng: np.random.Generator,
    effort: Effort,
    leave_out: bool = False,
    announce: Callable[[Observed], None] = lambda _: None,
) -> Observed:
    """Marginalise over the posterior `curn`. `announce` is given all that is known before the losses."""
    bridge = Bridge(model, curn, rng, effort, leave_out)
    log_weights, positions, draws = bridge.log_weights, model.positions, bridge.draws
    weights, ln_bayes = scipy.special.softmax(log_weights[0]), log_average(bridge.ratios, log_weights)
    whole = Observed(
        *jackknife(ln_bayes),
        ln_ratio=float(weights @ bridge.ratios),
        **_statistics(bridge.pairs, positions, 10 ** (2 * draws[:, -1, 0]), weights),
        expected_ln_ratio=float(weights @ bridge.expected),
        null=Null(Whitened.at(model, np.median(curn.draws, axis=0)), positions),
        effective_draws=_fewest(log_weights[0], bridge.ratios),
        converged=bridge.converged,
    )
    announce(whole)
    if effort.goal != BRIEF:
        snrs = snr_of(bridge.pairs, distinct_overlap(positions))
        mean = averaged_p(
            whole.null, lambda i: Whitened.at(model, draws[i]), snrs, log_weights, effort.mapper
        )
        whole = replace(whole, averaged_p=mean)
    if not leave_out or len(positions) == 2:
        return replace(whole, losses=(Loss(whole.statistic.snr, *jackknife(ln_bayes)),) * 2 * leave_out)
    losses = _reweighted(bridge, whole, positions, effort.draws)
    brief = replace(effort.silent, goal=BRIEF, enough=AMPLE * effort.draws if bridge.faint else np.inf)
    streams = rng.spawn(len(positions))
    absent = [index for index in range(len(positions)) if index not in losses]
    del bridge

    def refitted(index: int) -> bool:
        rest = model.without(index)
        own = observe(rest, sample(rest, streams[index], brief), streams[index], brief)
        error = float(np.hypot(whole.ln_bayes_error, own.ln_bayes_error))
        losses[index] = Loss(whole.statistic.snr - own.statistic.snr, whole.ln_bayes - own.ln_bayes, error)
        return own.converged

    converged = all(effort.each(f"Fitting again without each of {len(absent)} pulsars", refitted, absent))
    return replace(
        whole,
        losses=tuple(losses[index] for index in sorted(losses)),
        converged=whole.converged and converged,
    )


def _reweighted(bridge: Bridge, whole: Observed, positions: Floats, count: int) -> dict[int, Loss]:
    """The losses that the bridge's draws, `count` for each strength, are enough for."""
    log_weights, losses = bridge.log_weights, {}
    left, reached = _snr_without_each(bridge.pairs, positions), bridge.out_of_reach() <= MOST_UNREACHED
    ln_bayes = log_average(bridge.ratios, log_weights)
    for index, (change, ratios) in enumerate(zip(*bridge.without_each(), strict=True)):
        if reached[index] and _fewest(log_weights[0] + change, ratios) >= LEAST_EFFECTIVE * count:
            snr = float(scipy.special.softmax(log_weights[0] + change) @ left[:, index])
            fall = jackknife(ln_bayes - log_average(ratios, log_weights + change))
            losses[index] = Loss(whole.statistic.snr - snr, *fall)
    return losses


def observe_as_stated(pulsars: Sequence[Pulsar], basis: Basis, background: PowerLaw) -> Observed:
    """With all noise and the background known, the Bayes factor is the likelihood ratio."""
    common, positions = background.variances(basis.common), positions_of(pulsars)
    parts = []
    for pulsar in pulsars:
        projected = project(pulsar, basis, free=())
        parts.append(
            projected.whitened(
                projected.stated + np.pad(common, (len(projected.stated) - len(common), 0)), len(common)
            )
        )
    whitened = Whitened.of(parts, common)
    ratio, expected, falls = whitened.log_ratio(distinct_overlap(positions), leave_out=True)
    pairs = whitened.pairs()[None]
    figures = _statistics(pairs, positions, np.array([10 ** (2 * background.log10_A)]), np.ones(1))
    snr_falls = figures["statistic"].snr - _snr_without_each(pairs, positions)[0]
    losses = tuple(Loss(float(snr), float(fall), 0.0) for snr, fall in zip(snr_falls, falls, strict=True))
    null = Null(whitened, positions)
    return Observed(ratio, 0.0, ratio, **figures, expected_ln_ratio=expected, null=null, losses=losses)


def _statistics(pairs: Floats, positions: Floats, amplitudes_squared: Floats, weights: Floats) -> dict:
    """The fields of `Observed` that follow from the pairs of each draw, (n_draws, 2, n, n)."""

    def averaged(power: Floats, error: Floats) -> Statistic:
        snr = power / error
        spread = np.sqrt(weights @ (snr - weights @ snr) ** 2)
        scaled = weights * amplitudes_squared
        return Statistic(*map(float, (weights @ snr, spread, scaled @ power, scaled @ error)))

    overlaps = np.array([distinct_overlap(positions, name) for name in COMPONENTS])
    alone, together = optimal_statistic(pairs, overlaps[:1]), optimal_statistic(pairs, overlaps)
    if alone is None:
        raise InputError(
            "these pulsars' timing fits absorb the background, so they hold no evidence; add more"
        )
    return {
        "statistic": averaged(alone[0][:, 0], alone[1][:, 0]),
        "components": together
        and dict(zip(COMPONENTS, map(averaged, together[0].T, together[1].T), strict=True)),
        "expected_snr": float(weights @ (1 / alone[1][:, 0])),
        "pairs": np.tensordot(weights, pairs, 1),
    }


def _snr_without_each(pairs: Floats, positions: Floats) -> Floats:
    """(n_draws, n_pulsars).

    The sums skip a pulsar, since a difference would lose faint pairs beside loud ones.
    """
    overlap, others = distinct_overlap(positions), 1 - np.eye(len(positions))
    sums = [np.sum(each * [overlap, overlap**2] @ others * others, axis=1) / 2 for each in pairs]
    signal, variance = np.swapaxes(sums, 0, 1)
    return signal / np.sqrt(np.maximum(variance, np.finfo(float).tiny))


def _fewest(log_weights: Floats, ratios: Floats) -> float:
    return min(effective_draws(log_weights), effective_draws(log_weights + ratios))
