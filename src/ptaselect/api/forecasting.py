"""What a subset can be expected to show."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ptaselect.api import checks
from ptaselect.api.arguments import Background, GivenFit, RedNoiseChoice, candidates_of
from ptaselect.api.arrays import (
    DmConventions,
    File,
    Headings,
    Inputs,
    NoiseFiles,
    Timing,
    read_options,
)
from ptaselect.api.outlook import ForecastYear, outlook
from ptaselect.api.scene import Horizon, Scene
from ptaselect.errors import InputError
from ptaselect.inference.fit.own_noise import OwnNoise
from ptaselect.inference.forecast import merits as expected
from ptaselect.model.data_sets import releases_of
from ptaselect.ranking.problem import Candidates

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class ForecastPulsar:
    """One pulsar of the subset."""

    name: str
    n_toas: int
    loss: dict[str, float]  #: by how much each figure falls if this pulsar alone is dropped
    releases: tuple[str, ...] | None = None  #: in a combination, those that it has data from


@dataclass(frozen=True)
class Forecast:
    """A subset's four figures, for data that hold the background. Their names are the dictionaries' keys."""

    snr_a: float
    snr_b: float
    ln_ratio_curn: float  #: the expected ln Λ of Hellings-Downs over CURN
    ln_ratio_systematics: float  #: the same over CURN + monopole + dipole
    whole: dict[str, float]  #: the whole array's figures
    share: dict[str, float]  #: the subset's figures over the whole array's
    spread: dict[str, float]  #: the standard deviation of each ln Λ over realizations
    error: dict[str, float]  #: the numerical standard error of the subset's figures; zero where exact
    whole_error: dict[str, float]
    exact_losses: bool
    log10_amplitude: float
    gamma: float
    harmonics: int
    n_toas: int
    array_size: int
    array_toas: int
    pulsars: tuple[ForecastPulsar, ...]
    red_noise: str = "intrinsic"  #: how the pulsars' own red noise was found
    years: tuple[ForecastYear, ...] | None = (
        None  #: from today to the horizon, at which the other figures are
    )

    def plot(self) -> "Figure":
        """A Matplotlib figure of the expected S/N and the chance of a detection, year by year."""
        from ptaselect.plots.outlook import outlook_figure

        if self.years is None:
            raise InputError("--plot: draws the forecast year by year; add --years")
        curves = {f"Whole array ({self.array_size} pulsars)": [year.whole for year in self.years]}
        if len(self.pulsars) < self.array_size:
            curves[f"Subset ({len(self.pulsars)} pulsars)"] = [year.subset for year in self.years]
        return outlook_figure([year.years for year in self.years], curves)


def forecast(
    inputs: Inputs,
    pulsars: checks.Names | None = None,
    *,
    exclude: checks.Names = (),
    log10_amplitude: float | None = None,
    gamma: float | None = None,
    harmonics: int | None = None,
    red_noise: RedNoiseChoice = "auto",
    fit: GivenFit = None,
    years: float | None = None,
    candidates: File | None = None,
    seed: int = 0,
    noise: NoiseFiles = (),
    dm_convention: DmConventions = None,
    skip_unreadable: bool = False,
    headings: Headings | None = None,
    timing: Timing | None = None,
    combine: bool = False,
) -> Forecast:
    """Forecast for the named `pulsars`, or for all. The other arguments are those of `rank`."""
    background = Background.of(log10_amplitude, gamma, harmonics, red_noise, fit, seed)
    names = checks.subset_names(pulsars)
    options = read_options(
        noise, dm_convention, skip_unreadable, headings, background.timing(timing), combine
    )
    scene = Scene(inputs, options, exclude, Horizon.of(years, candidates))
    members = scene.places(names, "--pulsars")
    if len(members or scene.pulsars) == 1:
        checks.warn("one pulsar has no pair, so every figure is zero")
    today = background.own_noise(scene.present, scene.everyone)
    array = candidates_of(scene.own_ahead(today), background.n_frequencies)
    result = forecast_of(array, today, members or None)
    if years is None:
        return result
    return replace(result, years=outlook(scene, today, array, [pulsar.name for pulsar in result.pulsars]))


def forecast_of(array: Candidates, own: OwnNoise, members: tuple[int, ...] | None) -> Forecast:
    """The forecast for the pulsars at these indices."""
    background = own.background
    result = expected.forecast(array.evidence_modes(background), array.snr, background, members)
    figures = result.figures.items()
    pulsars = tuple(
        ForecastPulsar(
            array.pulsars[index].name,
            array.pulsars[index].n_toas,
            {name: float(figure.losses[place]) for name, figure in figures},
            releases_of(array.pulsars[index]),
        )
        for place, index in enumerate(result.members)
    )
    values: dict[str, Any] = {name: float(figure.value) for name, figure in figures}
    return Forecast(
        **values,
        whole={name: float(figure.whole) for name, figure in figures},
        share={name: float(figure.share) for name, figure in figures},
        spread={name: figure.spread for name, figure in figures if figure.spread is not None},
        error={name: float(figure.error) for name, figure in figures},
        whole_error={name: float(figure.whole_error) for name, figure in figures},
        exact_losses=all(figure.exact_losses for _, figure in figures),
        log10_amplitude=background.log10_A,
        gamma=background.gamma,
        harmonics=array.n_frequencies,
        n_toas=sum(pulsar.n_toas for pulsar in pulsars),
        array_size=len(array),
        array_toas=sum(pulsar.n_toas for pulsar in array.pulsars),
        pulsars=pulsars,
        red_noise=own.treatment,
    )
