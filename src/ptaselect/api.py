"""Each question as one function, which reads the inputs and asks their `Array`."""

from pathlib import Path
from typing import Unpack

from ptaselect.analysis import options as groups
from ptaselect.analysis.array import Array
from ptaselect.analysis.comparison import Comparison
from ptaselect.analysis.fitted import Fit
from ptaselect.analysis.forecast import Forecast
from ptaselect.analysis.inspection import Summaries
from ptaselect.analysis.measured import Measurement
from ptaselect.analysis.ranked import RankedArray
from ptaselect.model.pulsar import Pulsar
from ptaselect.options import File, public
from ptaselect.ranking.registry import DEFAULT_METHOD
from ptaselect.readers.options import Inputs, Reading


class RankOptions(groups.Ranking, Reading, total=False): ...


class FitOptions(groups.Fitting, Reading, total=False): ...


class ForecastOptions(groups.Forecasting, Reading, total=False): ...


class MeasureOptions(groups.Measuring, Reading, total=False): ...


class CompareOptions(groups.Comparing, Reading, total=False): ...


@public
def load(inputs: Inputs, **options: Unpack[Reading]) -> list[Pulsar]:
    """Read an array's pulsars, to pass them as `inputs` to several calls. An `Array` also keeps their fit.

    Returns:
        The pulsars, with times and residuals in s and radio frequencies in MHz.
    """
    return Array._unread(inputs, options).pulsars


@public
def inspect(inputs: Inputs, **options: Unpack[Reading]) -> Summaries:
    """Show what was read, and the noise terms in force.

    Returns:
        A list with a `PulsarSummary` of each pulsar. A field's name gives its unit.
    """
    return Array._unread(inputs, options, every_remark=True).inspect()


@public
def rank(
    inputs: Inputs, method: groups.Method = DEFAULT_METHOD, **options: Unpack[RankOptions]
) -> RankedArray:
    """Rank an array's pulsars, best first.

    With no `size`, `target` or `budget` this is the full order, except that cgw with no `frequency` gives the
    union of the 95% lists from 1 to 100 nHz.

    Returns:
        Each pulsar's score, and the share of the whole array's figure of merit up to it.
    """
    return Array._unread(inputs, options).rank(method)


@public
def forecast(inputs: Inputs, pulsars: groups.Subset = None, **options: Unpack[ForecastOptions]) -> Forecast:
    """Forecast a subset's SNR and evidence, and each pulsar's part in them.

    Returns:
        The expected SNRs and log-likelihood ratios, which have no unit, beside those of the whole array.
    """
    return Array._unread(inputs, options).forecast(pulsars)


@public
def fit(inputs: Inputs, **options: Unpack[FitOptions]) -> Fit:
    """Fit every pulsar's red noise together with a common uncorrelated process.

    Returns:
        The posterior of each log10 A, for a strain at 1/yr, and of each slope γ.
    """
    return Array._unread(inputs, options).fit()


@public
def measure(inputs: Inputs, pulsars: groups.Subset = None, **options: Unpack[MeasureOptions]) -> Measurement:
    """Measure the evidence for Hellings-Downs correlations in the residuals.

    Returns:
        The log Bayes factor over CURN and the optimal statistic's S/N, and what each pulsar adds.
    """
    return Array._unread(inputs, options).measure(pulsars)


@public
def compare(inputs: Inputs, **options: Unpack[CompareOptions]) -> Comparison:
    """Choose a subset by expected evidence, and set it against the other methods' subsets.

    Returns:
        The subset with its forecast, and each method's figures. `html()` gives all that as one page.
    """
    return Array._unread(inputs, options).compare()


@public
def export(
    inputs: Inputs,
    folder: File,
    pulsars: groups.Subset = None,
    method: groups.Method = DEFAULT_METHOD,
    **options: Unpack[RankOptions],
) -> Path:
    """Write pulsars, their noise and their posterior for enterprise and discovery.

    These are the `pulsars`, or those that rank chooses with its options, or else all.
    """
    return Array._unread(inputs, options).export(folder, pulsars, method)
