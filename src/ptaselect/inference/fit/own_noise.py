"""Each pulsar's own red noise, as against a release's stated red noise, which may hold the background."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass, replace

import numpy as np

from ptaselect.errors import InputError, InputWarning, listing
from ptaselect.inference.fit.draws import NoiseDraws
from ptaselect.inference.fit.joint import (
    FitSettings,
    JointFit,
    bare_data_sets,
    fit_jointly,
    has_real_residuals,
    median_law,
)
from ptaselect.inference.fit.posterior import Effort
from ptaselect.model.pulsar import NoiseProcess, Pulsar, array_span
from ptaselect.model.red_noise import less_background
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND, PowerLaw

TREATMENTS = ("auto", "fit", "total", "intrinsic")


@dataclass(frozen=True, eq=False)
class OwnNoise:
    """An array to which a background can be added without counting it twice."""

    pulsars: list[Pulsar]  #: with their own noise; where that was fitted, at the medians
    totals: list[Pulsar]  #: with all their noise, the background's power included
    background: PowerLaw
    treatment: str  #: of the most pulsars with real TOAs, or "fit" if any was fitted
    reason: str  #: one line that says what was done, and why
    fit: JointFit | None = None
    draws: NoiseDraws | None = None


@dataclass(frozen=True)
class RedNoise:
    """How the user wants red noise treated."""

    treatment: str = "auto"
    settings: FitSettings = FitSettings()  #: its `fixed` is what the user says of the background  # noqa: RUF009
    fit: JointFit | None = None  #: one that was made before

    def choices(self, pulsars: Sequence[Pulsar]) -> tuple[dict[Pulsar, str], str]:
        """Each pulsar's treatment, and the reasons."""
        if self.treatment in ("total", "intrinsic"):
            return dict.fromkeys(pulsars, self.treatment), f"{self.treatment}, as asked"
        insist = self.treatment == "fit" or self.fit is not None
        if insist and not any(map(has_real_residuals, pulsars)):
            raise InputError(f"{'--fit' if self.fit else '--red-noise fit'}: {no_residuals(pulsars)}")
        reasoned = {pulsar: _automatic(pulsar, insist) for pulsar in pulsars}
        return {pulsar: how for pulsar, (how, _) in reasoned.items()}, _reasons(list(reasoned.values()))

    def fitted(
        self, pulsars: Sequence[Pulsar], effort: Effort, fixed: dict[str, float] | None = None
    ) -> JointFit:
        """The fit that was given, unless it does not have these values `fixed`; or else a new one."""
        fixed = dict(self.settings.fixed) if fixed is None else fixed
        if self.fit is None:
            fit = fit_jointly(pulsars, replace(self.settings, fixed=fixed), effort)
        elif all(np.isclose(self.fit.settings.fixed.get(k, np.nan), v, 0, 5e-3) for k, v in fixed.items()):
            fit = self.fit
        else:
            settings = replace(self.fit.settings, fixed={**self.fit.settings.fixed, **fixed})
            fit = fit_jointly(pulsars, settings, effort, self.fit.white)
        warn_unless_converged(fit)
        return fit

    def own_noise(self, pulsars: Sequence[Pulsar], effort: Effort) -> OwnNoise:
        how, reason = self.choices(pulsars)
        stated = stated_background([p for p in pulsars if how[p] == "intrinsic"])
        background, fit, draws = replace(stated or FIDUCIAL_BACKGROUND, **self.settings.fixed), None, None
        if sampled := [p for p in pulsars if how[p] == "fit"]:
            fit, draws, remark = self._with_draws(sampled, background, stated is not None, effort)
            background, reason = median_law(draws.backgrounds), reason + remark
        span = _stated_span(pulsars)
        own = [_own(p, how[p], background, span, fit) for p in pulsars]
        totals = [_total(p, how[p], span, fit) for p in pulsars]
        real = Counter(how[p] for p in pulsars if not p.tabulated)
        treatment = "fit" if fit else real.most_common(1)[0][0] if real else how[pulsars[0]]
        if unfitted := [p.name for p in pulsars if p.parts and how[p] != "fit"]:
            reason += f"; that of {listing(unfitted, 3)} is from the most sensitive of each one's data sets"
        line = (
            f"Red noise: {reason}. Background: log10 A = {background.log10_A:.2f}, γ = {background.gamma:.2f}"
        )
        return OwnNoise(own, totals, background, treatment, line, fit, draws)

    def total_noise(self, pulsars: Sequence[Pulsar], effort: Effort) -> OwnNoise:
        """For continuous waves, to which a background is noise. Only pulsars that state none need a fit."""
        (how, _), span = self.choices(pulsars), _stated_span(pulsars)
        sampled = [p for p in pulsars if how[p] == "fit"]
        fit = self.fitted(sampled, effort, {}) if any(map(bare_data_sets, sampled)) else None
        totals = [_total(p, how[p], span, fit) for p in pulsars]
        source = "fitted where no values were given" if fit else "as stated"
        line = f"Red noise: all of it counts, {source}, since a background is noise to a continuous wave"
        return OwnNoise(totals, totals, FIDUCIAL_BACKGROUND, "total", line, fit)

    def _with_draws(
        self, pulsars: Sequence[Pulsar], assumed: PowerLaw, is_known: bool, effort: Effort
    ) -> tuple[JointFit, NoiseDraws, str]:
        """A background that is stated whole replaces the draws'. Half of one must be fixed in the fit."""
        is_whole = len(self.settings.fixed) == 2
        fit = self.fitted(pulsars, effort, asdict(assumed) if is_known else {} if is_whole else None)
        remark = ""
        if fit.detected is False:
            remark = (
                f"; the data do not detect a common process (Bayes factor {fit.odds:.2g}), so the "
                f"noise was fitted "
                "beside the assumed background"
            )
            fit = replace(self, fit=fit).fitted(pulsars, effort, asdict(assumed))
        backgrounds = np.tile(astuple(assumed), (len(fit.common), 1)) if is_whole else fit.common
        return fit, NoiseDraws(fit.own, backgrounds), remark


def stated_background(pulsars: Sequence[Pulsar]) -> PowerLaw | None:
    """The common process that came with the noise values. Where sources differ, their median."""
    stated = [astuple(pulsar.background) for pulsar in pulsars if pulsar.background]
    return median_law(np.array(stated)) if stated else None


def no_residuals(pulsars: Sequence[Pulsar]) -> str:
    """Why these pulsars cannot be fitted, and the remedy."""
    names = listing([pulsar.name for pulsar in pulsars], 3)
    if all(pulsar.tabulated for pulsar in pulsars):
        return "table rows have no residuals; give a release's feather, HDF5 or par and tim files"
    return (
        f"there are no real residuals of {names}; par and tim files get them from a timing package, so run "
        "`make timing` in a checkout of ptaselect, or if you have one, add --timing auto"
    )


def warn_unless_converged(fit: JointFit) -> None:
    if not fit.converged:
        warnings.warn(
            f"the fit has not converged (R-hat {fit.convergence.r_hat:.3f}, "
            f"{fit.convergence.effective_samples:.0f} effective samples), so do not trust what "
            f"follows from it; "
            "check the noise with `ptaselect inspect`, or fix --gamma",
            InputWarning,
            stacklevel=3,
        )


def _automatic(pulsar: Pulsar, insist: bool) -> tuple[str, str]:
    if (pulsar.parts or [pulsar])[0].tabulated and not has_real_residuals(pulsar):
        return "intrinsic", "a table states each pulsar's own"
    # Several releases state different values, so their residuals decide.
    if pulsar.background and not ((insist or pulsar.parts) and has_real_residuals(pulsar)):
        return "intrinsic", "the noise values come with a common process"
    if has_real_residuals(pulsar):
        return "fit", "there are residuals to fit it from, beside a common process"
    return "total", "there are no real residuals to fit, so the background is taken out of the stated values"


def _reasons(choices: list[tuple[str, str]]) -> str:
    counts = Counter(choices).most_common()
    return "; ".join(f"{how}{f' for {n} pulsars' * (len(counts) > 1)}, as {why}" for (how, why), n in counts)


def _stated_span(pulsars: Sequence[Pulsar]) -> float:
    """That of the pulsars whose noise was fitted beside a common process."""
    return array_span([pulsar for pulsar in pulsars if pulsar.background] or pulsars)


def _own(pulsar: Pulsar, how: str, background: PowerLaw, span: float, fit: JointFit | None) -> Pulsar:
    if how == "fit" and fit:
        return fit.at_median(pulsar)
    if how == "total":
        return less_background(pulsar, background)
    # A run with a common process puts all red noise on the frequencies of the array's span.
    spread = (replace(p, span=p.span or span) if p.name == "red" else p for p in pulsar.processes)
    return replace(pulsar, processes=tuple(spread)) if pulsar.background else pulsar


def _total(pulsar: Pulsar, how: str, span: float, fit: JointFit | None) -> Pulsar:
    """The stated noise, with any common process that it was fitted beside. Without values, the fit's."""
    if how == "fit" and fit and bare_data_sets(pulsar):
        own, common = fit.at_median(pulsar), fit.background
    elif how != "total" and pulsar.background:
        own, common = _own(pulsar, "intrinsic", pulsar.background, span, None), pulsar.background
    else:
        return pulsar
    return replace(own, processes=(*own.processes, NoiseProcess("common", common, span=max(span, own.span))))
