"""The Fe statistic of a continuous wave's Earth term (Babak & Sesana 2012; Ellis et al. 2012).

A wave from one direction at one frequency is a sum of four templates: F+ and F×, times a sine and a cosine.
With N their inner products with the data and M those with each other, 2Fe = Nᵀ M⁻¹ N. In noise alone it is χ²
with four degrees of freedom.

Each pulsar's templates and data are whitened with its CURN covariance, and rotated so that their first rows
hold the common process. Hellings-Downs correlations then touch only those rows, whose covariance is the K of
`fit.correlations`.
"""

from collections.abc import Iterator, Sequence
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
        """Their inner products with data (n_pulsars, row, set), as (frequency, n_pulsars × 2, set)."""
        flat = self.templates.reshape(*data.shape[:2], -1).mT @ self._mixed(self._inverse, data)
        return (
            flat.reshape(len(data), -1, 2, data.shape[2])
            .swapaxes(0, 1)
            .reshape(-1, 2 * len(data), data.shape[2])
        )

    def noise(self, count: int, rng: np.random.Generator) -> Floats:
        """So many sets of data without a wave."""
        return self._mixed(self._factor, rng.standard_normal((*self.data.shape, count)))

    def _mixed(self, matrix: Floats, data: Floats) -> Floats:
        top, rest = np.split(data, [self._width], axis=1)
        return np.concatenate([(matrix @ top.reshape(len(matrix), -1)).reshape(top.shape), rest], axis=1)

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
        self._filtered = waves.filtered(waves.data[..., None])
        self.observed = np.array(list(self.two_fe(self._filtered)))[..., 0]  #: 2Fe, (n_frequencies, k)

    def two_fe(self, filtered: Floats) -> Iterator[Floats]:
        """At one frequency after another, (k, set), from `Waves.filtered`."""
        for patterns, whitening, products in zip(self._patterns, self._whitening, filtered, strict=True):
            seen = patterns.reshape(-1, patterns.shape[-1]) @ products.reshape(patterns.shape[-1], -1)
            normals = whitening @ seen.reshape(len(patterns), 4, -1)
            yield np.einsum("kis,kis->ks", normals, normals)

    def best_fit(self, place: tuple[int, int]) -> tuple[float, Floats]:
        """The likeliest strain of a wave there, and the residuals without that wave."""
        amplitudes = self._amplitudes(place, self._normals(place, self._filtered[..., 0]))
        plus, cross = np.linalg.svd(amplitudes, compute_uv=False)  # h (1 + cos² ι) and 2 h |cos ι|, over 2πf
        strain = np.pi * self.waves.frequencies[place[0]] * (plus + np.sqrt(plus**2 - cross**2))
        return float(strain), self.waves.data - self._wave(place, amplitudes)

    def without_each(self, place: tuple[int, int]) -> Floats:
        """2Fe if each pulsar in turn has no say, as it may have a sinusoid of its own at that frequency."""
        products, seen = self.waves.products(place[0]), self._filtered[place[0]].reshape(-1, 2)
        rows = np.einsum("ia,apbq->bipq", self._patterns[place], products).reshape(-1, 4, 2)
        taken = (rows := self._whitening[place] @ rows) @ np.linalg.pinv(np.einsum("apaq->apq", products))
        normals = self._normals(place, self._filtered[..., 0]) - np.einsum("aip,ap->ai", taken, seen)
        inverse = np.linalg.inv((1 + np.sqrt(RIDGE)) * np.eye(4) - taken @ rows.mT)
        return np.einsum("ai,aij,aj->a", normals, inverse, normals)

    def peak_p(self, peak: float, rng: np.random.Generator) -> float:
        """The chance that noise alone reaches `peak` in any of the trials, to about 15%.

        Where it rarely does, each simulation is made to reach it in one trial. The chance is then the sum of
        the trials' own, times the mean of 1 / (the number that reach it) (Owen, Maximov & Chertkov 2019).
        """
        shape, single = self.observed.shape, single_p(peak)
        filtered = self.waves.filtered(data := self.waves.noise(SIMULATIONS, rng))

        def reaching(filtered: Floats) -> np.ndarray:
            return np.sum(
                [np.count_nonzero(values >= peak, axis=0) for values in self.two_fe(filtered)], axis=0
            )

        bound = self.observed.size * single
        if bound > ENOUGH / SIMULATIONS and (reached := np.count_nonzero(reaching(filtered))) >= ENOUGH:
            return float(reached / SIMULATIONS)
        for index in range(SIMULATIONS):
            place = int(rng.integers(shape[0])), int(rng.integers(shape[1]))
            normals = self._normals(place, filtered[..., index])
            radius = np.sqrt(scipy.special.chdtri(4, max(single, 1e-300) * (1 - rng.random())))
            change = normals * (radius / np.linalg.norm(normals) - 1)
            data[..., index] += self._wave(place, self._amplitudes(place, change))
        return float(min(bound * np.mean(1 / np.maximum(reaching(self.waves.filtered(data)), 1)), 1))

    def _normals(self, place: tuple[int, int], filtered: Floats) -> Floats:
        """L⁻¹ N of one set of data."""
        return self._whitening[place] @ (self._patterns[place] @ filtered[place[0]].reshape(-1, 2)).ravel()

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
