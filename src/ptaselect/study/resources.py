"""The memory and time that a job asks a scheduler for.

The rates are rounded up from the use that jobs log. Those of the paper's own packages come from small arrays.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ptaselect.inference.fit.draws import DRAWS, MOST_ENTRIES
from ptaselect.model.pulsar import Pulsar
from ptaselect.ranking.registry import METHODS
from ptaselect.study.config import Config

#: Python with its compiled kernels, and the two Snakemake processes that start it on a node.
BASE_MB = 1000
#: For a cold file system, and for compiling the kernels.
BASE_MINUTES = 10
#: How much slower a busy node may be.
SLOWNESS = 4
#: Many partitions refuse more.
MOST_MINUTES = 24 * 60
#: The order of the covariance of 25 pulsars at 14 frequencies, at which the rates were measured.
USUAL_ORDER = 700
#: The stages that work on real residuals.
MEASURING = ("fit", "order", "measurement")


@dataclass(frozen=True)
class Extent:
    """The size of a dataset."""

    n_pulsars: int = 0
    n_toas: int = 0
    alike: bool = False  #: white noise on shared epochs, where the native code needs no dense covariance

    @classmethod
    def of(cls, pulsars: Sequence[Pulsar]) -> "Extent":
        white = all(p.tabulated and not p.processes and p.ecorr is None for p in pulsars)
        alike = white and len({(p.n_toas, p.span) for p in pulsars}) == 1
        return cls(len(pulsars), sum(p.n_toas for p in pulsars), alike)


def memory_mb(stage: str, parameters: Config, count: int, extent: Extent, attempt: int) -> int:
    """For a batch of `count` realizations. Each retry doubles it."""
    used = 4e-3 * extent.n_toas
    if stage == "simulation" or parameters.get("likelihood") == "enterprise":
        used += 4 * 8e-6 * extent.n_toas * count
    if parameters.get("simulator") == "libstempo":
        used += 10 * extent.n_pulsars
    if "likelihood" in parameters:
        order = 2 * parameters["dataset"]["n_frequencies"] * max(_subset_sizes(parameters, extent))
        used += (1 if extent.alike and _is_native(parameters) else 16) * 8e-6 * order**2
    if stage in MEASURING:  # a covariance for each of the draws that a ranking averages over
        order = 2 * parameters["n_common"] * parameters.get("size", extent.n_pulsars)
        used += 3 * 8e-6 * max(min(DRAWS * order**2, MOST_ENTRIES), 4 * order**2)
    return 100 * math.ceil((BASE_MB + used) / 100) * 2 ** (attempt - 1)


def runtime_minutes(stage: str, parameters: Config, count: int, extent: Extent, attempt: int) -> int:
    """For a batch of `count` realizations. Each retry doubles it, up to a day."""
    seconds = 1e-4 * extent.n_toas + count * _seconds_each(stage, parameters, extent)
    return min(math.ceil(BASE_MINUTES + SLOWNESS * seconds / 60) * 2 ** (attempt - 1), MOST_MINUTES)


def _seconds_each(stage: str, parameters: Config, extent: Extent) -> float:
    if stage == "simulation":
        return (2e-6 if parameters["simulator"] == "native" else 5e-4) * extent.n_toas
    if stage == "ranking":
        per_pulsar = 1e-3 if METHODS[parameters["method"]].nested else 5e-2
        return per_pulsar * extent.n_pulsars * len(parameters["sizes"] or [None])
    if stage in MEASURING:
        return _measuring_seconds(stage, parameters, extent)
    if "likelihood" not in parameters:
        return 1e-6 * extent.n_toas
    return sum(_subset_seconds(parameters, size, extent) for size in _subset_sizes(parameters, extent))


def _measuring_seconds(stage: str, parameters: Config, extent: Extent) -> float:
    """Any of them may fit. The first may fit white noise, and the whole array is measured without each."""
    size = parameters.get("size", extent.n_pulsars)
    seconds = 0.5 * size * (1 + len(parameters["free"])) ** 3
    if stage == "fit":
        return seconds + 2e-3 * extent.n_toas
    dense = (2 * parameters["n_common"] * size / USUAL_ORDER) ** 3
    return seconds + dense * (20 if stage == "measurement" and "order" not in parameters else 5)


def _subset_seconds(parameters: Config, size: int, extent: Extent) -> float:
    dense = (2 * parameters["dataset"]["n_frequencies"] * size / USUAL_ORDER) ** 3
    call = 5e-4 + 5e-3 * dense if parameters["likelihood"] == "native" else 5e-4 * size + 5e-2 * dense
    statistic = parameters.get("statistic", "maximum_ratio")  # an estimate is a maximum too
    if statistic != "bayes_factor":
        return call * (20 if statistic == "maximum_ratio" else 2)
    if not _is_native(parameters):
        return call * 3e3 / parameters["tolerance"] ** 2
    return (0.1 + 5e-3 * size if extent.alike else 1 + 2 * dense) * max(1, 0.1 / parameters["tolerance"]) ** 2


def _subset_sizes(parameters: Config, extent: Extent) -> list[int]:
    return parameters.get("sizes") or [len(parameters.get("start", ())) or extent.n_pulsars]


def _is_native(parameters: Config) -> bool:
    return parameters["likelihood"] == parameters.get("integrator", "native") == "native"
