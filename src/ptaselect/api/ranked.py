"""Rankings, as `rank` and `compare` return them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class RankedPulsar:
    """One step of a ranking."""

    name: str
    n_toas: int
    score: float  #: the method's own score
    fraction: float  #: the share of the whole array's figure of merit in this pulsar and those before it
    cost: float | None = None  #: under a budget, the pulsar's own cost
    probability: float | None = None  #: with a posterior, the share of draws that select it
    probability_error: float | None = None
    releases: tuple[str, ...] | None = None  #: in a combination, those whose data this step takes
    release: str | None = None  #: in a ranking of data sets, the only one of them

    @property
    def label(self) -> str:
        """The name, or PULSAR:RELEASE for a data set."""
        return f"{self.name}:{self.release}" if self.release else self.name


@dataclass(frozen=True)
class OtherPulsar:
    """A pulsar outside the subset that a posterior's draws agree on."""

    name: str
    n_toas: int
    probability: float  #: the share of draws that select it
    probability_error: float


@dataclass(frozen=True)
class RankedArray:
    """A ranking. The whole array is the inputs less the excluded pulsars."""

    method: str
    score_name: str  #: what `score` is
    merit_name: str  #: what `fraction` is a share of
    array_size: int  #: pulsars in the whole array, or data sets if those are ranked
    array_toas: int
    pulsars: tuple[RankedPulsar, ...]  #: best first
    draws: int | None = None  #: with a posterior, how many samples were ranked
    others: tuple[OtherPulsar, ...] | None = None  #: with a posterior, the rest of the array
    red_noise: str = "intrinsic"  #: how the pulsars' own red noise was found: "fit", "total" or "intrinsic"

    @property
    def names(self) -> list[str]:
        """The pulsars' names, or the data sets' labels, best first."""
        return [pulsar.label for pulsar in self.pulsars]

    def plot(self) -> "Figure":
        """A Matplotlib figure of how the shares of the merit and of the TOAs grow."""
        from ptaselect.plots.ranking import ranking_figure

        fraction = np.array([pulsar.fraction for pulsar in self.pulsars])
        toa_share = np.cumsum([pulsar.n_toas for pulsar in self.pulsars]) / self.array_toas
        names, releases = [p.name for p in self.pulsars], [p.release for p in self.pulsars if p.release]
        return ranking_figure(
            self.method, names, fraction, toa_share, self.merit_name, self.array_size, releases
        )


@dataclass(frozen=True)
class ComparedMethod:
    """A method's order, and each figure for its first 1, 2, ... pulsars."""

    method: str
    names: tuple[str, ...]
    ln_ratio_curn: tuple[float, ...]
    ln_ratio_systematics: tuple[float, ...]
    snr_b: tuple[float, ...]
    cgw_share: tuple[float, ...]  #: of the whole array's SNR², averaged from 1 to 100 nHz
    n_toas: tuple[int, ...]
