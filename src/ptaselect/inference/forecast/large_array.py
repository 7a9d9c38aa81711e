"""E[ln Λ] against CURN for an array too large to factorise, whose pulsars share no shape.

The Hellings-Downs matrix is dominated by its broadest sky patterns. With those alone, K_0 has a determinant
in closed form. The rest adds tr ln(K_0⁻¹ K), which is small, and random probes estimate it without bias.
Nearly all of their scatter is that of the rest itself, whose trace is zero, so that is taken off each probe.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse.linalg import eigsh

from ptaselect.inference.forecast.signal_modes import Modes, log_pivots, mix
from ptaselect.model.seeds import stream
from ptaselect.model.units import Floats

#: How many sky patterns are treated exactly: as many as the harmonics from l = 2 to 9.
SKY_PATTERNS = 96
PROBES = 12
#: The relative error of the polynomial that stands for the logarithm.
SERIES_TOLERANCE = 1e-6


class LargeArray:
    """K = C_CURN^-½ C_HD C_CURN^-½, split into a diagonal, a part of low rank and a small rest."""

    def __init__(self, modes: Modes, rank: int = SKY_PATTERNS) -> None:
        count, width = len(modes), modes.width
        gain = modes.power[0] / (1 + modes.power[0])
        weight = np.sqrt(np.linalg.norm(gain / (1 - gain / 2), axis=1)) + 1e-100
        earth = modes.overlap + np.eye(count) / 2
        start = stream(0, "sky patterns").standard_normal(count)
        values, vectors = eigsh(earth * weight * weight[:, None], rank + 1, which="LA", v0=start)
        # Each column is Γ w v / √value rather than v √value / w, which a pulsar of no weight would spoil.
        kept = np.flatnonzero(values[1:] > 1e-12 * values[-1]) + 1
        self._sky = earth @ (weight[:, None] * vectors[:, kept]) / np.sqrt(values[kept])
        self._rest = earth - self._sky @ self._sky.T
        explained = np.sum(self._sky**2, axis=1)[:, None]
        self._log_diagonal = np.log1p(-explained * gain)
        gain = gain / (1 - explained * gain)
        self._range = (-np.max(np.diag(self._rest)[:, None] * gain) - 1e-3, max(values[0], 0) + 1e-3)
        np.fill_diagonal(self._rest, 0)
        # The symmetric root, unlike the modes, has no signs that rounding could choose.
        self._response = modes.basis[0] * np.sqrt(gain)[:, None, :] @ modes.basis[0].mT
        squares = (self._response @ self._response.mT).reshape(count, -1)
        core = np.eye(len(kept) * width)
        for i, blocks in enumerate(core.reshape(len(kept), width, len(kept), width)):  # the upper triangle
            sums = (self._sky.T[i:] * self._sky[:, i]) @ squares
            blocks[:, i:] += sums.reshape(-1, width, width).swapaxes(0, 1)
        self._factor = cho_factor(core.T, lower=True, overwrite_a=True, check_finite=False)

    def ratio(self) -> tuple[float, float]:
        """E[ln Λ] = −½ ln det K, and its standard error."""
        log_det = self._log_diagonal.sum() + 2 * np.log(np.diag(self._factor[0])).sum()
        probes = stream(0, "trace probes").choice([-1.0, 1.0], (*self._log_diagonal.shape, PROBES))
        rest = self._rest_times(probes)
        samples = np.sum(probes * (self._logarithm(self._solved(rest)) - rest), axis=(0, 1))
        return -float(log_det + samples.mean()) / 2, float(samples.std(ddof=1) / np.sqrt(PROBES)) / 2

    def losses(self) -> Floats:
        """What dropping each pulsar costs, ½ ln det (K⁻¹)_aa, with the broad sky patterns alone."""
        (count, rank), width = self._sky.shape, self._response.shape[-1]
        inverse = cho_solve(self._factor, np.eye(rank * width)).reshape(rank, width, rank, width)
        seen = np.zeros((count, width * width))
        for column, blocks in zip(self._sky.T, inverse, strict=True):
            seen += (column[:, None] * self._sky) @ blocks.swapaxes(0, 1).reshape(rank, -1)
        leverage = self._response.mT @ seen.reshape(count, width, width) @ self._response
        return np.sum(log_pivots(-leverage) - self._log_diagonal, axis=1) / 2

    def _logarithm(self, excess: Floats) -> Floats:
        """ln(I + Y) v for Y = K_0⁻¹ K − I, as a Chebyshev series of ln(1 + y) / y times `excess`, Y v."""
        low, high = self._range
        root = np.sqrt((1 + high) / (1 + low))
        degree = int(np.log(SERIES_TOLERANCE) / np.log((root - 1) / (root + 1))) + 1
        # An odd degree has no node at the centre of the range, which can be y = 0.
        series = np.polynomial.Chebyshev.interpolate(lambda y: np.log1p(y) / y, degree | 1, (low, high))
        offset, scale = series.mapparms()
        previous = excess
        current = offset * previous + scale * self._excess(previous)
        total = series.coef[0] * previous + series.coef[1] * current
        for coefficient in series.coef[2:]:
            previous, current = current, 2 * (offset * current + scale * self._excess(current)) - previous
            total += coefficient * current
        return total

    def _excess(self, vectors: Floats) -> Floats:
        """Y v, for vectors (n, m, n_probes)."""
        return self._solved(self._rest_times(vectors))

    def _rest_times(self, vectors: Floats) -> Floats:
        """(K − K_0) v."""
        return self._response @ mix(self._rest, (self._response @ vectors)[None])[0]

    def _solved(self, vectors: Floats) -> Floats:
        """K_0⁻¹ v."""
        broad = mix(self._sky.T, (self._response @ vectors)[None])
        solved = cho_solve(self._factor, broad.reshape(-1, broad.shape[-1]), check_finite=False)
        return vectors - self._response @ mix(self._sky, solved.reshape(broad.shape))[0]
