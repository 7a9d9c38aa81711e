"""What a subset of an array can be expected to show, and what each of its pulsars contributes."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ptaselect.cores import all_cores
from ptaselect.errors import InputError, InputWarning
from ptaselect.inference.forecast.absorption import CURN_ONLY, Absorption, fit_absorption
from ptaselect.inference.forecast.expectation import curn_losses, curn_ratio, is_large, unabsorbed
from ptaselect.inference.forecast.signal_modes import Modes
from ptaselect.model.snr import PairSnr, PairTerms
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import Floats, Ints

#: Up to this many pulsars, the monopole and dipole are fitted afresh for each pulsar that is dropped.
REFIT_LIMIT = 250


@dataclass(frozen=True, eq=False, kw_only=True)
class Figure:
    """One figure of merit of a subset."""

    value: float
    whole: float  #: the same figure for the whole array
    losses: Floats  #: (n_members,) by how much `value` falls without each member
    spread: float | None = None  #: the standard deviation of ln Λ over realizations; None for an SNR
    error: float = 0.0  #: the standard error of `value`; zero where it is exact
    whole_error: float = 0.0  #: the standard error of `whole`; zero where it is exact
    exact_losses: bool = True

    @property
    def share(self) -> float:
        """`value` over `whole`. It is 0 where the whole array has nothing to share."""
        return min(self.value / (self.whole or np.inf), 1.0)

    def per_draw(self, count: int) -> "Figure":
        """The mean, of a figure that was summed over independent draws."""
        means = {name: getattr(self, name) / count for name in ("value", "whole", "losses")}
        return replace(self, **means, spread=self.spread and self.spread / count**0.5)


@dataclass(frozen=True, eq=False, kw_only=True)
class Merits:
    """A subset's figures of merit, for data that hold the background."""

    members: Ints  #: indices into the array, in the order of every `Figure.losses`
    snr_a: Figure
    snr_b: Figure
    ln_ratio_curn: Figure
    ln_ratio_systematics: Figure

    @property
    def figures(self) -> dict[str, Figure]:
        names = ("snr_a", "snr_b", "ln_ratio_curn", "ln_ratio_systematics")
        return {name: getattr(self, name) for name in names}


def forecast(
    array: Modes, snr: PairSnr, background: PowerLaw, members: Sequence[int] | Ints | None = None
) -> Merits:
    """Merits for `members`, or for all pulsars. `array` and `snr` describe the whole array."""
    count = len(array.positions)
    rows = np.arange(count) if members is None else np.array(members, int)
    if not len(rows) or len(set(rows)) < len(rows) or rows.min() < 0 or rows.max() >= count:
        raise InputError(f"a forecast needs one or more of the array's {count} pulsars, each named once")
    snr_a, snr_b = (_snr_figure(snr.squared(background, statistic), rows) for statistic in "ab")
    curn, systematics = (figure.per_draw(array.n_draws) for figure in _ratio_figures(array, rows))
    return Merits(
        members=rows, snr_a=snr_a, snr_b=snr_b, ln_ratio_curn=curn, ln_ratio_systematics=systematics
    )


def _snr_figure(terms: PairTerms, rows: Ints) -> Figure:
    own = terms.among(rows).sum(axis=1)
    squared = own.sum() / 2
    losses = np.sqrt(squared) - np.sqrt(np.maximum(squared - own, 0))
    value = float(np.sqrt(squared))
    return Figure(value=value, whole=value if len(rows) == len(terms) else terms.whole_snr, losses=losses)


def _ratio_figures(array: Modes, rows: Ints) -> tuple[Figure, Figure]:
    """The figures against CURN, and against CURN + monopole + dipole."""
    modes = array.subset(rows)
    (value, error), fit = curn_ratio(modes), fit_absorption(modes)
    is_whole = len(modes) == len(array)
    whole, whole_error = (value, error) if is_whole else curn_ratio(array)
    whole_fit = fit if is_whole else fit_absorption(array)
    losses, refit = curn_losses(modes), len(modes) <= REFIT_LIMIT
    if is_large(modes) or not refit:
        warnings.warn(
            f"with {len(modes)} pulsars, the expected ln Λ that each one's loss costs is approximate; "
            "forecast the subset without a pulsar to check its figure",
            InputWarning,
            stacklevel=3,
        )
    remaining = _refitted_without_each(fit) if refit else fit.without_each()
    curn = Figure(
        value=value,
        whole=whole,
        losses=losses,
        spread=float(np.sqrt(Absorption(modes, CURN_ONLY).variance())),
        error=error,
        whole_error=whole_error,
        exact_losses=not is_large(modes),
    )
    return curn, replace(
        curn,
        value=unabsorbed(value, fit.change),
        whole=unabsorbed(whole, whole_fit.change),
        losses=np.maximum(losses + fit.change - remaining, 0),
        spread=float(np.sqrt(fit.variance())),
        exact_losses=refit and curn.exact_losses,
    )


def _refitted_without_each(fit: Absorption) -> Floats:
    everyone = np.arange(len(fit.modes))
    if len(everyone) == 1:
        return np.zeros(1)
    others = [np.delete(everyone, a) for a in everyone]
    with all_cores() as mapper:
        return np.array(
            mapper(lambda rows: fit_absorption(fit.modes.subset(rows), fit.powers).change, others)
        )
