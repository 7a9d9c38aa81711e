"""The exact likelihood of Eq. (6), on the compressed data."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dpotrf

from ptaselect.inference.likelihood.hypotheses import LogLikelihood
from ptaselect.inference.likelihood.slopes import CurnModes, SlopeTable, decorrelate, variances
from ptaselect.model.compression import CompressedArray
from ptaselect.model.sky import overlap_reduction
from ptaselect.model.units import Floats


def log_likelihood(array: CompressedArray, coefficients: Floats, hypothesis: str) -> LogLikelihood:
    """The likelihood of one realization's coefficients (n_pulsars, n_modes) under a key of `HYPOTHESES`."""
    if hypothesis == "hd" and array.shares_shape:
        return log_likelihood(*decorrelate(array, coefficients), "curn")
    at_point = _FORMS[hypothesis](array, coefficients)
    return lambda points: np.array([at_point(point) for point in points])


class _Uncorrelated:
    """½ cᵀ Σ⁻¹ c − ½ ln det Σ for each pulsar, with Σ = I + √φ B √φ and c = √φ b."""

    def __init__(self, array: CompressedArray, coefficients: Floats) -> None:
        roots = array.roots
        self._frequencies = array.frequencies
        self._gram = roots @ roots.transpose(0, 2, 1)
        self._projection = np.einsum("afk,ak->af", roots, coefficients)
        self._ceiling = np.sum(coefficients**2, axis=1) + 1  # above cᵀ Σ⁻¹ c for any φ

    def scaled(self, point: Floats) -> tuple[Floats, Floats]:
        """√φ B √φ and √φ b."""
        deviation = np.sqrt(variances(self._frequencies, point[0]))
        gram = self._gram * np.outer(deviation, deviation)
        np.einsum("aii->ai", gram)[:] *= 1 + 1e-14  # rounding must not leave it indefinite at loud points
        return gram, self._projection * deviation

    def __call__(self, point: Floats) -> float:
        gram, projection = self.scaled(point)
        n, m = projection.shape
        # With c as an extra row, the Cholesky factor's last row is the solution of the triangular system.
        bordered = np.zeros((n, m + 1, m + 1))
        bordered[:, :m, :m] = gram + np.eye(m)
        bordered[:, m, :m], bordered[:, m, m] = projection, 2 * self._ceiling
        factor = np.linalg.cholesky(bordered)
        return 0.5 * np.sum(factor[:, m, :m] ** 2) - np.sum(np.log(np.einsum("aii->ai", factor)[:, :m]))


class _Correlated(_Uncorrelated):
    """The same with Σ = Γ⁻¹ ⊗ I + √φ B √φ over all pulsars. The pulsar term keeps Γ invertible."""

    def __init__(self, array: CompressedArray, coefficients: Floats) -> None:
        super().__init__(array, coefficients)
        overlap = overlap_reduction(array.positions)
        self._inverse_overlap = np.linalg.inv(overlap)
        self._log_det_overlap = np.linalg.slogdet(overlap)[1]
        self._sigma = np.empty(coefficients.shape * 2)  # fresh memory for each call would cost a quarter more

    def __call__(self, point: Floats) -> float:
        gram, projection = self.scaled(point)
        n, m = projection.shape
        sigma = self._sigma
        sigma.fill(0)
        np.einsum("aibi->abi", sigma)[:] = self._inverse_overlap[:, :, None]
        np.einsum("aiaj->aij", sigma)[:] += gram
        factor, failed = dpotrf(sigma.reshape(n * m, -1).T, lower=True, clean=False, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError(f"the covariance at {point} is not positive definite")
        solution = dtrsv(factor, projection.ravel(), lower=True)
        return 0.5 * (solution @ solution - m * self._log_det_overlap) - np.sum(np.log(np.diag(factor)))


class _WithSystematics:
    """CURN + monopole + dipole, with CURN's modes found at the point's own slope."""

    def __init__(self, array: CompressedArray, coefficients: Floats) -> None:
        self._array, self._coefficients = array, coefficients

    def __call__(self, point: Floats) -> float:
        modes = CurnModes(SlopeTable.of(self._array, point[:1, 1]), self._array, self._coefficients)
        return float(modes.with_systematics(np.zeros(1, np.int64), point[None])[0])


_FORMS: dict[str, Callable[[CompressedArray, Floats], Callable[[Floats], float]]] = {
    "hd": _Correlated,
    "curn": _Uncorrelated,
    "systematics": _WithSystematics,
}
