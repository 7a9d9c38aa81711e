"""The array that a call is about: what was read, less what is excluded, and perhaps continued."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

from ptaselect.api import checks
from ptaselect.api.arrays import File, Inputs, paths, read
from ptaselect.errors import InputError, listing
from ptaselect.inference.fit.own_noise import OwnNoise
from ptaselect.inference.forecast.future import Future
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import DAY
from ptaselect.readers.lookup import find, without
from ptaselect.readers.names import canonical_name
from ptaselect.readers.options import ReadOptions
from ptaselect.readers.tables.pulsars import read_new_pulsars

MOST_YEARS = 50

logger = logging.getLogger("ptaselect")


@dataclass(frozen=True)
class Horizon:
    """How far to look ahead, and which new pulsars are on offer."""

    years: float = 0.0
    table: File | None = None

    @classmethod
    def of(cls, years: float | None, candidates: File | None) -> Self:
        span = (
            0.0
            if years is None
            else checks.number("--years", years, 0, MOST_YEARS, "give how many to look ahead")
        )
        if candidates is not None and not span:
            raise InputError("--candidates: new pulsars have no data yet; add --years")
        return cls(span, candidates)


class Scene:
    def __init__(
        self, inputs: Inputs, options: ReadOptions, exclude: checks.Names, horizon: Horizon | None = None
    ) -> None:
        horizon = horizon or Horizon()
        self.years, self.loaded = horizon.years, {each.pulsar.name: each for each in read(inputs, options)}
        self.everyone = [each.pulsar for each in self.loaded.values()]  #: as read
        rows = [
            row
            for path in paths(horizon.table or (), "--candidates")
            for row in read_new_pulsars(path, options.headings)
        ]
        known = {canonical_name(pulsar.name) for pulsar in self.everyone}
        new = [row for row in rows if canonical_name(row.name) not in known]
        if len(new) < len(rows) and not options.combine:
            names = listing((row.name for row in rows if row not in new), 3)
            checks.warn(
                f"--candidates: passed over {names}, as the inputs have them; --combine joins the two"
            )
            rows = new
        self.present, self.excluded = without(self.everyone, new, checks.names(exclude), "--exclude")
        gone = set(map(canonical_name, self.excluded))
        self._future = Future.of(self.present, [row for row in rows if canonical_name(row.name) not in gone])
        self.pulsars = list(self.ahead(self.present))  #: at the horizon, with the noise as read
        if self.years:
            self._describe()

    def ahead(self, pulsars: Sequence[Pulsar], years: float | None = None) -> Iterator[Pulsar]:
        """The `present` pulsars with any noise, and then the new ones, at the horizon or after `years`."""
        return self._future.array(pulsars, self.years if years is None else years)

    def own_ahead(self, own: OwnNoise) -> OwnNoise:
        return replace(own, pulsars=list(self.ahead(own.pulsars)), totals=list(self.ahead(own.totals)))

    def end(self, years: float) -> float:
        """The MJD in s, this many years after the last TOA."""
        return self._future.end(years)

    def places(self, names: checks.Names, option: str) -> tuple[int, ...]:
        """Where these stand among `pulsars`."""
        for name in checks.names(names):
            if canonical_name(name).casefold() in {canonical_name(each).casefold() for each in self.excluded}:
                raise InputError(f"{option}: {name} is also in --exclude; name it in only one")
        return tuple(find(self.pulsars, checks.names(names), option))

    def _describe(self) -> None:
        future, count = self._future, len(self._future.newcomers(self.years))
        if count < len(future.rows):
            checks.warn(
                f"--candidates: {len(future.rows) - count} pulsars would have too few TOAs, and were left out"
            )
        logger.info(
            f"Looking {self.years:g} years ahead, to MJD {self.end(self.years) / DAY:.0f}"
            + f", with {count:,} new pulsars" * bool(count)
        )
        if future.ended:
            checks.warn(f"data sets that ended long ago were not continued: {listing(future.ended, 20)}")
