"""An array as it will be: its data sets continued, and new pulsars timed from now on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ptaselect.errors import InputError
from ptaselect.model.continuation import continued, continued_size
from ptaselect.model.data_sets import data_sets, joined, label, rejoined
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import YEAR
from ptaselect.readers.names import canonical_name
from ptaselect.readers.releases.observations import MAX_DESIGN_ENTRIES
from ptaselect.readers.tables.pulsars import MAX_TOAS, TableRow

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
        self._check_size(pulsars, years)
        new = {canonical_name(pulsar.name): pulsar for pulsar in self.newcomers(years)}
        for pulsar in pulsars:
            parts = [
                p if label(p) in self.ended else continued(p, self.end(years)) for p in data_sets(pulsar)
            ]
            another = new.pop(canonical_name(pulsar.name), None)
            yield joined([*parts, another]) if another else rejoined(pulsar, parts)
        yield from new.values()

    def _check_size(self, pulsars: Sequence[Pulsar], years: float) -> None:
        """Hold the array to the limits of one that is read, before any of it is made."""
        parts = [part for pulsar in pulsars for part in data_sets(pulsar)]
        sizes = [
            (label(p), *continued_size(p, self.end(years) * (label(p) not in self.ended))) for p in parts
        ]
        for row in self.rows:
            n_columns = 0 if row.red is None else 2 * row.red_frequencies
            sizes.append((row.name, replace(row, span=years * YEAR).n_toas, 0, n_columns))
        remedy = "give fewer years, or check the cadences"
        if (total := sum(size[1] for size in sizes)) > MAX_TOAS:
            raise InputError(
                f"--years: the array would hold {total:,} TOAs, above the limit of {MAX_TOAS:,}; {remedy}"
            )
        for name, n_toas, n_parameters, n_columns in sizes:
            if (columns := max(n_parameters, n_columns)) * max(n_toas, columns) > MAX_DESIGN_ENTRIES:
                raise InputError(
                    f"--years: {name} would have {n_toas:,} TOAs and {columns:,} columns of timing model or "
                    f"noise, above the limit of {MAX_DESIGN_ENTRIES:,} entries; {remedy}"
                )

    def newcomers(self, years: float) -> list[Pulsar]:
        """Those that have enough TOAs by then."""
        rows = (replace(row, span=years * YEAR) for row in self.rows)
        pulsars = (row.pulsar(self.now + row.span) for row in rows if row.n_toas > FEWEST_TOAS)
        return [replace(pulsar, release=self.release) for pulsar in pulsars]
