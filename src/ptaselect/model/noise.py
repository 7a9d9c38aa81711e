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


class InverseNoise:
    """The operator P⁻¹ behind the inner product (x|y) = xᵀ P⁻¹ y of section 2.4.

    Let Q whiten and then project out the timing model, and A = Q F √φ with AᵀA = V diag(λ) Vᵀ. Then
    P⁻¹ = SᵀS for S = (I − A V diag(g) Vᵀ Aᵀ) Q, where g = 1 / [√(1 + λ) (1 + √(1 + λ))].
    """

    def __init__(self, pulsar: Pulsar) -> None:
        self.pulsar = pulsar
        self._timing = column_space(whiten(pulsar, pulsar.design))
        self._processes = self._project(pulsar.process_basis())
        gram = self._processes.T @ self._processes
        self._is_loud = np.trace(gram) > GRAM_LIMIT
        if self._is_loud:
            vectors, values, _ = np.linalg.svd(self._processes, full_matrices=False)
            self._processes, self._power, self._rotation = vectors * values, values**2, np.eye(len(values))
        else:
            self._power, self._rotation = np.linalg.eigh(gram)

    def filter(self, columns: Floats) -> Floats:
        """S x for columns (n_toas, k): plain dot products of the results are the inner products (x|y)."""
        white = self._project(columns)
        root = np.sqrt(1 + self._power)[:, None]
        white -= self._processes @ (self._rotation @ (self._modes_of(white) / (root * (1 + root))))
        return white

    def sinusoid_response(self, frequencies: Floats) -> Floats:
        """(cos|cos) + (sin|sin) of Eq. (19) at each frequency, in s⁻²."""
        waves = _sinusoids(self.pulsar.toas, frequencies)
        if self._is_loud:
            squared = _squared_norms(self.filter(waves))
        else:  # Woodbury's identity saves a pass over the TOAs, and cancels no more digits than AᵀA did
            white = self._project(waves)
            squared = _squared_norms(white) - 1 / (1 + self._power) @ self._modes_of(white) ** 2
        return squared.reshape(-1, 2).sum(axis=1)

    def _project(self, columns: Floats) -> Floats:
        white = whiten(self.pulsar, columns)
        white -= self._timing @ (self._timing.T @ white)
        return white

    def _modes_of(self, projected: Floats) -> Floats:
        return self._rotation.T @ (self._processes.T @ projected)


def _squared_norms(columns: Floats) -> Floats:
    return np.einsum("ij,ij->j", columns, columns)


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
