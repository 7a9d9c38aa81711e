"""The arguments that travel together, each group checked once at the API's edge."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from ptaselect.api import checks
from ptaselect.api.arrays import File, Headings, paths
from ptaselect.errors import InputError
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.spectra import COMMON_FREQUENCIES, FIDUCIAL_BACKGROUND, PowerLaw
from ptaselect.ranking.problem import Request
from ptaselect.readers.tables.costs import input_tables, read_costs


@dataclass(frozen=True)
class Background:
    """What the user says of the background."""

    stated: dict[str, float]  #: by field of `PowerLaw`
    n_frequencies: int

    @classmethod
    def of(cls, log10_amplitude: float | None, gamma: float | None, harmonics: int | None) -> Self:
        stated = {}
        if log10_amplitude is not None:
            remedy = "for a strain of 3e-15, give -14.52"
            stated["log10_A"] = checks.number("--log10-amplitude", log10_amplitude, -20, -10, remedy)
        if gamma is not None:
            remedy = "give the slope of the residuals' power, 4.33 for binaries"
            stated["gamma"] = checks.number("--gamma", gamma, 0, 10, remedy)
        count = COMMON_FREQUENCIES if harmonics is None else harmonics
        return cls(stated, checks.whole_number("--harmonics", count, 1, 100))

    def over(self, default: PowerLaw = FIDUCIAL_BACKGROUND) -> PowerLaw:
        """`default`, except where the user says otherwise."""
        return replace(default, **self.stated)


@dataclass(frozen=True)
class Limits:
    """Where a ranking stops, and which pulsars it must take or leave."""

    size: int | None
    target: float | None
    budget: float | None
    cost_column: str | None
    costs: File | None
    start: checks.Names
    exclude: checks.Names

    def __post_init__(self) -> None:
        if self.size is not None:
            checks.whole_number("--size", self.size, 1)
        if self.target is not None:
            checks.number("--target", self.target, 1e-6, 1, "for 95%, give 0.95")
        if self.budget is not None:
            checks.number("--budget", self.budget, 0, 1e300, "give a total cost")
        else:
            checks.unused("without --budget", cost_column=self.cost_column, costs=self.costs)

    def on(
        self, pulsars: Sequence[Pulsar], inputs: Sequence[object], headings: Headings
    ) -> tuple[list[Pulsar], Request]:
        """The pulsars that are not excluded, and the request that keeps these limits among them."""
        kept, first = checks.start_and_exclude(pulsars, self.start, self.exclude)
        size = self.size and checks.fitted_size(int(self.size), first, len(kept))
        costs = None if self.budget is None else self._costs(kept, inputs, headings)
        return kept, Request(size, self.target, first, budget=self.budget, costs=costs)

    def _costs(
        self, pulsars: Sequence[Pulsar], inputs: Sequence[object], headings: Headings
    ) -> tuple[float, ...]:
        if self.cost_column is None and self.costs is None:
            return tuple(pulsar.n_toas for pulsar in pulsars)
        tables = input_tables(inputs, headings) if self.costs is None else paths(self.costs, "--costs")
        if not tables:
            raise InputError(
                "--cost-column: no input is a table; give a table of names and costs with --costs"
            )
        column = "cost" if self.cost_column is None else self.cost_column
        return read_costs(tables, column, [pulsar.name for pulsar in pulsars], headings)
