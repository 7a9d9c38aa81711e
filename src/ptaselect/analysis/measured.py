"""What `measure` returns."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ptaselect.analysis.fitted import Interval
from ptaselect.analysis.heard import MeasuredSource, Scan, source_table
from ptaselect.analysis.null_check import NullCheck
from ptaselect.analysis.records import Block, Record, Table, chance
from ptaselect.inference.checks.problems import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: What is measured of every subset.
FIGURES = ("ln_bayes_curn", "ln_bayes_curn_error", "snr", "snr_spread", "p_value", "sigma")
_FIGURES = (*FIGURES[:4], "expected_ln_ratio_curn", "expected_snr", *FIGURES[4:], "p_value_averaged")


@dataclass(frozen=True)
class MeasuredPulsar:
    """One pulsar of the subset."""

    name: str
    n_toas: int
    loss: dict[str, float]  #: the fall in `snr` and `ln_bayes_curn` without it, and the error of the latter
    releases: tuple[str, ...] | None = None  #: in a combination, those whose residuals were used


@dataclass(frozen=True)
class MeasuredSubset:
    """A subset of a curve, with its own fit. The expected values are under the whole array's."""

    size: int
    names: tuple[str, ...]
    ln_bayes_curn: float
    ln_bayes_curn_error: float
    snr: float
    snr_spread: float
    expected_ln_ratio_curn: float
    expected_ln_ratio_spread: float  #: over realizations and draws
    expected_snr: float
    p_value: float | None = None
    sigma: float | None = None


@dataclass(frozen=True, repr=False)
class Measurement(Record):
    """The evidence for Hellings-Downs correlations that the residuals hold."""

    red_noise: str  #: "fit"; or "intrinsic" or "total", for figures at the stated noise values
    ln_bayes_curn: float  #: of Hellings-Downs over CURN. At stated values it is ln Λ
    ln_bayes_curn_error: float
    snr: float  #: of the optimal statistic: the mean over the noise's posterior
    snr_spread: float  #: and its standard deviation
    ln_ratio_curn: float  #: the mean ln Λ
    expected_ln_ratio_curn: float  #: the same, expected if the common process has those correlations
    expected_snr: float
    amplitude_squared: float  #: the optimal statistic's Â² at 1/yr
    amplitude_squared_error: float
    #: The last two and the S/N of "hd", "monopole" and "dipole", fitted together; None for too few pairs.
    components: dict[str, dict[str, float]] | None
    log10_amplitude: Interval
    gamma: Interval
    converged: bool
    effective_draws: float | None  #: behind `ln_bayes_curn`; None at stated values
    n_toas: int
    array_size: int
    pulsars: tuple[MeasuredPulsar, ...]
    #: In bins of equally many pairs: "angle_deg", "correlation", its "error", and the "hellings_downs" value.
    correlations: dict[str, tuple[float, ...]]
    along: str | None = None  #: the method that `curve` follows
    curve: tuple[MeasuredSubset, ...] | None = None
    random: tuple[MeasuredSubset, ...] | None = None
    problems: tuple[Problem, ...] = ()  #: in the data, the fit or the correlations, worst first
    #: The chance that CURN alone gives so high an `snr`, at the median noise, or at the stated noise.
    p_value: float = 1.0
    sigma: float = 0.0  #: a unit normal passes this with the same chance
    p_value_averaged: float | None = None  #: the mean of each noise draw's own; None at stated values
    p_value_averaged_error: float | None = None
    #: The distribution behind `p_value`: the middle "snr" of each bin, and the mean "density" in it.
    null_density: dict[str, tuple[float, ...]] | None = None
    null_check: NullCheck | None = None
    sources: tuple[MeasuredSource, ...] | None = None
    scan: Scan | None = None

    @property
    def names(self) -> list[str]:
        """The pulsars that were measured."""
        return [pulsar.name for pulsar in self.pulsars]

    def plot(self) -> "Figure":
        """A Matplotlib figure of the correlations and the null distribution, with any curve or scan."""
        from ptaselect.plots.measurement import measurement_figure

        return measurement_figure(vars(self))

    def _rows(self) -> Table:
        """A column for each figure, and a row for the subset, each loss, smaller subset and source."""
        rows: list[tuple[Any, ...]] = [("subset", None, len(self.pulsars), vars(self))]
        rows += [("loss", pulsar.name, None, pulsar.loss) for pulsar in self.pulsars]
        rows += [("along", step.names[-1], step.size, vars(step)) for step in self.curve or ()]
        rows += [("random", " ".join(step.names), step.size, vars(step)) for step in self.random or ()]
        if check := self.null_check:
            rows.append(("null_check", check.method, check.count, {"p_value": check.p_value}))
        sources = [*(self.sources or ()), *((self.scan.peak, self.scan.curn_peak) if self.scan else ())]
        rows += [("source", source.name, None, vars(source)) for source in sources]
        columns = [
            key for key in dict.fromkeys([*_FIGURES, *(vars(sources[0]) if sources else ())]) if key != "name"
        ]
        return Table(
            ("quantity", "name", "size", *columns), [(*row, *map(v.get, columns)) for *row, v in rows]
        )

    def _significance(self) -> list[str]:
        text = f"CURN alone gives so high an S/N with p = {chance(self.p_value)} ({self.sigma:.1f}σ)"
        if self.p_value_averaged is None:
            return [f"{text} at the stated noise."]
        return [
            f"{text} at the median noise, as PTAs quote it.",
            f"Averaged over the noise draws, to count the doubt about the noise, "
            f"p = {chance(self.p_value_averaged)}.",
        ]

    def _blocks(self) -> list[Block]:
        evidence = f"{'ln BF' if self.red_noise == 'fit' else 'ln Λ'}, HD over CURN"
        figures = [
            (evidence, _evidence(vars(self)), f"{self.expected_ln_ratio_curn:.2f}"),
            ("S/N of HD", _snr(vars(self)), f"{self.expected_snr:.2f}"),
            *(
                (f"S/N in a fit of all three: {name}", _snr(each), "-")
                for name, each in (self.components or {}).items()
            ),
        ]
        blocks: list[Block] = [
            f"{len(self.pulsars)} of {self.array_size} pulsars, with a common process of "
            f"log10 A = {self.log10_amplitude.median:.2f} and γ = {self.gamma.median:.2f}",
            Table(("figure", "observed", "expected"), figures),
            *self._significance(),
            *([str(self.null_check)] if self.null_check else []),
        ]
        if losses := [
            (p.name, p.n_toas, _evidence(p.loss), f"{p.loss['snr']:.2f}") for p in self.pulsars if p.loss
        ]:
            blocks += ["Lost by dropping one pulsar", Table(("name", "n_toas", "ln BF", "S/N"), losses)]
        steps = [
            (
                step.size,
                step.names[-1] if index else ", ".join(step.names),
                _evidence(vars(step)),
                _within(step.expected_ln_ratio_curn, step.expected_ln_ratio_spread),
                _snr(vars(step)),
                f"{step.expected_snr:.2f}",
                chance(step.p_value or 0),
            )
            for index, step in enumerate(self.curve or ())
        ]
        if steps:
            header = ("size", "added", "ln BF", "expected", "S/N", "expected", "p")
            blocks += [f"Along the ranking by {self.along}", Table(header, steps, [1])]
        if self.sources:
            trials = f"all {len(self.sources)} sources" if len(self.sources) > 1 else "every frequency tried"
            is_one = (
                math.isclose(self.sources[0].p_value, self.sources[0].p_value_single)
                and len(self.sources) == 1
            )
            blocks += [
                "Continuous waves" + f". Each p counts {trials}" * (not is_one),
                *source_table(self.sources),
            ]
        if self.scan:
            heading = (
                "The loudest continuous wave on the sky. Each p counts every direction and frequency tried"
            )
            blocks += [heading, *source_table([self.scan.peak, self.scan.curn_peak])]
        return blocks


def _within(value: float, width: float) -> str:
    return f"{value:.2f}" + f" ± {width:.2f}" * bool(width)


def _evidence(figures: dict[str, float]) -> str:
    return _within(figures["ln_bayes_curn"], figures["ln_bayes_curn_error"])


def _snr(figures: dict[str, float]) -> str:
    return _within(figures["snr"], figures["snr_spread"])
