"""What the cross-correlations of the residuals say, at one draw of the noise and the common process.

In units of each pulsar's CURN covariance C_a, the data are y_a and the common process acts through W_a:

    √φ Fᵀ C_a⁻¹ F √φ = W_a W_aᵀ,      √φ Fᵀ C_a⁻¹ r_a = W_a y_a

At the correlation strength β, y has the covariance K = I + β X, where X has the blocks Γ_ab W_aᵀ W_b.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from ptaselect.inference.fit.model import ENSEMBLE, Model
from ptaselect.inference.lapack import factorise, invert_factor
from ptaselect.model.sky import cos_separation, hellings_downs, overlap_reduction
from ptaselect.model.units import Floats, Ints

#: The components of the multi-component statistic.
COMPONENTS = ("hd", "monopole", "dipole")
#: Components cannot be told apart if their normalised Fisher matrix has a smaller eigenvalue.
DEGENERATE = 1e-9
#: Half of a real array's modes have less of the common power than this, and together move ln Λ by 1e-4.
NEGLIGIBLE = 1e-10
#: Pairs are shown in this many bins of angle at most.
MOST_BINS = 12


@dataclass(frozen=True, eq=False)
class Whitened:
    """An array at one draw."""

    response: Floats  #: W, (n_pulsars, Fourier column, mode)
    data: Floats  #: y, (n_pulsars, mode)

    @classmethod
    def at(cls, model: Model, draw: Floats) -> Self:
        return cls.each(model, draw[None])[0]

    @classmethod
    def each(cls, model: Model, draws: Floats) -> list[Self]:
        """At up to `ENSEMBLE` draws, which cost as much as one."""
        from ptaselect.inference.fit.kernels import whiten  # only a fit pays for importing numba

        points = np.resize(draws, (ENSEMBLE, *draws.shape[1:])).swapaxes(0, 1).copy()
        bordered = np.empty(
            (len(model.pulsars), ENSEMBLE, 2 * model.basis.n_common + 1, 2 * model.basis.n_common)
        )
        for a, pulsar in enumerate(model.pulsars):
            whiten(model.packed, a, pulsar.root, pulsar.data, points, bordered[a])
        return [cls(bordered[:, k, :-1].copy(), bordered[:, k, -1].copy()) for k in range(len(draws))]

    @classmethod
    def of(cls, parts: Sequence[tuple[Floats, Floats]], common: Floats) -> Self:
        """From each pulsar's `Projected.whitened`, and the common process's variances."""
        roots, data = map(np.array, zip(*parts, strict=True))
        return cls(np.sqrt(common)[:, None] * roots, data)

    def pairs(self) -> Floats:
        """X_aᵀ φ X_b and tr(Z_a φ Z_b φ), (2, n, n).

        Their ratio estimates Γ_ab, with the variance 1 / trace.
        """
        seen = np.einsum("afk,ak->af", self.response, self.data)
        squares = (self.response @ self.response.mT).reshape(len(seen), -1)
        return np.array([seen @ seen.T, squares @ squares.T]) * (1 - np.eye(len(seen)))

    def snr(self, overlap: Floats) -> float:
        """The optimal statistic's, for the correlations `overlap` of distinct pulsars."""
        return float(snr_of(self.pairs(), overlap))

    def correlated(self, overlap: Floats) -> np.ndarray:
        """The lower triangle of X, in the modes that hold some of the common power.

        K's eigenvalues are at least 1/2 and of order 1, so single precision is enough, at half the time.
        """
        (owner, columns, _), overlap = self._modes, overlap.astype(np.float32)
        matrix = np.zeros((len(owner),) * 2, np.float32)
        for a, rows in enumerate(self._rows):
            before = slice(rows.start)
            np.multiply(
                columns[rows] @ columns[before].T, overlap[a, owner[before]], out=matrix[rows, before]
            )
        return matrix

    def log_ratio(self, overlap: Floats, leave_out: bool = False) -> tuple[float, float, Floats]:
        """ln Λ over CURN for the correlations `overlap` of distinct pulsars, and its expected value.

        With `leave_out`, the third result is the fall in ln Λ without each pulsar, (n,).
        """
        (owner, _, data), factor = self._modes, self.correlated(overlap)
        np.fill_diagonal(factor, 1)
        factorise(factor)
        solved = scipy.linalg.blas.strsv(factor.T, data.astype(np.float32), trans=1)
        expected = -float(np.log(np.diag(factor).astype(float)).sum())
        ratio = expected + float(data @ data - np.sum(solved.astype(float) ** 2)) / 2
        if not leave_out:
            return ratio, expected, np.zeros(len(self.data))
        invert_factor(factor)
        blocks, weighted = (
            np.tile(np.eye(self.data.shape[1]), (len(self.data), 1, 1)),
            np.zeros(self.data.shape),
        )
        for a, rows in enumerate(self._rows):
            columns, count = factor[rows.start :, rows], rows.stop - rows.start
            blocks[a, :count, :count], weighted[a, :count] = (
                columns.T @ columns,
                solved[rows.start :] @ columns,
            )
        own = np.sum(weighted * np.linalg.solve(blocks, weighted[..., None])[..., 0], axis=1)
        return (
            ratio,
            expected,
            (np.linalg.slogdet(blocks)[1] - own + np.bincount(owner, data**2, len(own))) / 2,
        )

    @cached_property
    def _modes(self) -> tuple[Ints, np.ndarray, Floats]:
        from ptaselect.inference.fit.kernels import strong_modes

        owner, columns, data = strong_modes(
            *map(np.ascontiguousarray, (self.response, self.data)), NEGLIGIBLE
        )
        return owner, columns.astype(np.float32), data

    @cached_property
    def _rows(self) -> list[slice]:
        """Each pulsar's, among the modes."""
        ends = np.searchsorted(self._modes[0], range(len(self.data) + 1)).tolist()
        return list(map(slice, ends, ends[1:]))


def distinct_overlap(positions: Floats, correlation: str = "hd") -> Floats:
    """Γ_ab with a zero diagonal."""
    return overlap_reduction(positions, correlation) - np.eye(len(positions))


def snr_of(pairs: Floats, overlap: Floats) -> Floats:
    """The optimal statistic's S/N for one kind of correlations, from `Whitened.pairs` (..., 2, n, n)."""
    signal, variance = np.einsum("...kab,kab->k...", pairs, [overlap, overlap**2]) / 2
    return signal / np.sqrt(variance)


def optimal_statistic(pairs: Floats, overlaps: Floats) -> tuple[Floats, Floats] | None:
    """Each component's power, in units of the common process's, and its standard error, (..., n_components).

    `pairs` are `Whitened.pairs`, (..., 2, n, n), and `overlaps` (n_components, n, n) are fitted to them
    together. It is None if the pairs cannot tell the components apart.
    """
    flat, shapes = pairs.reshape(*pairs.shape[:-2], -1), overlaps.reshape(len(overlaps), -1)
    fisher = np.tensordot(flat[..., 1, :], shapes[:, None] * shapes, (-1, -1)) / 2
    scale = np.sqrt(np.einsum("...ii->...i", fisher))
    if not scale.all():
        return None
    normalised = fisher / scale[..., None] / scale[..., None, :]
    if np.linalg.eigvalsh(normalised).min() < DEGENERATE:
        return None
    inverse = np.linalg.inv(normalised)
    powers = (inverse @ (flat[..., 0, :] @ shapes.T / 2 / scale)[..., None])[..., 0] / scale
    return powers, np.sqrt(np.einsum("...ii->...i", inverse)) / scale


def binned(pairs: Floats, positions: Floats) -> dict[str, Floats]:
    """Weighted means over bins of equally many pairs.

    Errors take pairs for independent, as without a signal.
    """
    upper = np.triu_indices(len(positions), 1)
    cosine = cos_separation(positions)[upper]
    order = np.argsort(-cosine)
    cosine, (signal, weight) = cosine[order], pairs[:, *upper][:, order]
    count = min(MOST_BINS, len(positions) - 1)
    starts = np.arange(count) * len(order) // count
    total = np.maximum(np.add.reduceat(weight, starts), 1e-200)
    terms = {
        "angle_deg": weight * np.degrees(np.arccos(cosine)),
        "correlation": signal,
        "hellings_downs": weight * hellings_downs(cosine),
    }
    return {name: np.add.reduceat(term, starts) / total for name, term in terms.items()} | {
        "error": total**-0.5
    }
