"""Find the pulsars that carry a timing array's gravitational-wave signal.

The names in `__all__` are the public API. The subpackages may change between versions.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ptaselect.errors import InputError, InputWarning

if TYPE_CHECKING:
    from ptaselect.api.arrays import load
    from ptaselect.api.combination import Combination, DataSetValue
    from ptaselect.api.comparison import Comparison, compare
    from ptaselect.api.fitted import Fit, FittedPulsar, Interval
    from ptaselect.api.fitting import fit
    from ptaselect.api.forecasting import Forecast, ForecastPulsar, forecast
    from ptaselect.api.inspection import PulsarSummary, inspect
    from ptaselect.api.measured import MeasuredPulsar, MeasuredSubset, Measurement
    from ptaselect.api.measuring import measure
    from ptaselect.api.outlook import ForecastYear
    from ptaselect.api.ranked import ComparedMethod, OtherPulsar, RankedArray, RankedPulsar
    from ptaselect.api.ranking import rank
    from ptaselect.study.study_file import Study, read_study

__version__ = "1.0.0"
__all__ = [
    "Combination",
    "ComparedMethod",
    "Comparison",
    "DataSetValue",
    "Fit",
    "FittedPulsar",
    "Forecast",
    "ForecastPulsar",
    "ForecastYear",
    "InputError",
    "InputWarning",
    "Interval",
    "MeasuredPulsar",
    "MeasuredSubset",
    "Measurement",
    "OtherPulsar",
    "PulsarSummary",
    "RankedArray",
    "RankedPulsar",
    "Study",
    "compare",
    "fit",
    "forecast",
    "inspect",
    "load",
    "measure",
    "rank",
    "read_study",
]

# Imported on first use, so that a workflow job pays only for the subpackage that it needs.
_API_MODULES = {
    name: module
    for module, names in {
        "api.arrays": "load",
        "api.inspection": "inspect PulsarSummary",
        "api.ranking": "rank",
        "api.ranked": "RankedArray RankedPulsar OtherPulsar ComparedMethod",
        "api.forecasting": "forecast Forecast ForecastPulsar",
        "api.comparison": "compare Comparison",
        "api.combination": "Combination DataSetValue",
        "api.outlook": "ForecastYear",
        "api.fitting": "fit",
        "api.fitted": "Fit FittedPulsar Interval",
        "api.measuring": "measure",
        "api.measured": "Measurement MeasuredPulsar MeasuredSubset",
        "study.study_file": "read_study Study",
    }.items()
    for name in names.split()
}

if not TYPE_CHECKING:  # a type checker should go on rejecting unknown names

    def __getattr__(name):
        if name not in _API_MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"ptaselect.{_API_MODULES[name]}"), name)

    def __dir__():
        return sorted({*globals(), *__all__})
