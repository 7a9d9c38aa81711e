"""The exact likelihood of Eq. (6), on the compressed data."""

import numpy as np

from ptaselect.inference.likelihood.correlated import correlated_log_likelihood
from ptaselect.inference.likelihood.hypotheses import LogLikelihood
from ptaselect.inference.likelihood.kernels import uncorrelated_log_likelihood
from ptaselect.inference.likelihood.lanes import padded
from ptaselect.inference.likelihood.slopes import CurnModes, SlopeTable, decorrelate, whole_lanes
from ptaselect.model.compression import CompressedArray
from ptaselect.model.sky import overlap_reduction
from ptaselect.model.spectra import variances
from ptaselect.model.units import Floats

#: The share of the pulsars over which the HD likelihood keeps an inverse. Measured to be the quickest.
INVERTED_SHARE = 0.4


def log_likelihood(array: CompressedArray, coefficients: Floats, hypothesis: str) -> LogLikelihood:
    """The likelihood of one realization's coefficients (n_pulsars, n_modes) under a key of `HYPOTHESES`."""
    if hypothesis == "systematics":
        return lambda points: np.array([_with_systematics(array, coefficients, point) for point in points])
    if hypothesis == "curn":
        return _Uncorrelated(array, coefficients)
    if array.shares_shape:
        return _Uncorrelated(*decorrelate(array, coefficients))
    return _Correlated(array, coefficients)


class _Uncorrelated:
    """½ cᵀ Σ⁻¹ c − ½ ln det Σ for each pulsar, with Σ = I + √φ B √φ and c = √φ b."""

    def __init__(self, array: CompressedArray, coefficients: Floats) -> None:
        roots, self._frequencies = array.roots, array.frequencies
        n, m = coefficients.shape
        self._width = -(-m // 4) * 4
        self._grams = whole_lanes(np.zeros((n, self._width + 1, m)))
        self._grams[:, :m, :m] = roots @ roots.mT
        self._grams[:, -1, :m] = (roots @ coefficients[..., None])[..., 0]

    def deviations(self, points: Floats) -> Floats:
        return whole_lanes(np.sqrt(variances(self._frequencies, points)))

    def __call__(self, points: Floats) -> Floats:
        return uncorrelated_log_likelihood(self._grams, self.deviations(points))


class _Correlated(_Uncorrelated):
    """The same with Σ = Γ⁻¹ ⊗ I + √φ B √φ over all pulsars. The pulsar term keeps Γ invertible."""

    def __init__(self, array: CompressedArray, coefficients: Floats) -> None:
        super().__init__(array, coefficients)
        overlap = overlap_reduction(array.positions)
        self._precision = np.linalg.inv(overlap)
        self._offset = self._width * np.linalg.slogdet(overlap)[1] / 2
        first = round(INVERTED_SHARE * len(overlap))
        sizes = self._width * first, self._width * (len(overlap) - first)
        self._room = [padded(size, size + 1) for size in sizes]

    def __call__(self, points: Floats) -> Floats:
        values = [
            correlated_log_likelihood(self._grams, deviation, self._precision, *self._room)
            for deviation in self.deviations(points)
        ]
        if not np.isfinite(values).all():
            raise np.linalg.LinAlgError(
                f"the covariance at one of {points.tolist()} is not positive definite"
            )
        return np.array(values) - self._offset


def _with_systematics(array: CompressedArray, coefficients: Floats, point: Floats) -> float:
    """CURN + monopole + dipole, with CURN's modes found at the point's own slope."""
    modes = CurnModes(SlopeTable.of(array, point[:1, 1]), array, coefficients)
    return float(modes.with_systematics(np.zeros(1, np.int64), point[None])[0])
