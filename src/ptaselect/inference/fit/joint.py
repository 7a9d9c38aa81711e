"""The joint fit of an array: each pulsar's own noise, sampled beside a common uncorrelated process."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ptaselect.inference.fit.convergence import Convergence
from ptaselect.inference.fit.model import CHAINS, Model
from ptaselect.inference.fit.posterior import Effort, Posterior, sample
from ptaselect.inference.fit.projection import project
from ptaselect.inference.fit.white import WhiteFit, fit_white
from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.model.compression import Basis
from ptaselect.model.data_sets import data_sets, label, rejoined
from ptaselect.model.pulsar import NoiseProcess, Pulsar
from ptaselect.model.red_noise import beside_fitted_red
from ptaselect.model.seeds import stream
from ptaselect.model.spectra import COMMON_FREQUENCIES, MeanPower, PowerLaw
from ptaselect.model.units import Floats

#: Residuals whose mean square is below this share of their white variance hold no noise, and are not real.
IDEALISED = 0.01
#: No array can see a common process below this log10 A, so its posterior there is that of having none.
INVISIBLE = -17.0
#: The Bayes factor of a common process over none, from which it counts as detected.
DETECTION = 3.0


@dataclass(frozen=True)
class FitSettings:
    """The choices behind a fit."""

    fixed: Mapping[str, float] = field(default_factory=dict)  #: of the common process, by `PowerLaw`'s fields
    free: tuple[str, ...] = ()  #: the processes that are sampled besides red noise
    n_common: int = COMMON_FREQUENCIES
    seed: int = 0
    bad_data: str = "mend"  #: what was done about faulty data, which a later use of the fit repeats

    @property
    def prior(self) -> Prior:
        return Prior(**{name: (value, value) for name, value in self.fixed.items()})


@dataclass(frozen=True, eq=False, kw_only=True)
class JointFit:
    """Draws are (n, 2), of log10 A and γ, one chain after another."""

    settings: FitSettings
    basis: Basis
    own: dict[str, dict[str, Floats]]  #: draws by pulsar and process
    common: Floats
    convergence: Convergence
    converged: bool
    white: dict[str, WhiteFit]  #: by label, of the data sets that came without white-noise values
    signatures: dict[str, Floats]  #: by which each pulsar's data are known again
    #: The timing packages that were run for the residuals. None in the files of version 1.0.0.
    timing: tuple[str, ...] | None = ()

    @property
    def odds(self) -> float | None:
        """Savage and Dickey's Bayes factor of the common process over none; None if its amplitude is fixed.

        If no draw is invisible, this is the lower limit that one such draw would give.
        """
        low, high = self.settings.prior.log10_A
        invisible = max(float(np.mean(self.common[:, 0] < INVISIBLE)), 1 / len(self.common))
        return (INVISIBLE - low) / (high - low) / invisible if high > low else None

    @property
    def detected(self) -> bool | None:
        return None if self.odds is None else bool(self.odds >= DETECTION)

    @property
    def background(self) -> PowerLaw:
        return median_law(self.common)

    def weighed(self, pulsar: Pulsar) -> Pulsar:
        """The pulsar with the noise that the fit held fixed."""
        return _weighed(pulsar, self.white)

    def at_median(self, pulsar: Pulsar) -> Pulsar:
        """The pulsar with the median of each fitted parameter."""
        return self.summarised(pulsar, median_law)

    def summarised(self, pulsar: Pulsar, law: Callable[[Floats], PowerLaw]) -> Pulsar:
        """With the `law` of each process's draws. Red noise is on the fit's frequencies."""
        pulsar, draws = self.weighed(pulsar), self.own[pulsar.name]
        red = NoiseProcess("red", law(draws["red"]), 0.0, self.basis.n_red, self.basis.span)
        others = (
            replace(process, spectrum=law(draws[process.name])) if process.name in draws else process
            for process in pulsar.processes
            if process.name != "red"
        )
        return replace(pulsar, processes=(red, *others))

    def model(self, pulsars: Sequence[Pulsar]) -> Model:
        """The model of these of the fit's pulsars, on its frequencies."""
        projected = [
            project(self.weighed(measured(p)), self.basis, self.own[p.name]) for p in in_name_order(pulsars)
        ]
        return Model(projected, self.basis, self.settings.prior)

    def posterior(self, model: Model) -> Posterior:
        """The draws, in the rows of the `model` of all the fit's pulsars."""
        rows = [self.own[pulsar.name][process] for pulsar in model.pulsars for process in pulsar.processes]
        draws = np.stack([*rows, self.common], axis=1)
        chains = draws.reshape(CHAINS, -1, *draws.shape[1:]).swapaxes(0, 1)
        return Posterior(chains, self.convergence, self.converged)

    def mismatch(self, pulsar: Pulsar) -> str | None:
        """Why the fit is not of this pulsar's data, if it is not."""
        if pulsar.name not in self.own:
            return f"it has no {pulsar.name}"
        if self.timing is None and any(part.timing == "libstempo" for part in data_sets(pulsar)):
            return "ptaselect 1.0.0 misread libstempo's radio frequencies"
        same_white = all(
            (np.unique(part.bare_backends).tolist() if part.bare_backends is not None else [])
            == list(self.white[label(part)].backends if label(part) in self.white else [])
            for part in data_sets(measured(pulsar))
        )
        stated = {process.name for process in self.weighed(pulsar).processes} if same_white else set()
        if not same_white or set(self.own[pulsar.name]) - stated - {"red"}:
            return f"{pulsar.name} has other noise terms"
        ours, theirs = _signature(self.model([pulsar])), self.signatures[pulsar.name]
        if ours.shape != theirs.shape or (1e-5 * abs(theirs).max(axis=1) < abs(ours - theirs).T).any():
            return f"{pulsar.name} has other TOAs, residuals or fixed noise"
        return None


def has_real_residuals(pulsar: Pulsar) -> bool:
    """Whether any of its data sets has."""
    return any(
        part.residuals is not None and np.mean(part.residuals**2 / part.white_variance) > IDEALISED
        for part in pulsar.parts or [pulsar]
    )


def measured(pulsar: Pulsar) -> Pulsar:
    """The pulsar without those of its data sets that have no real residuals."""
    if all(map(has_real_residuals, pulsar.parts)):
        return pulsar
    return rejoined(pulsar, list(filter(has_real_residuals, data_sets(pulsar))))


def bare_data_sets(pulsar: Pulsar) -> list[Pulsar]:
    """Those that have residuals, but no white-noise values."""
    return [part for part in data_sets(pulsar) if part.bare_backends is not None and has_real_residuals(part)]


def fit_jointly(
    pulsars: Sequence[Pulsar],
    settings: FitSettings,
    effort: Effort,
    white: Mapping[str, WhiteFit] | None = None,
) -> JointFit:
    """Fit pulsars that have residuals, on the harmonics of their span. `white` spares fitting that again."""
    pulsars, known = in_name_order(list(map(measured, pulsars))), white or {}
    bare = {label(part): part for pulsar in pulsars for part in bare_data_sets(pulsar)}
    if bare.keys() - known.keys():
        effort.progress("Fitting the white noise", 0.0)
    white = dict(
        zip(bare, effort.mapper(lambda key: known.get(key) or fit_white(bare[key]), list(bare)), strict=True)
    )
    basis = Basis.of(pulsars, settings.n_common)

    def projected(pulsar: Pulsar) -> object:
        weighed, stated = _weighed(pulsar, white), {process.name for process in pulsar.processes}
        found = (process.name for process in weighed.processes if process.name not in stated)
        return project(weighed, basis, ("red", *settings.free, *found, *pulsar.sampled))

    model = Model(effort.mapper(projected, pulsars), basis, settings.prior)
    signatures = {pulsar.name: _signature(replace(model, pulsars=[pulsar])) for pulsar in model.pulsars}
    timing = tuple(sorted({part.timing for pulsar in pulsars for part in data_sets(pulsar)} - {""}))
    posterior = sample(model, stream(settings.seed, "fit", *signatures), effort)
    draws = posterior.draws.swapaxes(0, 1)
    return JointFit(
        settings=settings,
        basis=basis,
        own={
            pulsar.name: dict(zip(pulsar.processes, draws[rows], strict=True))
            for pulsar, rows in zip(model.pulsars, model.rows, strict=True)
        },
        common=draws[-1],
        convergence=posterior.convergence,
        converged=posterior.converged,
        white=white,
        signatures=signatures,
        timing=timing,
    )


def _weighed(pulsar: Pulsar, white: Mapping[str, WhiteFit]) -> Pulsar:
    """With fitted white noise, and without what a run on one pulsar took for the background."""
    if any(label(part) in white for part in bare_data_sets(pulsar)):
        parts = [white[label(p)].applied(p) if label(p) in white else p for p in data_sets(pulsar)]
        pulsar = rejoined(pulsar, parts)
    return beside_fitted_red(pulsar)


def _signature(model: Model) -> Floats:
    """The diagonal of one pulsar's B, and its b, (2, m). Unlike a digest, they outlast another's rounding."""
    bordered = model.pulsars[0].bordered
    return np.array([np.diag(bordered), bordered[-1]])[:, :-1]


def in_name_order(pulsars: Sequence[Pulsar]) -> list[Pulsar]:
    """No result depends on the order in which pulsars were given."""
    return sorted(pulsars, key=lambda pulsar: pulsar.name)


def median_law(draws: Floats) -> PowerLaw:
    return PowerLaw(*np.median(draws, axis=0).tolist())


def mean_power(draws: Floats) -> PowerLaw:
    """Where red noise and the common process may stand in for each other, the medians can lack both."""
    median = median_law(draws)
    return MeanPower(median.log10_A, median.gamma, draws)
