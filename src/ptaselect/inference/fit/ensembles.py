"""The model of a joint fit, and its likelihood at an ensemble of points for each pulsar and chain."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ptaselect.cores import Mapper
from ptaselect.inference.fit.projection import Projected
from ptaselect.inference.fit.proposal import Proposals
from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.model.compression import Basis
from ptaselect.model.spectra import variances
from ptaselect.model.units import Floats, Ints

CHAINS, ENSEMBLE = 8, 8
POINTS = CHAINS * ENSEMBLE
#: Of each process that is a pulsar's own.
OWN_PRIOR = Prior(log10_A=(-20.0, -11.0))


@dataclass(frozen=True, eq=False)
class Model:
    """An array's data, and the prior of its common process. Equal limits fix a parameter.

    A draw is (n_rows, 2): log10 A and γ of each pulsar's free processes, and last of the common process.
    """

    pulsars: Sequence[Projected]
    basis: Basis
    prior: Prior

    @cached_property
    def rows(self) -> list[slice]:
        """Where each pulsar's processes stand in a draw."""
        ends = np.cumsum([len(pulsar.processes) for pulsar in self.pulsars]).tolist()
        return list(map(slice, [0, *ends], ends))

    @property
    def positions(self) -> Floats:
        return np.array([pulsar.position for pulsar in self.pulsars])

    def without(self, index: int) -> "Model":
        return replace(self, pulsars=[*self.pulsars[:index], *self.pulsars[index + 1 :]])


class Ensembles:
    """For each pulsar and chain, the chain's own point and fresh ones from a proposal.

    At the correlation strength β, a common Fourier coefficient has the mean √(βφ) u, for an Earth term u, and
    the variance (1 − β/2) φ.
    """

    def __init__(self, model: Model, mapper: Mapper, beta: float = 0.0) -> None:
        from ptaselect.inference.fit import kernels  # only a fit pays for importing numba

        self._model, self._mapper, self._beta = model, mapper, beta
        self._condense, self._finish = kernels.condense, kernels.finish
        count, width = len(model.pulsars), 2 * model.basis.n_common
        self._rest = np.empty((count, (width + 1) * (width + 2) // 2, POINTS))
        self._red = np.empty((count, width, POINTS))
        self.earth = np.zeros((count, width, CHAINS))  #: u

    def renew(self, draws: Floats, proposals: Proposals, rng: np.random.Generator) -> None:
        """Join fresh points to each chain's draw, (n_rows, CHAINS, 2)."""
        pulsars, rows, width = self._model.pulsars, self._model.rows, self._red.shape[1]
        self.points = proposals.draw(POINTS, rng)  #: (n_rows − 1, POINTS, 2), one chain after another
        self.points[:, ::ENSEMBLE] = draws[:-1]
        self._log_density = np.add.reduceat(proposals.log_over_prior(self.points), [r.start for r in rows])

        def prepare(a: int) -> None:
            own = pulsars[a].variances(self.points[rows[a]].swapaxes(0, 1))
            self._condense(pulsars[a].bordered, own[:-width], self._rest[a])
            self._red[a] = own[-width:]

        self._mapper(prepare, range(len(rows)))

    def log_weights(self, common: Floats) -> Floats:
        """ln (L × prior / proposal), (n_pulsars, CHAINS, ENSEMBLE), at the common points (CHAINS, 2)."""
        own, means = self._common_columns(common)
        corners = self._mapper(
            lambda a: self._finish(self._rest[a], own[a], means[a])[-1].copy(), range(len(own))
        )
        return np.fmax(-np.array(corners) / 2 - self._log_density, -1e300).reshape(-1, CHAINS, ENSEMBLE)

    def coefficients(self, common: Floats, kept: Ints, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A draw of the red and common coefficients' sums at the points `kept` (n_pulsars, CHAINS).

        They come with their prior variances, both (n_pulsars, column, CHAINS).
        """
        own, means = self._common_columns(common)
        factors = self._mapper(
            lambda a: self._finish(self._rest[a], own[a], means[a])[:, kept[a]], range(len(own))
        )
        factor, width = np.stack(factors, axis=1), own.shape[1]
        drawn = factor[-width - 1 : -1] + rng.standard_normal((width, *kept.shape))
        for j in reversed(range(width)):  # solve with the transposed factor
            row = factor[j * (j + 1) // 2 :]
            drawn[j] /= row[j]
            drawn[:j] -= row[:j] * drawn[j]
        return drawn.swapaxes(0, 1), np.take_along_axis(own, kept[:, None], axis=2)

    def _common_columns(self, common: Floats) -> tuple[Floats, Floats]:
        shared = variances(self._model.basis.common, common).T
        own = self._red + np.repeat((1 - self._beta / 2) * shared, ENSEMBLE, axis=1)
        return own, np.repeat(np.sqrt(self._beta * shared) * self.earth, ENSEMBLE, axis=2)


def log_mean(log_values: Floats) -> Floats:
    """ln of the mean of exp(log_values) over the last axis."""
    top = log_values.max(axis=-1)
    return top + np.log(np.exp(log_values - top[..., None]).mean(axis=-1))
