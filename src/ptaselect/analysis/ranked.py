"""What `rank` returns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ptaselect.analysis.records import Block, Record, Table, significant
from ptaselect.errors import listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Every column that a ranking can have, and how a person reads it.
_COLUMNS: dict[str, Callable[[Any], str]] = {
    **dict.fromkeys(("rank", "name", "release", "releases", "n_toas"), str),
    "score": significant,
    "fraction": "{:.4f}".format,
    "cost": "{:.10g}".format,
    **dict.fromkeys(("probability", "probability_error"), "{:.3f}".format),
}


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
class RankedSource:
    """One row of a table of sources, and its own best pulsars."""

    name: str
    ra_deg: float
    dec_deg: float
    frequency: float  #: in Hz
    pulsars: tuple[str, ...]  #: best first, up to the size or the target; by default to 95% of its ρ²
    shares: tuple[float, ...]  #: each one's share of its ρ²
    kept: float | None  #: the share that the ranking's subset holds; None in a ranking of data sets


@dataclass(frozen=True, repr=False)
class RankedArray(Record):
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
    sources: tuple[RankedSource, ...] | None = (
        None  #: of a table; `pulsars` is then the set that serves them all
    )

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

    def _rows(self) -> Table:
        """Pulsars outside the subset have no rank or score."""
        entries = [{"rank": place, **vars(pulsar)} for place, pulsar in enumerate(self.pulsars, 1)]
        for entry in entries:
            entry["releases"] = None if entry["release"] else " ".join(entry["releases"] or ()) or None
        entries += map(vars, self.others or ())
        columns = [column for column in _COLUMNS if entries[0][column] is not None]
        left = [index for index, name in enumerate(columns) if name.startswith(("name", "release"))]
        return Table(columns, [[entry.get(column) for column in columns] for entry in entries], left)

    def _blocks(self) -> list[Block]:
        table = self._rows()
        rows = (zip(table.header, row, strict=True) for row in table.rows)
        table = replace(table, rows=[["-" if v is None else _COLUMNS[k](v) for k, v in row] for row in rows])
        if not self.sources:
            return [table]
        own = [
            (
                each.name,
                f"{each.frequency * 1e9:.3g}",
                "-" if each.kept is None else f"{each.kept:.3f}",
                f"{sum(each.shares):.3f}",
                listing(each.pulsars, 5),
            )
            for each in self.sources
        ]
        header = ("source", "nHz", "kept by the set below", "by its own", "its own pulsars")
        return [Table(header, own, (0, 4)), f"The set that serves all {len(own)} sources", table]

    def _verdict(self) -> str:
        toa_share = sum(pulsar.n_toas for pulsar in self.pulsars) / self.array_toas
        noun = "data sets" if self.pulsars[0].release else "pulsars"
        costs = [pulsar.cost for pulsar in self.pulsars if pulsar.cost is not None]
        return (
            f"{len(self.pulsars)} of {self.array_size} {noun}: {self.pulsars[-1].fraction:.1%} of the "
            f"{self.merit_name}, with {toa_share:.1%} of the TOAs."
            + (f" Cost: {sum(costs):,.10g}." if costs else "")
            + ("" if self.score_name == self.merit_name else f" Score: {self.score_name}.")
            + (f" Scores are at the median of {self.draws} draws." if self.draws else "")
        )
