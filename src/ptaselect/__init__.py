"""Find the pulsars that carry a timing array's gravitational-wave signal.

The names in `__all__` are the public API. The subpackages may change between versions.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ptaselect.errors import InputError, InputWarning

if TYPE_CHECKING:
    from ptaselect.analysis.array import Array
    from ptaselect.analysis.combination import Combination, DataSetValue
    from ptaselect.analysis.comparison import ComparedMethod, Comparison
    from ptaselect.analysis.fitted import Fit, FittedPulsar, Interval
    from ptaselect.analysis.forecast import Forecast, ForecastPulsar
    from ptaselect.analysis.heard import MeasuredSource, Scan
    from ptaselect.analysis.inspection import PulsarSummary
    from ptaselect.analysis.measured import MeasuredPulsar, MeasuredSubset, Measurement
    from ptaselect.analysis.null_check import NullCheck
    from ptaselect.analysis.outlook import ForecastYear
    from ptaselect.analysis.ranked import OtherPulsar, RankedArray, RankedPulsar, RankedSource
    from ptaselect.analysis.reach import ForecastSource, Reach
    from ptaselect.api import compare, fit, forecast, inspect, load, measure, rank
    from ptaselect.inference.checks.problems import Problem
    from ptaselect.study.study_file import Study, read_study

__version__ = "1.1.0"
__all__ = [
    "Array",
    "Combination",
    "ComparedMethod",
    "Comparison",
    "DataSetValue",
    "Fit",
    "FittedPulsar",
    "Forecast",
    "ForecastPulsar",
    "ForecastSource",
    "ForecastYear",
    "InputError",
    "InputWarning",
    "Interval",
    "MeasuredPulsar",
    "MeasuredSource",
    "MeasuredSubset",
    "Measurement",
    "NullCheck",
    "OtherPulsar",
    "Problem",
    "PulsarSummary",
    "RankedArray",
    "RankedPulsar",
    "RankedSource",
    "Reach",
    "Scan",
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
        "api": "load inspect rank forecast fit measure compare",
        "analysis.array": "Array",
        "analysis.inspection": "PulsarSummary",
        "analysis.ranked": "RankedArray RankedPulsar RankedSource OtherPulsar",
        "analysis.forecast": "Forecast ForecastPulsar",
        "analysis.comparison": "Comparison ComparedMethod",
        "analysis.combination": "Combination DataSetValue",
        "analysis.heard": "MeasuredSource Scan",
        "analysis.reach": "ForecastSource Reach",
        "analysis.null_check": "NullCheck",
        "analysis.outlook": "ForecastYear",
        "analysis.fitted": "Fit FittedPulsar Interval",
        "analysis.measured": "Measurement MeasuredPulsar MeasuredSubset",
        "inference.checks.problems": "Problem",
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
