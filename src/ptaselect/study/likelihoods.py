"""The likelihood of a batch's simulated data, by the implementation that the config names."""

from functools import cached_property

from ptaselect.inference.likelihood.hypotheses import LogLikelihood, Prior
from ptaselect.inference.likelihood.native import log_likelihood
from ptaselect.model.units import Floats, Ints
from ptaselect.store.pulsar_trees import split
from ptaselect.study.batch import Batch


class Likelihoods:
    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        #: (realization, pulsar, mode)
        self.coefficients: Floats = batch.rows("simulation", "coefficients")["coefficients"]

    def of(self, row: int, members: Ints, hypothesis: str) -> LogLikelihood:
        """The likelihood of a subset, in the batch's realization number `row`."""
        batch = self._batch
        if batch.parameters["likelihood"] == "native":
            return log_likelihood(batch.array.subset(members), self.coefficients[row, members], hypothesis)
        from ptaselect.inference.likelihood import enterprise

        pulsars, residuals = [batch.pulsars[a] for a in members], [self._residuals[a][row] for a in members]
        return enterprise.log_likelihood(pulsars, residuals, hypothesis, batch.array.frequencies)

    @cached_property
    def _residuals(self) -> list[Floats]:
        joined = self._batch.rows("simulation", "residuals")["residuals"]
        return split(joined, [pulsar.n_toas for pulsar in self._batch.pulsars])


def prior_of(batch: Batch) -> Prior:
    return Prior(**{name: tuple(limits) for name, limits in batch.parameters["prior"].items()})
