"""The background as each pulsar sees it, in the form that expected values need.

The modes of pulsar a are the eigenvectors U_a of φ^½ B_a φ^½, and the eigenvalues λ are their ratios of
background to noise power. Pulsars that share a shape share their modes, so the array falls into independent
groups of one mode each. Otherwise one group holds all modes. Arrays are (group, pulsar, ...) either way.
Under a fit, each group holds all modes of one draw. Sums over the groups are then `n_draws` times the means.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ptaselect.model.compression import CompressedArray
from ptaselect.model.sky import hellings_downs
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import Floats, Ints

Members = Sequence[int] | Ints
#: From this size, SciPy's import costs less than the two transposed copies of NumPy's Cholesky factorisation.
LARGE_MATRIX = 1000
#: Above this size, a triangular matrix is inverted more quickly by halves.
SMALL_MATRIX = 16


@dataclass(frozen=True, eq=False)
class Modes:
    """The modes of an array, for one background."""

    positions: Floats  #: (n_pulsars, 3)
    basis: Floats  #: U, (n_groups, n_pulsars, Fourier column, mode)
    power: Floats  #: λ, (n_groups, n_pulsars, mode)
    n_draws: int = 1

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def width(self) -> int:
        """The number of modes of one pulsar in one group."""
        return self.power.shape[2]

    @cached_property
    def overlap(self) -> Floats:
        """The Hellings-Downs correlations of distinct pulsars, (n, n) with a zero diagonal."""
        overlap = hellings_downs(self.positions @ self.positions.T)
        np.fill_diagonal(overlap, 0)
        return overlap

    def subset(self, members: Members) -> "Modes":
        rows = np.asarray(members, int)
        return replace(
            self, positions=self.positions[rows], basis=self.basis[:, rows], power=self.power[:, rows]
        )

    def draws(self) -> list["Modes"]:
        """Each draw on its own."""
        parts = zip(np.split(self.basis, self.n_draws), np.split(self.power, self.n_draws), strict=True)
        return [Modes(self.positions, basis, power) for basis, power in parts]

    def whitened(self, curn: float = 1.0) -> Floats:
        """W_a = U_a √(λ / (1 + αλ)): the response in units of the noise plus α times the background."""
        return self.basis * np.sqrt(self.power / (1 + curn * self.power))[:, :, None, :]

    def pair_information(self, curn: float = 1.0) -> Floats:
        """Γ_ab² |W_aᵀ W_b|², (n, n). A quarter of its sum is E[ln Λ] against CURN for a weak background."""
        response = self.whitened(curn)
        flat = (response @ response.mT).swapaxes(0, 1).reshape(len(self), -1)
        return self.overlap**2 * (flat @ flat.T)

    def strongest(self, tolerance: float) -> "Modes":
        """The array without the directions that together hold the share `tolerance` of Σ |W_a W_aᵀ|²."""
        response = self.whitened()
        weight = np.linalg.matrix_power(response @ response.mT, 2).sum(axis=1)
        values, vectors = np.linalg.eigh(weight)
        values = values.ravel() if self.width == 1 else values.sum(axis=0)
        rising = np.argsort(values)
        kept = rising[np.cumsum(values[rising]) >= tolerance * values.sum()]
        if self.width == 1:
            return Modes(self.positions, self.basis[kept], self.power[kept])
        roots = vectors[:, None, :, kept].mT @ (self.basis * np.sqrt(self.power)[:, :, None, :])
        power, basis = np.linalg.eigh(roots @ roots.mT)
        return replace(self, basis=basis, power=np.maximum(power, 0))


def signal_modes(array: CompressedArray, background: PowerLaw) -> Modes:
    """Decompose an array, without loss."""
    used, shape_of = np.unique(array.shape_of, return_inverse=True)
    deviation = np.sqrt(background.variances(array.frequencies))
    basis, values, _ = np.linalg.svd(deviation[:, None] * array.shapes[used])
    power = (values[shape_of] * array.scale[:, None]) ** 2
    if len(used) == 1:
        return Modes(array.positions, np.ones((*power.T.shape, 1, 1)), power.T[:, :, None].copy())
    return Modes(array.positions, basis[shape_of][None], power[None])


def correlated(response: Floats, overlap: Floats) -> Floats:
    """The blocks Γ_ab W_aᵀ W_b as one matrix, (..., n m, n m), for responses (..., n, column, m)."""
    *groups, count, depth, width = response.shape
    columns = response.mT.reshape(*groups, count * width, depth)
    matrix = columns @ columns.mT
    blocks = matrix.reshape(*groups, count, width, count, width)
    blocks *= overlap[:, None, :, None]
    return matrix


def mix(weights: Floats, blocks: Floats) -> Floats:
    """Σ_b weights[a, b] blocks[:, b], for blocks (n_groups, n, ...)."""
    groups, count, *shape = blocks.shape
    if (size := math.prod(shape)) > groups:  # few large products, and no copy
        return (weights @ blocks.reshape(groups, count, size)).reshape(groups, len(weights), *shape)
    flat = blocks.swapaxes(0, 1).reshape(count, groups * size)
    return (weights @ flat).reshape(len(weights), groups, *shape).swapaxes(0, 1)


def product(left: Floats, right: Floats) -> Floats:
    """left @ right. NumPy multiplies stacks of 1 × 1 matrices far more slowly than it broadcasts."""
    return left * right if left.shape[-1] == 1 else left @ right


def inverse_and_pivots(excess: Floats) -> tuple[Floats, Floats]:
    """(I + E)⁻¹ and the `log_pivots`, for a stack of matrices E."""
    if excess.shape[-1] == 1:
        return 1 / (1 + excess), log_pivots(excess)
    factor = _factor(excess)
    root = _lower_inverse(factor)
    return root.mT @ root, _pivots(excess, factor)


def log_pivots(excess: Floats) -> Floats:
    """The terms (..., m) whose running sum is ln det of each leading block of I + E, precise for a tiny E."""
    return np.log1p(excess[..., 0]) if excess.shape[-1] == 1 else _pivots(excess, _factor(excess))


def _factor(excess: Floats) -> Floats:
    """The lower Cholesky factor of I + E."""
    matrix = excess.copy()
    _diagonal(matrix)[...] += 1
    if matrix.ndim == 2 and len(matrix) > LARGE_MATRIX:
        from scipy.linalg import cholesky

        return cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    return np.asarray(np.linalg.cholesky(matrix.mT), float)  # the transpose is in LAPACK's order


def _pivots(excess: Floats, factor: Floats) -> Floats:
    """The factor loses its diagonal."""
    _diagonal(factor)[...] = 0
    return np.log1p(_diagonal(excess) - np.einsum("...ij,...ij->...i", factor, factor))


def _diagonal(matrix: Floats) -> Floats:
    return np.einsum("...ii->...i", matrix)


def _lower_inverse(factor: Floats) -> Floats:
    """NumPy has no triangular inverse, and its general one takes several times as long."""
    if factor.shape[-1] <= SMALL_MATRIX:
        return np.asarray(np.linalg.inv(factor), float)
    half, inverse = factor.shape[-1] // 2, np.zeros(factor.shape)
    inverse[..., :half, :half] = first = _lower_inverse(factor[..., :half, :half])
    inverse[..., half:, half:] = second = _lower_inverse(factor[..., half:, half:])
    inverse[..., half:, :half] = -second @ factor[..., half:, :half] @ first
    return inverse
