"""What a subset can be expected to show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ptaselect.analysis.noise import Noise
from ptaselect.analysis.outlook import ForecastYear, outlook
from ptaselect.analysis.reach import ForecastSource, Reach, reach_blocks, reach_of
from ptaselect.analysis.records import Block, Record, Table, significant
from ptaselect.analysis.scene import Scene
from ptaselect.errors import InputError, warn
from ptaselect.inference.forecast import merits as expected
from ptaselect.model.continuous import NamedSource
from ptaselect.model.data_sets import releases_of
from ptaselect.options import Given
from ptaselect.ranking.problem import Candidates

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NOTHING_TO_DRAW = (
    "--plot: draws the forecast year by year, or the reach for sources; add --years or --sources"
)


@dataclass(frozen=True)
class ForecastPulsar:
    """One pulsar of the subset."""

    name: str
    n_toas: int
    loss: dict[str, float]  #: by how much each figure falls if this pulsar alone is dropped
    releases: tuple[str, ...] | None = None  #: in a combination, those that it has data from


@dataclass(frozen=True, repr=False)
class Forecast(Record):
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
    years: tuple[ForecastYear, ...] | None = None  #: from today to the horizon, which the rest is for
    sources: tuple[ForecastSource, ...] | None = None
    reach: Reach | None = None  #: with a source, a table of them or a frequency

    @property
    def names(self) -> list[str]:
        """The subset."""
        return [pulsar.name for pulsar in self.pulsars]

    def plot(self) -> "Figure":
        """A Matplotlib figure of the expected S/N year by year, and of the reach for continuous waves."""
        from ptaselect.plots.outlook import forecast_figure

        if self.years is None and self.reach is None:
            raise InputError(NOTHING_TO_DRAW)
        years = self.years or ()
        curves = {f"Whole array ({self.array_size} pulsars)": [year.whole for year in years]}
        if len(self.pulsars) < self.array_size:
            curves[f"Subset ({len(self.pulsars)} pulsars)"] = [year.subset for year in years]
        reach = vars(self.reach) if self.reach else None
        return forecast_figure([y.years for y in years], curves, reach, list(map(vars, self.sources or ())))

    def _rows(self) -> Table:
        """A column for each figure, and a row for each quantity."""
        rows: list[tuple[Any, ...]] = [
            ("subset", None, self.n_toas, {name: getattr(self, name) for name in self.whole}),
            ("spread", None, None, self.spread),
            ("whole", None, self.array_toas, self.whole),
            ("share", None, self.n_toas / self.array_toas, self.share),
            ("error", None, None, self.error),
            ("whole_error", None, None, self.whole_error),
            *(("loss", pulsar.name, pulsar.n_toas, pulsar.loss) for pulsar in self.pulsars),
        ]
        years = self.years or ()
        rows += [
            (f"{key}_in_years", f"{y.years:g}", None, getattr(y, key))
            for y in years
            for key in ("subset", "whole")
        ]
        rows += [("source", source.name, None, vars(source)) for source in self.sources or ()]
        of_sources = [key for key in vars(self.sources[0]) if key != "name"] if self.sources else []
        columns = list(dict.fromkeys([*self.whole, *(years[0].whole if years else ()), *of_sources]))
        return Table(
            ("quantity", "name", "n_toas", *columns), [(*row, *map(v.get, columns)) for *row, v in rows]
        )

    def _blocks(self) -> list[Block]:
        def estimate(value: float, error: float) -> str:
            return significant(value) + (f" ± {error:.2g}" if error else "")

        def chances(figures: dict[str, float]) -> tuple[str, ...]:
            shares = (f"{figures[f'chance_{sigma}_sigma']:.0%}" for sigma in (3, 5))
            return f"{figures['snr']:.2f} ± {figures['snr_spread']:.2f}", *shares

        figures = [
            (
                name,
                estimate(getattr(self, name), self.error[name]),
                significant(self.spread[name]) if name in self.spread else "-",
                estimate(whole, self.whole_error[name]),
                f"{self.share[name]:.1%}",
            )
            for name, whole in self.whole.items()
        ]
        toas = ("n_toas", self.n_toas, "-", self.array_toas, f"{self.n_toas / self.array_toas:.1%}")
        losses = [(p.name, p.n_toas, *map(significant, p.loss.values())) for p in self.pulsars]
        blocks: list[Block] = [
            f"{len(self.pulsars)} of {self.array_size} pulsars, for a background of "
            f"log10 A = {self.log10_amplitude:.2f} and γ = {self.gamma:.2f}",
            Table(("figure", "subset", "spread", "whole", "share"), [*figures, toas]),
            f"Lost by dropping one pulsar{'' if self.exact_losses else ' (approximate for ln Λ)'}",
            Table(("name", "n_toas", *self.whole), losses),
        ]
        if years := [
            (f"{y.years:g}", f"{y.mjd:.0f}", *chances(y.subset), *chances(y.whole)) for y in self.years or ()
        ]:
            blocks.append("The optimal statistic's expected S/N, and its chance of passing 3σ and 5σ")
            blocks.append(Table(("years", "MJD", "subset", "3σ", "5σ", "whole", "3σ", "5σ"), years))
        if self.reach:
            blocks += reach_blocks(self.sources or (), self.reach, self.years[-1].years if self.years else 0)
        return blocks


def forecast_for(scene: Scene, given: Given, sources: Sequence[NamedSource]) -> Forecast:
    members = scene.places(given["pulsars"], "--pulsars")
    if len(members or scene.pulsars) == 1:
        warn("one pulsar has no pair, so every figure is zero")
    noise = scene.noise()
    result = forecast_of(scene, noise, scene.candidates(noise), members or None, given["years"] is not None)
    if not sources and not given["frequency"]:
        return result
    found, reach = reach_of(scene, noise, result.names, sources, given["frequency"])
    return replace(result, sources=found or None, reach=reach)


def forecast_of(
    scene: Scene, noise: Noise, array: Candidates, members: tuple[int, ...] | None, by_year: bool
) -> Forecast:
    """The forecast for the pulsars at these indices."""
    background = noise.background
    result = expected.forecast(array.evidence_modes(background), array.snr, background, members)
    figures = result.figures.items()
    pulsars = tuple(
        ForecastPulsar(
            name=array.pulsars[index].name,
            n_toas=array.pulsars[index].n_toas,
            loss={name: float(figure.losses[place]) for name, figure in figures},
            releases=releases_of(array.pulsars[index]),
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
        red_noise=noise.treatment,
        years=outlook(scene, noise, array, [pulsar.name for pulsar in pulsars]) if by_year else None,
    )
