"""The memory and time that a job asks a scheduler for. Each job's log ends with what it used."""

import math
from dataclasses import dataclass

from ptaselect.study.config import Config


@dataclass(frozen=True)
class Extent:
    """The size of a dataset."""

    n_pulsars: int = 0
    n_toas: int = 0
    most_toas: int = 0  #: of one pulsar


def memory_mb(stage: str, parameters: Config, count: int, extent: Extent, attempt: int) -> int:
    return 1000 * attempt


def runtime_minutes(stage: str, parameters: Config, count: int, extent: Extent, attempt: int) -> int:
    return math.ceil(10 * attempt)
