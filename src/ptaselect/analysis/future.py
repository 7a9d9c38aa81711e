"""An array as it will be: its data sets continued, and new pulsars timed from now on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ptaselect.model.continuation import continued
from ptaselect.model.data_sets import data_sets, joined, label, rejoined
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import YEAR
from ptaselect.readers.names import canonical_name
from ptaselect.readers.tables.pulsars import TableRow

#: A data set has ended if its last TOA is this long before its own release's, or before the array's.
DROPPED, OUTDATED = 2 * YEAR, 5 * YEAR
#: A new pulsar needs more TOAs than this, or its timing fit leaves nothing.
FEWEST_TOAS = 8
#: The release of new pulsars, in a combination.
NEW = "candidates"


@dataclass(frozen=True, eq=False)
class Future:
    now: float  #: the array's last TOA, as an MJD in s
    ended: tuple[str, ...]  #: the labels of the data sets that are not continued
    rows: Sequence[TableRow]  #: of the new pulsars
    release: str  #: theirs

    @classmethod
    def of(cls, pulsars: Sequence[Pulsar], rows: Sequence[TableRow] = ()) -> "Future":
        ends = {part: float(part.toas.max()) for pulsar in pulsars for part in pulsar.parts or [pulsar]}
        latest = {part.release: end for part, end in sorted(ends.items(), key=lambda item: item[1])}
        now = max(latest.values())
        ended = (
            label(p) for p, end in ends.items() if end < max(latest[p.release] - DROPPED, now - OUTDATED)
        )
        return cls(now, tuple(ended), rows, NEW * any(latest))

    def end(self, years: float) -> float:
        return self.now + years * YEAR

    def array(self, pulsars: Sequence[Pulsar], years: float) -> Iterator[Pulsar]:
        """After this many more years. Data sets that stop a little before the array does are filled in."""
        if not years:
            yield from pulsars
            return
        new = {canonical_name(pulsar.name): pulsar for pulsar in self.newcomers(years)}
        for pulsar in pulsars:
            parts = [
                p if label(p) in self.ended else continued(p, self.end(years)) for p in data_sets(pulsar)
            ]
            another = new.pop(canonical_name(pulsar.name), None)
            yield joined([*parts, another]) if another else rejoined(pulsar, parts)
        yield from new.values()

    def newcomers(self, years: float) -> list[Pulsar]:
        """Those that have enough TOAs by then."""
        rows = (replace(row, span=years * YEAR) for row in self.rows)
        pulsars = (row.pulsar(self.now + row.span) for row in rows if row.n_toas > FEWEST_TOAS)
        return [replace(pulsar, release=self.release) for pulsar in pulsars]
