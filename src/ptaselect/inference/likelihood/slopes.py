"""Independent modes of a common process at fixed γ. One decomposition serves every amplitude."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ptaselect.inference.likelihood import systematics
from ptaselect.inference.likelihood.kernels import Scan, amplitude_scan
from ptaselect.inference.likelihood.lanes import WIDTH
from ptaselect.model.compression import CompressedArray
from ptaselect.model.sky import overlap_reduction
from ptaselect.model.spectra import variances
from ptaselect.model.units import Floats, Ints


def whole_lanes(values: Floats) -> Floats:
    """A copy, with zeros that fill the last axis to a multiple of the compiled code's `WIDTH`."""
    filled = np.zeros((*values.shape[:-1], -(-values.shape[-1] // WIDTH) * WIDTH))
    filled[..., : values.shape[-1]] = values
    return filled


def decorrelate(array: CompressedArray, coefficients: Floats) -> tuple[CompressedArray, Floats]:
    """Combine pulsars of one shape so that the HD likelihood becomes the CURN likelihood of the result."""
    overlap = overlap_reduction(array.positions) * np.outer(array.scale, array.scale)
    values, vectors = np.linalg.eigh(overlap)
    return replace(array, scale=np.sqrt(np.maximum(values, 0))), vectors.T @ coefficients


def sectors(array: CompressedArray) -> Ints:
    """The Fourier columns in groups that no B_a couples, (sector, column).

    Sampling that is symmetric in time parts the sines from the cosines, which quarters the cost of a solve.
    """
    shapes = array.shapes[np.unique(array.shape_of)]
    coupling = np.abs(shapes[:, 0::2] @ shapes[:, 1::2].transpose(0, 2, 1)).max(axis=(1, 2))
    columns = np.arange(shapes.shape[1])
    is_symmetric = np.all(coupling <= 1e-12 * np.sum(shapes**2, axis=(1, 2)))
    return columns.reshape(-1, 2).T if is_symmetric else columns[None]


@dataclass(frozen=True, eq=False, kw_only=True)
class SlopeTable:
    """The eigenmodes of Rᵀ φ R at A = 1, for each sector, slope and shape of an array."""

    slopes: Floats
    columns: Ints  #: (sector, column): the Fourier columns of each sector
    power: Floats  #: (sector, slope, shape, mode), in whole lanes
    vectors: Floats  #: (sector, slope, shape, mode, column), in whole lanes: R times the eigenvectors

    @classmethod
    def of(cls, array: CompressedArray, slopes: Floats) -> "SlopeTable":
        """Decompose the shapes that the array uses."""
        columns = sectors(array)
        m = columns.shape[1]
        power = whole_lanes(np.zeros((len(columns), len(slopes), len(array.shapes), m)))
        vectors = np.zeros((*power.shape[:-1], m, power.shape[-1]))
        at_unit_amplitude = variances(array.frequencies, np.column_stack([np.zeros_like(slopes), slopes]))
        spectra = at_unit_amplitude[:, columns].transpose(1, 0, 2)[:, :, None]
        for index in np.unique(array.shape_of):
            root = np.expand_dims(np.linalg.qr(array.shapes[index, columns].mT, mode="r"), 1)
            power[:, :, index, :m], rotation = np.linalg.eigh(root * spectra @ root.mT)
            vectors[:, :, index, :, :m] = rotation.mT @ root
        return cls(slopes=slopes, columns=columns, power=np.maximum(power, 0), vectors=vectors)


class CurnModes:
    """One realization of a subset, in the modes of a table."""

    def __init__(self, table: SlopeTable, array: CompressedArray, coefficients: Floats) -> None:
        self.table, self.array = table, array
        shapes = array.shapes[array.shape_of]
        norms = np.einsum("afk,afk->ak", shapes, shapes)
        fitted = np.einsum("afk,ak->af", shapes, coefficients / np.where(norms > 0, norms, np.inf))
        self._fitted = whole_lanes(fitted[:, table.columns].transpose(1, 0, 2))  # (sector, pulsar, column)

    def at(self, node: int) -> tuple[Floats, Floats]:
        """The power at A = 1 and the data of all modes at one of the table's slopes."""
        shape_of, vectors = self.array.shape_of, self.table.vectors[:, node]
        power = self.array.scale[:, None] ** 2 * self.table.power[:, node, :, : vectors.shape[2]].take(
            shape_of, axis=1
        )
        if vectors.shape[1] == 1:
            return power.ravel(), (self._fitted @ vectors[:, 0].mT).ravel()
        return power.ravel(), (vectors.take(shape_of, axis=1) @ self._fitted[..., None]).ravel()

    def scan(self, node: int) -> Scan:
        """CURN's likelihood at one of the table's slopes."""
        return partial(amplitude_scan, *self.at(node))

    def with_systematics(self, nodes: Ints, points: Floats, negligible: float = 0.0) -> Floats:
        """ln L of CURN + monopole + dipole at points (n, 3, 2), whose CURN slopes are the table's `nodes`."""
        table, (rates, offsets) = self.table, self._log_deviations
        deviations = np.exp(points[:, 1:].reshape(-1, 2) @ rates + offsets).reshape(len(points), 2, -1)
        shared = (
            self.array.shape_of,
            self._directions,
            nodes,
            np.exp(np.log(100) * points[:, 0, 0]),
            deviations,
            negligible,
        )
        sectors = zip(table.power, table.vectors, self._fitted, strict=True)
        return np.sum([systematics.log_likelihood(p, v, f, *shared) for p, v, f in sectors], axis=0)

    @cached_property
    def _directions(self) -> Floats:
        """Along its principal axes, the dipole has the most columns that are negligible."""
        dipoles = self.array.scale[:, None] * self.array.positions
        return np.column_stack([self.array.scale, dipoles @ np.linalg.eigh(dipoles.T @ dipoles)[1][:, ::-1]])

    @cached_property
    def _log_deviations(self) -> tuple[Floats, Floats]:
        """ln √φ is linear in log10 A and γ, and the same in each sector."""
        corners = np.log(variances(self.array.frequencies, np.eye(3, 2))[:, self.table.columns[0]]) / 2
        return corners[:2] - corners[2], corners[2]
