"""What `measure` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ptaselect.api.fitted import Interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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


@dataclass(frozen=True)
class Measurement:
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

    @property
    def names(self) -> list[str]:
        """The pulsars that were measured."""
        return [pulsar.name for pulsar in self.pulsars]

    def plot(self) -> "Figure":
        """A Matplotlib figure of the correlations against angle, beside any curve."""
        from ptaselect.plots.measurement import measurement_figure

        curve, random = ([vars(subset) for subset in subsets or ()] for subsets in (self.curve, self.random))
        return measurement_figure(self.correlations, self.along, curve, random)
