"""Where a ranking stops, what it must take, and what each choice costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias, get_args

from ptaselect.api import checks
from ptaselect.api.arrays import File, paths
from ptaselect.errors import InputError
from ptaselect.model.data_sets import data_sets
from ptaselect.model.pulsar import Pulsar
from ptaselect.ranking.problem import Request
from ptaselect.readers.combination.naming import plain_paths
from ptaselect.readers.options import ReadOptions
from ptaselect.readers.tables.costs import input_tables, read_costs

BudgetUnit: TypeAlias = Literal["toas", "data-sets"]
BUDGET_UNITS: tuple[str, ...] = get_args(BudgetUnit)


@dataclass(frozen=True)
class Limits:
    size: int | None
    target: float | None
    budget: float | None
    budget_unit: str | None
    cost_column: str | None
    costs: File | None

    def __post_init__(self) -> None:
        if self.size is not None:
            checks.whole_number("--size", self.size, 1)
        if self.target is not None:
            checks.number("--target", self.target, 1e-6, 1, "for 95%, give 0.95")
        if self.budget_unit not in (None, *BUDGET_UNITS):
            raise InputError(
                f"--budget-unit: {self.budget_unit!r} is unknown; use {' or '.join(BUDGET_UNITS)}"
            )
        if self.budget is None:
            checks.unused(
                "without --budget",
                budget_unit=self.budget_unit,
                cost_column=self.cost_column,
                costs=self.costs,
            )
            return
        checks.number("--budget", self.budget, 0, 1e300, "give a total cost")
        if self.budget_unit and self._has_table:
            raise InputError("--budget-unit: the table gives the costs; leave one of them out")

    @property
    def _has_table(self) -> bool:
        return self.cost_column is not None or self.costs is not None

    def request(
        self,
        choices: Sequence[Pulsar],
        start: tuple[int, ...],
        inputs: Sequence[object],
        options: ReadOptions,
    ) -> Request:
        """The request that keeps these limits among pulsars, or among data sets."""
        size = self.size and checks.fitted_size(int(self.size), start, len(choices))
        costs = None if self.budget is None else self._costs(choices, inputs, options)
        return Request(size, self.target, start, budget=self.budget, costs=costs)

    def _costs(
        self, choices: Sequence[Pulsar], inputs: Sequence[object], options: ReadOptions
    ) -> tuple[float, ...]:
        if not self._has_table:
            return tuple(len(data_sets(p)) if self.budget_unit == "data-sets" else p.n_toas for p in choices)
        given = plain_paths(inputs) if options.combine else inputs
        tables: list[Path] = (
            input_tables(given, options.headings) if self.costs is None else paths(self.costs, "--costs")
        )
        if not tables:
            raise InputError(
                "--cost-column: no input is a table; give a table of names and costs with --costs"
            )
        return read_costs(tables, self.cost_column or "cost", choices, options.headings)
