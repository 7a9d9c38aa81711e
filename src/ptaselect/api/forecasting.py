"""What a subset can be expected to show."""

from dataclasses import dataclass

from ptaselect.api import checks
from ptaselect.api.arguments import Background, GivenFit, RedNoiseChoice, candidates_of
from ptaselect.api.arrays import DmConvention, Files, Headings, Inputs, Timing, read, read_options
from ptaselect.inference.fit.own_noise import OwnNoise
from ptaselect.inference.forecast import merits as expected
from ptaselect.ranking.problem import Candidates


@dataclass(frozen=True)
class ForecastPulsar:
    """One pulsar of the subset."""

    name: str
    n_toas: int
    loss: dict[str, float]  #: by how much each figure falls if this pulsar alone is dropped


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
    seed: int = 0,
    noise: Files = (),
    dm_convention: DmConvention | None = None,
    skip_unreadable: bool = False,
    headings: Headings | None = None,
    timing: Timing | None = None,
) -> Forecast:
    """Forecast for the named `pulsars`, or for all. The other arguments are those of `rank`."""
    background = Background.of(log10_amplitude, gamma, harmonics, red_noise, fit, seed)
    names = checks.subset_names(pulsars)
    options = read_options(noise, dm_convention, skip_unreadable, headings, timing)
    everyone = [loaded.pulsar for loaded in read(inputs, options)]
    array, members = checks.start_and_exclude(everyone, names, exclude, "--pulsars")
    if len(members or array) == 1:
        checks.warn("one pulsar has no pair, so every figure is zero")
    own = background.own_noise(array, everyone)
    return forecast_of(candidates_of(own, background.n_frequencies), own, members or None)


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
        )
        for place, index in enumerate(result.members)
    )
    return Forecast(
        **{name: float(figure.value) for name, figure in figures},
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
