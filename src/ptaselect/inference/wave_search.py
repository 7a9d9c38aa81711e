"""The Fe statistic of a continuous wave's Earth term (Babak & Sesana 2012; Ellis et al. 2012).

A wave from one direction at one frequency is a sum of four templates: F+ and F×, times a sine and a cosine.
With N their inner products with the data and M those with each other, 2Fe = Nᵀ M⁻¹ N. In noise alone it is χ²
with four degrees of freedom.

Each pulsar's templates and data are whitened with its CURN covariance, and rotated so that their first rows
hold the common process. Hellings-Downs correlations then touch only those rows, whose covariance is the K of
`fit.correlations`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from ptaselect.cores import Mapper, one_core
from ptaselect.inference.fit.correlations import Whitened, distinct_overlap
from ptaselect.model.compression import Basis, reduced
from ptaselect.model.continuous import antenna_patterns
from ptaselect.model.noise import InverseNoise
from ptaselect.model.pulsar import COMMON, NoiseProcess, Pulsar, positions_of
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import Floats

#: This share of M's trace is added to its diagonal, so that a template that no pulsar sees counts for nil.
RIDGE = 1e-11
#: So many simulations of the noise give the chance of a peak: by plain counting, if `ENOUGH` reach it.
SIMULATIONS, ENOUGH = 400, 40


@dataclass(frozen=True, eq=False)
class Waves:
    """An array's residuals, and its response to a sine and a cosine at each of some frequencies."""

    frequencies: Floats
    positions: Floats
    response: Floats  #: the W of `Whitened`
    templates: Floats  #: (n_pulsars, row, frequency, 2) in s⁻¹
    data: Floats  #: (n_pulsars, row)
    correlation: str = "hd"  #: of the common process, or "curn"

    @classmethod
    def of(
        cls,
        pulsars: Sequence[Pulsar],
        basis: Basis,
        background: PowerLaw,
        frequencies: Floats,
        mapper: Mapper = one_core,
    ) -> Self:
        """The pulsars have only their own noise."""
        common = NoiseProcess(COMMON, background, 0.0, basis.n_common, basis.span)
        columns, width = np.append(basis.common, frequencies), 2 * basis.n_common

        def triangle(pulsar: Pulsar) -> Floats:
            noise = InverseNoise(replace(pulsar, processes=(*pulsar.processes, common)))
            rows = reduced(noise, basis.origin, columns, residuals=pulsar.measured_residuals())
            return np.pad(rows, [(0, rows.shape[1] - len(rows)), (0, 0)])[:-1]

        upper = np.array(mapper(triangle, pulsars))
        response = np.sqrt(background.variances(basis.common))[:, None] * upper[:, :width, :width].mT
        templates = upper[..., width:-1].reshape(*upper.shape[:2], -1, 2)
        return cls(frequencies, positions_of(pulsars), response, templates, upper[..., -1])

    def snr(self, data: Floats) -> float:
        """The optimal statistic's, for Hellings-Downs correlations in these data."""
        return Whitened(self.response, data[:, : self._width]).snr(distinct_overlap(self.positions))

    def products(self, index: int) -> Floats:
        """The inner products of all pulsars' sines and cosines at one frequency, (n, 2, n, 2)."""
        count, (top, rest) = len(self.data), np.split(self.templates[:, :, index], [self._width], axis=1)
        weighted = (top.mT @ self._inverse.reshape(count, self._width, -1)).reshape(2 * count, count, -1)
        products = (weighted.swapaxes(0, 1) @ top).swapaxes(0, 1).reshape(count, 2, count, 2)
        products[np.arange(count), :, np.arange(count)] += rest.mT @ rest
        return products

    def filtered(self, data: Floats) -> Floats:
        """Their inner products with data (n_pulsars, row), as (frequency, n_pulsars, 2)."""
        weighted = data.copy()
        weighted[:, : self._width] = (self._inverse @ data[:, : self._width].ravel()).reshape(len(data), -1)
        flat = weighted[:, None] @ self.templates.reshape(*data.shape, -1)
        return flat.reshape(len(data), -1, 2).swapaxes(0, 1)

    def noise(self, rng: np.random.Generator) -> Floats:
        """Data without a wave."""
        data = rng.standard_normal(self.data.shape)
        data[:, : self._width] = (self._factor @ data[:, : self._width].ravel()).reshape(len(data), -1)
        return data

    @property
    def _width(self) -> int:
        return self.response.shape[1]

    @cached_property
    def _factor(self) -> Floats:
        """K's."""
        columns = self.response.mT.reshape(-1, self._width)
        overlap = distinct_overlap(self.positions, self.correlation).repeat(self._width, 0)
        return scipy.linalg.cholesky(
            np.eye(len(columns)) + columns @ columns.T * overlap.repeat(self._width, 1), lower=True
        )

    @cached_property
    def _inverse(self) -> Floats:
        lower = scipy.linalg.lapack.dpotri(self._factor, lower=True)[0]
        return lower + np.tril(lower, -1).T


class Trials:
    """The waves that a search tries. A trial's place is the index of its frequency, and of its direction."""

    def __init__(self, waves: Waves, directions: Floats) -> None:
        """`directions` are (k, 3) for all the frequencies alike, or (n_frequencies, k, 3)."""
        patterns, count = antenna_patterns(directions, waves.positions).mT, len(waves.positions)
        self.waves = waves
        self._patterns = np.broadcast_to(patterns, (len(waves.frequencies), *patterns.shape[-3:]))
        matrices = np.empty((*self._patterns.shape[:2], 4, 4))
        for index, own in enumerate(self._patterns):
            left = own.reshape(-1, count) @ waves.products(index).swapaxes(2, 3).reshape(count, -1)
            both = (left.reshape(len(own), 8, count) @ own.mT).reshape(-1, 4, 2, 2)
            matrices[index] = both.mT.reshape(-1, 4, 4)
        trace = np.einsum("...ii", matrices)[..., None, None]
        #: L⁻¹, where M = L Lᵀ
        self._whitening = np.linalg.inv(np.linalg.cholesky(matrices + (RIDGE * trace + 1e-100) * np.eye(4)))
        self.observed = self.two_fe(waves.data)

    def two_fe(self, data: Floats) -> Floats:
        """(n_frequencies, k)."""
        return np.sum(self._normals(data) ** 2, axis=-1)

    def best_fit(self, place: tuple[int, int]) -> tuple[float, Floats]:
        """The likeliest strain of a wave there, and the residuals without that wave."""
        amplitudes = self._amplitudes(place, self._normals(self.waves.data)[place])
        plus, cross = np.linalg.svd(amplitudes, compute_uv=False)  # h (1 + cos² ι) and 2 h |cos ι|, over 2πf
        strain = np.pi * self.waves.frequencies[place[0]] * (plus + np.sqrt(plus**2 - cross**2))
        return float(strain), self.waves.data - self._wave(place, amplitudes)

    def peak_p(self, peak: float, rng: np.random.Generator) -> float:
        """The chance that noise alone reaches `peak` in any of the trials, to about 15%.

        Where it rarely does, each simulation is made to reach it in one trial. The chance is then the sum of
        the trials' own, times the mean of 1 / (the number that reach it) (Owen, Maximov & Chertkov 2019).
        """
        shape, single = self._whitening.shape[:2], single_p(peak)
        reached, shares = 0, []
        for _ in range(SIMULATIONS):
            normals = self._normals(data := self.waves.noise(rng))
            reached += np.sum(normals**2, axis=-1).max() >= peak
            place = int(rng.integers(shape[0])), int(rng.integers(shape[1]))
            radius = np.sqrt(scipy.special.chdtri(4, max(single, 1e-300) * (1 - rng.random())))
            change = normals[place] * (radius / np.linalg.norm(normals[place]) - 1)
            values = self.two_fe(data + self._wave(place, self._amplitudes(place, change)))
            shares.append(1 / max(int(np.sum(values >= peak)), 1))
        return float(
            reached / SIMULATIONS if reached >= ENOUGH else min(np.prod(shape) * single * np.mean(shares), 1)
        )

    def _normals(self, data: Floats) -> Floats:
        """L⁻¹ N, (n_frequencies, k, 4)."""
        patterns = self._patterns.reshape(len(self._patterns), -1, len(data))
        products = (patterns @ self.waves.filtered(data)).reshape(*self._whitening.shape[:-1])
        return np.einsum("...ij,...j->...i", self._whitening, products)

    def _amplitudes(self, place: tuple[int, int], normals: Floats) -> Floats:
        """M⁻¹ N in s, by polarisation and by sine or cosine."""
        return (normals @ self._whitening[place]).reshape(2, 2)

    def _wave(self, place: tuple[int, int], amplitudes: Floats) -> Floats:
        return np.einsum(
            "arp,ap->ar", self.waves.templates[:, :, place[0]], self._patterns[place].T @ amplitudes
        )


def single_p(two_fe: float) -> float:
    """The chance that noise alone reaches this in one trial."""
    return float(scipy.special.chdtrc(4, two_fe))


def any_of(p: float, trials: int) -> float:
    """Šidák's chance that one of several trials is as rare. It is an upper limit if they are correlated."""
    return float(-scipy.special.expm1(scipy.special.xlog1py(trials, -p)))
