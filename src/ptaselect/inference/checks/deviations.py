"""How far each TOA and each epoch lies from what all the pulsar's other TOAs predict.

With C the covariance and the timing model marginalised, a shape s, which is 1 on a TOA or on an epoch, has
z = sᵀ C⁻¹ r / √(sᵀ C⁻¹ s). If C is right, z is a unit normal.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from ptaselect.inference.fit.white import unit_laws
from ptaselect.model.epochs import epochs_of
from ptaselect.model.noise import InverseNoise
from ptaselect.model.projection import span_of
from ptaselect.model.pulsar import INTRINSIC_FREQUENCIES, NoiseProcess, Pulsar
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import Floats, Ints

#: A shape says nothing if the fit absorbs all but this share of it.
LEAST_SHARE = 1e-6
#: Steps in the sizes of the power laws. z hardly depends on their last digits.
STEPS = 20


@dataclass(frozen=True, eq=False)
class Shapes:
    """Each TOA, and then each epoch of several TOAs of one backend."""

    members: Any  #: sparse (n_measurements, n_shapes)
    backends: list[str]
    group: Ints  #: (n_shapes,) twice the backend's index, plus 1 for an epoch

    @classmethod
    def of(cls, pulsar: Pulsar) -> "Shapes":
        names, backend = np.unique(pulsar.backend_of_each(), return_inverse=True)
        rows, columns, groups = [np.arange(pulsar.n_toas)], [np.arange(pulsar.n_toas)], [2 * backend]
        for index in range(len(names)):
            own = np.flatnonzero(backend == index)
            epoch = epochs_of(pulsar.toas[own])
            shared = np.bincount(epoch)[epoch] > 1
            distinct, numbers = np.unique(epoch[shared], return_inverse=True)
            rows.append(own[shared])
            columns.append(sum(map(len, groups)) + numbers)
            groups.append(np.full(len(distinct), 2 * index + 1))
        row, column, group = map(np.concatenate, (rows, columns, groups))
        size = pulsar.n_measurements, len(group)
        return cls(scipy.sparse.csc_array((np.ones(len(row)), (row, column)), size), names.tolist(), group)

    def rows(self, chosen: Collection[int]) -> Ints:
        """The TOAs of these shapes."""
        return np.unique(self.members[:, list(chosen)].indices)


class Deviations:
    """Under the pulsar's noise, but with the spectrum of red noise fitted without the TOAs `suspect`.

    That spectrum is a sum of power laws, as it holds the background too. So is that of the processes `free`.
    """

    def __init__(self, pulsar: Pulsar, shapes: Shapes, suspect: Ints, free: Collection[str] = ()) -> None:
        counts = [p.n_frequencies for p in pulsar.processes if p.name == "red" and not p.multiples]
        red = NoiseProcess("red", PowerLaw(0, 0), n_frequencies=max([INTRINSIC_FREQUENCIES, *counts]))
        varied = [red, *(p for p in pulsar.processes if p.name in free)]
        fixed = tuple(p for p in pulsar.processes if p.name not in ("red", *free))
        noise, count = InverseNoise(replace(pulsar, processes=fixed)), pulsar.n_measurements
        self._project, self._members = noise.project, shapes.members
        columns = sound = noise.filter(
            np.column_stack([*map(pulsar.unit_basis, varied), pulsar.measured_residuals()])
        )
        if len(suspect):
            errors = np.sqrt(pulsar.white_variance[suspect])
            suspects = span_of(noise.filter(self._members[:, suspect].toarray() * errors))
            sound = columns - suspects @ (suspects.T @ columns)
        laws = scipy.linalg.block_diag(*(unit_laws(pulsar.frequencies(p)) for p in varied))
        variances, power = _spectra(sound.T @ sound, laws)
        #: Of the sine and cosine at each frequency of red noise, in Hz: χ² with two degrees of freedom.
        self.frequencies, self.power = pulsar.frequencies(red), power[: red.n_frequencies]
        basis, data, scale = columns[:, :-1], columns[:, -1:], np.sqrt(variances)
        factor = np.linalg.cholesky(_regularised(basis.T @ basis, scale))
        fitted = basis @ scipy.linalg.solve_triangular(factor, np.diag(scale), lower=True).T
        left = data - fitted @ (fitted.T @ data)
        self._pull = self._members.T @ self._project.transposed(left[:count])[:, 0]
        # C⁻¹ = Qᵀ (I − G Gᵀ) Q, and this is Sᵀ Qᵀ G for all shapes S.
        absorbed = np.hstack([noise.absorbed(), fitted[:count]])
        self._fitted = self._members.T @ self._project.transposed(absorbed)
        self._white, seen = self._project.squared_norms(self._members)
        self._information = seen - np.einsum("ij,ij->i", self._fitted, self._fitted)

    def standardised(self, without: Collection[int] = ()) -> tuple[Floats, Floats]:
        """z, and the share of each shape that the fit leaves, once the shapes `without` have free offsets."""
        search = _Search(self)
        for shape in without:
            if search.share[shape]:
                search.free(shape)
        return search.z, search.share

    def outliers(self, limits: Floats, most: int) -> tuple[Ints, Floats, Floats]:
        """The shapes whose |z| is above their limit, with their z and their offsets in s.

        The worst gets a free offset before the next is sought, since it drags its neighbours along.
        """
        search = _Search(self)
        while len(search.freed) < most and (excess := abs(search.z) / limits).max() > 1:
            search.free(int(np.argmax(excess)))
        freed = np.array(search.freed, int)
        inverse = np.linalg.inv(
            np.array([step[freed] for step in search.steps]).reshape(len(freed), len(freed))
        )
        offsets = inverse @ search.sizes
        z = offsets / np.linalg.norm(inverse, axis=1)
        confirmed = abs(z) > limits[freed]  # else it was only dragged along
        return freed[confirmed], z[confirmed], offsets[confirmed]

    def _column(self, shape: int) -> Floats:
        """Sᵀ C⁻¹ s."""
        white = self._project.transposed(self._project(self._members[:, [shape]].toarray()))[:, 0]
        return self._members.T @ white - self._fitted @ self._fitted[shape]


class _Search:
    """Frees the offsets of shapes one by one. Each is a step of Cholesky's factorisation of Sᵀ C⁻¹ S."""

    def __init__(self, start: Deviations) -> None:
        self._start, self._pull, self._information = start, start._pull.copy(), start._information.copy()
        self.freed: list[int] = []
        self.steps: list[Floats] = []
        self.sizes: list[float] = []

    @property
    def share(self) -> Floats:
        share = self._information / self._start._white
        return np.where(share > LEAST_SHARE, share, 0)

    @property
    def z(self) -> Floats:
        return self._pull / np.sqrt(np.where(self.share, self._information, np.inf))

    def free(self, shape: int) -> None:
        column = self._start._column(shape) - sum(step * step[shape] for step in self.steps)
        root = np.sqrt(self._information[shape])
        self.freed.append(shape)
        self.steps.append(column / root)
        self.sizes.append(self._pull[shape] / root)
        self._pull -= self.steps[-1] * self.sizes[-1]
        self._information -= self.steps[-1] ** 2
        self._information[shape] = 0


def _regularised(gram: Floats, scale: Floats) -> Floats:
    """I + AᵀA for scaled columns A. The small ridge outweighs rounding errors."""
    matrix = gram * np.outer(scale, scale)
    matrix[np.diag_indices_from(matrix)] = 1 + np.diag(matrix) * (1 + 1e-12)
    return matrix


def _spectra(gram: Floats, laws: Floats) -> tuple[Floats, Floats]:
    """The likeliest variances of all columns but the last, by Fellner and Schall's steps; and `power`."""
    seen = gram[:-1, :-1]
    laws = laws / np.maximum(np.diag(seen) @ laws, 1e-300)  # a size of 1 is as strong as the rest
    sizes = np.full(laws.shape[1], 100.0)
    for _ in range(STEPS):
        variances = laws @ sizes
        inverse = np.linalg.inv(_regularised(seen, np.sqrt(variances)))
        found, expected = inverse @ (np.sqrt(variances) * gram[:-1, -1]), np.eye(len(laws)) - inverse
        weights = laws / variances[:, None]
        sizes = np.maximum(
            sizes * (found**2 @ weights) / np.maximum(np.diag(expected) @ weights, 1e-300), 1e-2
        )
    pairs = np.arange(len(laws)).reshape(-1, 2)
    blocks = expected[pairs[:, :, None], pairs[:, None, :]] + 1e-9 * np.eye(2)
    return variances, np.sum(found[pairs] * np.linalg.solve(blocks, found[pairs, None])[..., 0], axis=1)
