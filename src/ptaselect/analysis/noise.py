"""An array's noise. This is the one place that tells each pulsar's own red noise from the background."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, astuple, dataclass, field, replace
from typing import Any, Self, TypeAlias

import numpy as np

from ptaselect.cores import all_cores
from ptaselect.errors import InputError, listing, warn
from ptaselect.inference.fit.draws import NoiseDraws
from ptaselect.inference.fit.joint import (
    FitSettings,
    JointFit,
    bare_data_sets,
    fit_jointly,
    has_real_residuals,
    in_name_order,
    measured,
    median_law,
)
from ptaselect.inference.fit.posterior import Effort
from ptaselect.inference.fit.white import WhiteFit
from ptaselect.model.data_sets import data_sets, label
from ptaselect.model.pulsar import COMMON, NoiseProcess, Pulsar, array_span
from ptaselect.model.red_noise import less_background
from ptaselect.model.spectra import COMMON_FREQUENCIES, FIDUCIAL_BACKGROUND, PowerLaw
from ptaselect.options import Given, paths
from ptaselect.progress import report
from ptaselect.readers.chains import Samples
from ptaselect.store import cache

logger = logging.getLogger("ptaselect")

#: The fits that were made of one array's pulsars, by their data sets and settings.
Fits: TypeAlias = dict[object, JointFit]


@dataclass(frozen=True, eq=False, kw_only=True)
class Noise:
    """Stated values, a release's total, a joint fit and a user's posterior all end in this."""

    own: list[Pulsar]  #: with their own noise, to which a background can be added; if sampled, at the medians
    totals: list[Pulsar]  #: with all their noise, the background's power included
    background: PowerLaw
    treatment: str  #: of the most pulsars with real TOAs, or "fit" if any was fitted
    reason: str  #: one line that says what was done, and why
    fit: JointFit | None = None
    draws: NoiseDraws | None = None  #: over which a figure of merit is averaged
    samples: Sequence[Callable[[], "Noise"]] = ()  #: each of which is ranked by itself


@contextmanager
def running() -> Iterator[Effort]:
    """All cores, and reports of progress."""
    with all_cores() as mapper:
        try:
            yield Effort(mapper=mapper, progress=report)
        finally:
            report()


@dataclass(frozen=True, kw_only=True)
class NoiseChoice:
    """What the user says of the background, and of how to tell it from the pulsars' own red noise."""

    treatment: str = "auto"
    settings: FitSettings = field(default_factory=FitSettings)  #: its `fixed` is what the user states
    fit: JointFit | None = None  #: one that was made before
    source: str = "the fit"  #: of that fit, for messages
    fits: Fits = field(default_factory=dict)

    @classmethod
    def of(cls, given: Given, fits: Fits, bad_data: str | None) -> Self:
        """A fit that is given also sets the harmonics, and the defaults of the seed and `bad_data`."""
        treatment, fit = given.get("red_noise", "auto"), given.get("fit")
        if fit is not None and treatment not in ("auto", "fit"):
            raise InputError(
                f"--fit: --red-noise {treatment} takes the stated values, not a fit; give only one"
            )
        joint = None if fit is None else getattr(fit, "_joint", None) or _read_fit(fit)
        usual = joint.settings if joint else FitSettings(n_common=COMMON_FREQUENCIES)
        if joint and given["harmonics"] not in (None, usual.n_common):
            raise InputError(
                f"--harmonics: the fit has {usual.n_common}; leave the option out, or fit again with it"
            )
        stated = {"log10_A": given["log10_amplitude"], "gamma": given["gamma"]}
        settings = FitSettings(
            fixed={key: value for key, value in stated.items() if value is not None},
            free=given.get("free", ()),
            n_common=given["harmonics"] or usual.n_common,
            seed=given["seed"] or usual.seed,
            bad_data=bad_data or ("keep" if usual.bad_data == "keep" else "mend"),
        )
        source = "the fit" if hasattr(fit, "_joint") else str(fit)
        return cls(
            treatment="fit" if joint else treatment, settings=settings, fit=joint, source=source, fits=fits
        )

    def timing(self, needs_residuals: bool, runs: Sequence[Samples]) -> str | None:
        """The timing package for a user who names none."""
        used = [
            *((self.fit and self.fit.timing) or ()),
            *(n for run in runs for n in run.parameters.get("timing", ())),
        ]
        if used or self.fit:  # the fit's own
            return "auto" if len(set(used)) > 1 else next(iter(used), None)
        return "auto" if needs_residuals or self.treatment == "fit" else None

    def treatments(self, pulsars: Sequence[Pulsar]) -> tuple[dict[Pulsar, str], str]:
        """Each pulsar's, and the reasons."""
        if self.treatment in ("total", "intrinsic"):
            return dict.fromkeys(pulsars, self.treatment), f"{self.treatment}, as asked"
        insist = self.treatment == "fit" or self.fit is not None
        if insist and not any(map(has_real_residuals, pulsars)):
            raise InputError(f"{'--fit' if self.fit else '--red-noise fit'}: {no_residuals(pulsars)}")
        reasoned = {pulsar: _automatic(pulsar, insist) for pulsar in pulsars}
        counts = Counter(reasoned.values()).most_common()
        reasons = (f"{how}{f' for {n} pulsars' * (len(counts) > 1)}, as {why}" for (how, why), n in counts)
        return {pulsar: how for pulsar, (how, _) in reasoned.items()}, "; ".join(reasons)

    def noise_of(self, pulsars: Sequence[Pulsar], total_only: bool = False) -> Noise:
        """With `total_only`, as for continuous waves, nothing is fitted unless it is asked for or needed."""
        how, reason = self.treatments(pulsars)
        stated = stated_background([p for p in pulsars if how[p] == "intrinsic"])
        background = replace(stated or FIDUCIAL_BACKGROUND, **self.settings.fixed)
        sampled = [p for p in pulsars if how[p] == "fit"]
        unstated = sampled if self.treatment == "fit" else list(filter(bare_data_sets, sampled))
        # A background that is stated whole replaces the draws'. Half of one must be fixed in the fit.
        is_whole, fit, draws = len(self.settings.fixed) == 2, None, None
        if unstated if total_only else sampled:
            fit = self.fitted(
                sampled, asdict(background) if stated else {} if is_whole else self.settings.fixed
            )
        span = stated_span(pulsars)
        totals = [_total(p, how[p], span, fit if p in unstated else None) for p in pulsars]
        if total_only:
            source = (
                "as stated"
                if not fit
                else "as fitted" + " where no values were given" * (unstated != sampled)
            )
            line = f"Red noise: all of it counts, {source}, since a background is noise to a continuous wave"
            return Noise(
                own=totals, totals=totals, background=background, treatment="total", reason=line, fit=fit
            )
        if fit and fit.detected is False:
            reason += (
                f"; the data do not detect a common process (Bayes factor {fit.odds:.2g}), so the noise was "
                "fitted beside the assumed background"
            )
            fit = replace(self, fit=fit).fitted(sampled, asdict(background))
        if fit:
            draws = NoiseDraws(
                fit.own, np.tile(astuple(background), (len(fit.common), 1)) if is_whole else fit.common
            )
            background = median_law(draws.backgrounds)
        if unfitted := [p.name for p in pulsars if _states_several(p) and how[p] != "fit"]:
            reason += f"; that of {listing(unfitted, 3)} is from the most sensitive of each one's data sets"
        real = Counter(how[p] for p in pulsars if not p.tabulated)
        return Noise(
            own=[_own(p, how[p], background, span, fit) for p in pulsars],
            totals=totals,
            background=background,
            treatment="fit" if fit else real.most_common(1)[0][0] if real else how[pulsars[0]],
            reason=(
                f"Red noise: {reason}. Background: log10 A = {background.log10_A:.2f}, γ = "
                f"{background.gamma:.2f}"
            ),
            fit=fit,
            draws=draws,
        )

    def fitted(self, pulsars: Sequence[Pulsar], fixed: Any, exactly: bool = False) -> JointFit:
        """The fit that was given, if it has the values `fixed` and, if asked, `exactly` these pulsars."""
        fit, settings, white = self.fit, replace(self.settings, fixed=fixed), {}
        if fit:
            has = all(np.isclose(fit.settings.fixed.get(k, np.nan), v, 0, 5e-3) for k, v in fixed.items())
            settings = replace(
                fit.settings, fixed={**fit.settings.fixed, **({} if has else fixed)}, seed=settings.seed
            )
            white = fit.white
            fit = fit if has and not (exactly and len(fit.own) > len(pulsars)) else None
        if not fit:
            parts = frozenset(
                (label(part), part.timing) for pulsar in pulsars for part in data_sets(measured(pulsar))
            )
            if (key := (parts, repr(settings))) not in self.fits:
                self.fits[key] = _cached_fit(pulsars, settings, white)
            fit = self.fits[key]
        if not fit.converged:
            warn(
                f"the fit has not converged (R-hat {fit.convergence.r_hat:.3f}, "
                f"{fit.convergence.effective_samples:.0f} effective samples), so do not trust what "
                "follows from it; check the noise with `ptaselect inspect`, or fix --gamma"
            )
        return fit

    def own_fit(self, pulsars: Sequence[Pulsar]) -> JointFit:
        """Of just these pulsars, with all that the user states held fixed."""
        return self.fitted(pulsars, self.settings.fixed, exactly=True)


def check_same_data(
    fit: JointFit, source: str, pulsars: Sequence[Pulsar], everyone: Sequence[Pulsar]
) -> None:
    absent = fit.own.keys() - {pulsar.name for pulsar in everyone if has_real_residuals(pulsar)}
    faults = (fit.mismatch(pulsar) for pulsar in pulsars if has_real_residuals(pulsar))
    fault = f"the inputs lack the residuals of {listing(sorted(absent), 3)}" if absent else None
    if fault := fault or next(filter(None, faults), None):
        raise InputError(
            f"{source}: was made from other data, as {fault}; give the same inputs and options, or fit again"
        )


def with_residuals(pulsars: Sequence[Pulsar], every: bool = False) -> list[Pulsar]:
    """The others are left out with a warning, unless `every` pulsar must have them."""
    kept = [measured(pulsar) for pulsar in pulsars if has_real_residuals(pulsar)]
    if not kept or (every and len(kept) < len(pulsars)):
        raise InputError(no_residuals([pulsar for pulsar in pulsars if not has_real_residuals(pulsar)]))
    if unused := [label(part) for p in pulsars for part in p.parts or [p] if not has_real_residuals(part)]:
        warn(f"data without real residuals were left out: {listing(unused)}")
    return kept


def no_residuals(pulsars: Sequence[Pulsar]) -> str:
    """Why these pulsars cannot be fitted, and the remedy."""
    if all(pulsar.tabulated for pulsar in pulsars):
        return "table rows have no residuals; give a release's feather, HDF5 or par and tim files"
    return (
        f"there are no real residuals of {listing([pulsar.name for pulsar in pulsars], 3)}; par and tim "
        "files "
        "get them from a timing package, so run `make timing` in a checkout of ptaselect, or if you have "
        "one, add --timing auto"
    )


def stated_background(pulsars: Sequence[Pulsar]) -> PowerLaw | None:
    """The common process that came with the noise values. Where sources differ, their median."""
    stated = [astuple(pulsar.background) for pulsar in pulsars if pulsar.background]
    return median_law(np.array(stated)) if stated else None


def stated_span(pulsars: Sequence[Pulsar]) -> float:
    """That of the pulsars whose noise was fitted beside a common process."""
    return array_span([pulsar for pulsar in pulsars if pulsar.background] or pulsars)


def with_common(pulsar: Pulsar, common: PowerLaw, span: float) -> Pulsar:
    """The pulsar with the common process among its noise."""
    process = NoiseProcess(COMMON, common, span=max(span, pulsar.span))
    return replace(pulsar, processes=(*pulsar.processes, process))


def _cached_fit(pulsars: Sequence[Pulsar], settings: FitSettings, white: Mapping[str, WhiteFit]) -> JointFit:
    from ptaselect.store.fit_file import STAGE, Result, from_result, to_result  # h5py is slow to import

    key = cache.cache_folder() and cache.key_of(
        STAGE, cache.content_of([in_name_order(pulsars), settings, white])
    )
    if key and (entry := cache.recall(key)):
        logger.info(
            f"The fit of these {len(pulsars):,} pulsars is from the cache; --no-cache fits them again"
        )
        return from_result(Result(STAGE, **entry))
    with running() as effort:
        fit = fit_jointly(pulsars, settings, effort, white)
    if key:
        result = to_result(fit)
        cache.keep(key, {"parameters": result.parameters, "data": result.data})
    return fit


def _read_fit(file: Any) -> JointFit:
    from ptaselect.store.fit_file import read_fit  # h5py is slow to import

    if len(given := paths(file, "--fit")) != 1:
        raise InputError("--fit: give one file that `ptaselect fit` wrote")
    return read_fit(given[0])


def _states_several(pulsar: Pulsar) -> bool:
    """Whether each of its releases has red noise of its own, and not that of one fit to them all."""
    return bool(pulsar.parts) and "red" not in pulsar.parts[0].fitted


def _automatic(pulsar: Pulsar, insist: bool) -> tuple[str, str]:
    if (pulsar.parts or [pulsar])[0].tabulated and not has_real_residuals(pulsar):
        return "intrinsic", "a table states each pulsar's own"
    # Several releases state different values, so their residuals decide.
    insist = insist or bool(pulsar.sampled)
    if pulsar.background and not ((insist or _states_several(pulsar)) and has_real_residuals(pulsar)):
        return "intrinsic", "the noise values come with a common process"
    if has_real_residuals(pulsar):
        return "fit", "there are residuals to fit it from, beside a common process"
    return "total", "there are no real residuals to fit, so the background is taken out of the stated values"


def _own(pulsar: Pulsar, how: str, background: PowerLaw, span: float, fit: JointFit | None) -> Pulsar:
    if how == "fit" and fit:
        return fit.at_median(pulsar)
    if how == "total":
        return less_background(pulsar, background)
    # A run with a common process puts all red noise on the frequencies of the array's span.
    processes = (replace(p, span=p.span or span) if p.name == "red" else p for p in pulsar.processes)
    return replace(pulsar, processes=tuple(processes)) if pulsar.background else pulsar


def _total(pulsar: Pulsar, how: str, span: float, fit: JointFit | None) -> Pulsar:
    """That of the fit; or the stated noise, with any common process that it was fitted beside."""
    if fit:
        return with_common(fit.at_median(pulsar), fit.background, span)
    if how != "total" and pulsar.background:
        return with_common(_own(pulsar, "intrinsic", pulsar.background, span, None), pulsar.background, span)
    return pulsar
