"""A pulsar's inverse noise covariance with the timing model marginalised, at a cost linear in TOAs."""

import numpy as np

from ptaselect.model.pulsar import Pulsar
from ptaselect.model.spectra import fourier_basis
from ptaselect.model.units import Floats

#: Singular values of the normalised design matrix below this share of the largest are degeneracies.
DESIGN_RANK_TOLERANCE = 1e-11
#: A Gram matrix is several times faster than an SVD, and loses a relative 1e-16 times its trace in (x|y).
GRAM_LIMIT = 1e7
#: Intervals that differ by less than this, in s, differ only by the rounding of dates.
EVEN_GRID_TOLERANCE = 1e-5


def whiten(pulsar: Pulsar, columns: Floats) -> Floats:
    """W x for columns x of shape (n_toas, k), where WᵀW inverts the white noise and ECORR."""
    weight = pulsar.white_variance**-0.5
    white = columns * weight[:, None]
    if pulsar.ecorr is None:
        return white
    from scipy.sparse import csr_array  # only real TOAs pay for this import

    # An epoch's covariance is now I + J vvᵀ, whose inverse root is I − c vvᵀ.
    rows = np.flatnonzero(pulsar.ecorr.epoch >= 0)
    shared = pulsar.ecorr.variance
    epochs = csr_array((weight[rows], (pulsar.ecorr.epoch[rows], rows)), shape=(len(shared), pulsar.n_toas))
    root = np.sqrt(1 + shared * (epochs @ weight))
    white -= epochs.T @ ((shared / (root * (1 + root)))[:, None] * (epochs @ white))
    return white


def column_space(matrix: Floats) -> Floats:
    """An orthonormal basis of the columns' span, whatever their scales and degeneracies."""
    norms = np.linalg.norm(matrix, axis=0)
    vectors, values, _ = np.linalg.svd(matrix[:, norms > 0] / norms[norms > 0], full_matrices=False)
    return vectors[:, values > DESIGN_RANK_TOLERANCE * values.max(initial=0)]


def _orthogonal_modes(matrix: Floats) -> tuple[Floats, Floats]:
    """U diag(s) and s² of the singular value decomposition."""
    gram = matrix.T @ matrix
    if np.trace(gram) > GRAM_LIMIT:
        vectors, values, _ = np.linalg.svd(matrix, full_matrices=False)
        return vectors * values, values**2
    power, rotation = np.linalg.eigh(gram)
    return matrix @ rotation, power


class InverseNoise:
    """The operator P⁻¹ behind the inner product (x|y) = xᵀ P⁻¹ y of section 2.4.

    With U an orthonormal basis of the whitened timing model and processes, and s the processes' singular
    values, P⁻¹ = SᵀS for S = (I − U diag(1 − 1/√(1 + s²)) Uᵀ) W. The timing model has s = ∞.
    """

    def __init__(self, pulsar: Pulsar) -> None:
        self.pulsar = pulsar
        timing = column_space(whiten(pulsar, pulsar.design))
        processes = whiten(pulsar, pulsar.process_basis())
        processes -= timing @ (timing.T @ processes)
        modes, power = _orthogonal_modes(processes)
        root = np.sqrt(1 + power)
        self.degrees_of_freedom = pulsar.n_toas - timing.shape[1]
        self._basis = np.hstack([timing, modes])
        self._absorbed = np.concatenate([np.ones(timing.shape[1]), 1 / (root * (1 + root))])

    def filter(self, columns: Floats) -> Floats:
        """S x for columns (n_toas, k): plain dot products of the results are the inner products (x|y)."""
        white = whiten(self.pulsar, columns)
        white -= self._basis @ (self._absorbed[:, None] * (self._basis.T @ white))
        return white

    def sinusoid_response(self, frequencies: Floats) -> Floats:
        """(cos|cos) + (sin|sin) of Eq. (19) at each frequency, in s⁻²."""
        filtered = self.filter(_sinusoids(self.pulsar.toas, frequencies))
        return np.einsum("ij,ij->j", filtered, filtered).reshape(-1, 2).sum(axis=1)


def _sinusoids(toas: Floats, frequencies: Floats) -> Floats:
    """Two columns in quadrature per frequency, of any phase."""
    steps = np.diff(toas)
    if np.ptp(steps) > EVEN_GRID_TOLERANCE:
        return fourier_basis(toas, frequencies)
    # On an even grid, each row is the one before it turned by a fixed angle: far cheaper than sines.
    turn = np.exp(2j * np.pi * steps.mean() * frequencies)
    return np.cumprod(np.broadcast_to(turn, (len(toas), len(turn))), axis=0).view(float)


def noise_density(pulsar: Pulsar, frequencies: Floats) -> Floats:
    """P_a(f) in s³: Eq. (11) for a table row, and 2T / [(cos|cos) + (sin|sin)] for real TOAs."""
    if pulsar.tabulated:
        white = np.full(len(frequencies), 2 * pulsar.rms**2 * pulsar.cadence)
        return sum((process.spectrum.density(frequencies) for process in pulsar.processes), white)
    response = InverseNoise(pulsar).sinusoid_response(frequencies)
    return 2 * pulsar.span / np.maximum(response, 1e-100)


def fit_out(pulsar: Pulsar, residuals: Floats) -> Floats:
    """Rows of residuals (n_rows, n_toas), each less its weighted least-squares timing fit."""
    error = np.sqrt(pulsar.white_variance)
    timing = column_space(pulsar.design / error[:, None])
    return np.array([row - error * (timing @ (row / error @ timing)) for row in residuals])
