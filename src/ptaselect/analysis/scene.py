"""The array that one question is about: what was read, less what is excluded, and perhaps continued."""

import logging
from collections.abc import Iterator, Sequence

from ptaselect.analysis.future import Future
from ptaselect.analysis.noise import Noise, NoiseChoice, check_same_data
from ptaselect.errors import InputError, listing, warn
from ptaselect.inference.checks.outcomes import at_edges
from ptaselect.model.data_sets import data_sets, label
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import DAY
from ptaselect.options import Given, paths
from ptaselect.ranking.problem import Candidates
from ptaselect.readers.bad_data import problems_of, report, sound
from ptaselect.readers.loaded import Loaded
from ptaselect.readers.lookup import find, find_data_sets, without
from ptaselect.readers.names import canonical_name
from ptaselect.readers.options import ReadOptions
from ptaselect.readers.tables.pulsars import read_new_pulsars

logger = logging.getLogger("ptaselect")


class Scene:
    def __init__(
        self,
        loaded: Sequence[Loaded],
        inputs: Sequence[object],
        reading: ReadOptions,
        choice: NoiseChoice,
        given: Given,
        is_shown: bool = False,
    ) -> None:
        """An array that `is_shown`, and not asked about, may have only pulsars that cannot be saved."""
        self.loaded = {each.pulsar.name: each for each in loaded}
        self.inputs, self.reading, self.choice, self.years = (
            inputs,
            reading,
            choice,
            given.get("years") or 0.0,
        )
        self.everyone = [each.pulsar for each in loaded]  #: as read
        tables = paths(given.get("candidates"), "--candidates")
        rows = [row for path in tables for row in read_new_pulsars(path, reading.headings)]
        known = {canonical_name(pulsar.name) for pulsar in self.everyone}
        new = [row for row in rows if canonical_name(row.name) not in known]
        if len(new) < len(rows) and not reading.combine:
            names = listing((row.name for row in rows if row not in new), 3)
            warn(f"--candidates: passed over {names}, as the inputs have them; --combine joins the two")
            rows = new
        self.named, self.excluded = without(self.everyone, new, given["exclude"], "--exclude")
        self.problems = problems_of(self.named, loaded)
        self.present = sound(self.named, self.problems, choice.settings.bad_data, needed=not is_shown)
        gone = set(map(canonical_name, self.excluded))
        self.future = Future.of(self.present, [row for row in rows if canonical_name(row.name) not in gone])
        self.pulsars = list(self.ahead(self.present))  #: at the horizon, with the noise as read
        if self.years:
            self._describe()

    def choice_for(self, pulsars: Sequence[Pulsar]) -> NoiseChoice:
        """For these pulsars of the inputs. A fit that was made from other data is refused."""
        if self.choice.fit:
            check_same_data(self.choice.fit, self.choice.source, pulsars, self.everyone)
        return self.choice

    def noise(self, total_only: bool = False) -> Noise:
        """Today's, after one line that says how it was found."""
        noise = self.choice_for(self.present).noise_of(self.present, total_only)
        logger.info(noise.reason)
        report(list(at_edges(noise.fit)) if noise.fit else [])
        return noise

    def candidates(self, noise: Noise) -> Candidates:
        """The pulsars to choose from, at the horizon."""
        own = list(self.ahead(noise.own))
        totals = own if noise.totals is noise.own else list(self.ahead(noise.totals))
        return Candidates(own, n_frequencies=self.choice.settings.n_common, totals=totals, draws=noise.draws)

    def ahead(self, pulsars: Sequence[Pulsar], years: float | None = None) -> Iterator[Pulsar]:
        """The `present` pulsars with any noise, and then the new ones, at the horizon or after `years`."""
        return self.future.array(pulsars, self.years if years is None else years)

    def places(self, names: Sequence[str] | None, option: str) -> tuple[int, ...]:
        """Where these stand among `pulsars`."""
        for name in names or ():
            if canonical_name(name).casefold() in {canonical_name(each).casefold() for each in self.excluded}:
                raise InputError(f"{option}: {name} is also in --exclude; name it in only one")
            for problem in self.problems:
                is_gone = all(pulsar.name != problem.pulsar for pulsar in self.present)
                if is_gone and canonical_name(name) == canonical_name(problem.pulsar):
                    raise InputError(f"{option}: {problem}; name others, or add --bad-data keep")
            if self.reading.combine and ":" in name:
                raise InputError(
                    f"{option}: {name} is a data set; name pulsars, or --exclude the other data sets"
                )
        return tuple(find(self.pulsars, names or [], option))

    def all_but(self, names: Sequence[str]) -> list[str]:
        """What to exclude, so that these pulsars or data sets are left."""
        parts = [part for pulsar in self.pulsars for part in data_sets(pulsar)]
        taken = [
            parts[index]
            for index in (find_data_sets if self.reading.combine else find)(parts, names, "--pulsars")
        ]
        kept = {part.name for part in taken}
        return list(dict.fromkeys(label(p) if p.name in kept else p.name for p in parts if p not in taken))

    def _describe(self) -> None:
        future, count = self.future, len(self.future.newcomers(self.years))
        if count < len(future.rows):
            warn(
                f"--candidates: {len(future.rows) - count} pulsars would have too few TOAs, and were left out"
            )
        logger.info(
            f"Looking {self.years:g} years ahead, to MJD {future.end(self.years) / DAY:.0f}"
            + f", with {count:,} new pulsars" * bool(count)
        )
        if future.ended:
            warn(f"data sets that ended long ago were not continued: {listing(future.ended, 20)}")
