"""Simulated realizations of the bundled arrays, for the benchmarks of the likelihood and its integrals."""

from dataclasses import dataclass

from ptaselect.model.compression import CompressedArray, compress_residuals
from ptaselect.model.seeds import stream
from ptaselect.model.units import Floats, Ints
from ptaselect.paper.verdicts.measures import read_rows
from ptaselect.paper.verdicts.table import PAPER_VALUES
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import run
from ptaselect.readers.bundled import bundled_recipes
from ptaselect.readers.recipes import build
from ptaselect.simulation.injection import Injection
from ptaselect.simulation.native import simulate


@dataclass(frozen=True)
class Simulated:
    candidates: Candidates
    residuals: list[Floats]  #: per pulsar, (realization, TOA)
    coefficients: Floats  #: (realization, pulsar, mode)

    @property
    def array(self) -> CompressedArray:
        return self.candidates.compressed

    def best(self, method: str, size: int = 25) -> Ints:
        return run(method, self.candidates, Request(size=size)).order


def simulated(dataset: str, realizations: int, **changes: object) -> Simulated:
    candidates = Candidates(build(bundled_recipes()[dataset] | changes))
    rngs = [stream(0, "benchmark", dataset, k) for k in range(realizations)]
    residuals = simulate(candidates.pulsars, Injection(), rngs)
    return Simulated(
        candidates, residuals, compress_residuals(candidates.pulsars, candidates.compressed, residuals)
    )


def paper_value(name: str) -> float:
    """The paper's number for an id of comparison.csv."""
    return next(float(row["paper"]) for row in read_rows(PAPER_VALUES) if row["id"] == name)
