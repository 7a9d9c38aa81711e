"""A pulsar's inverse noise covariance with the timing model marginalised, at a cost linear in TOAs."""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ptaselect.model.memory import Result, fingerprint
from ptaselect.model.projection import Projection, column_space
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.sinusoids import sinusoids
from ptaselect.model.units import Floats
from ptaselect.model.wideband import toa_model

#: A Gram matrix is faster than a QR factorisation, and loses a relative 1e-16 times its trace in (x|y).
GRAM_LIMIT = 1e7
#: Sinusoids are filtered in batches of about this many values, which stay in the processor's cache.
BATCH_VALUES = 2**17
#: A difference of norms that leaves less than this share has lost too many digits.
LEAST_LEFT = 1e-4


class InverseNoise:
    """The operator P⁻¹ behind the inner product (x|y) = xᵀ P⁻¹ y of section 2.4.

    Let Q whiten and then project out the timing model, A = Q F √φ, and I + AᵀA = RᵀR. The processes explain
    x best with the coefficients c = R⁻¹ R⁻ᵀ Aᵀ Q x. Then P⁻¹ = SᵀS, where S x is Q x − A c above −c.
    Q and R are kept in the pulsar's memory, so a second operator of a pulsar or of its copy costs little.
    """

    def __init__(self, pulsar: Pulsar) -> None:
        self.pulsar = pulsar
        arrays: list[np.ndarray | None] = [pulsar.white_variance, pulsar.design]
        if pulsar.ecorr is not None:
            arrays += [pulsar.ecorr.epoch.ravel(), pulsar.ecorr.variance]
        if pulsar.wideband is not None:
            arrays += [None, pulsar.wideband.toa, pulsar.wideband.variance, pulsar.wideband.design]
        self._white_key = fingerprint(*arrays)
        self._key = [self._white_key, fingerprint(pulsar.toas, pulsar.radio_mhz)]
        for process in pulsar.processes:
            frequencies = pulsar.frequencies(process)
            variances = process.spectrum.variances(frequencies)
            self._key.append((process.chromatic_index, fingerprint(frequencies, variances, process.weight)))

    @cached_property
    def project(self) -> Projection:
        """Q."""
        return self.pulsar.memory.recall("projection", self._white_key, lambda: Projection(self.pulsar))

    def remembered(self, kind: str, key: object, make: Callable[[], Result]) -> Result:
        """The result of `make`, which must depend only on `key`, the TOAs and the noise. Do not change it."""
        return self.pulsar.memory.recall(kind, (key, *self._key), make)

    def filter(self, columns: Floats) -> Floats:
        """S x for achromatic delays (n_toas, k): dot products of the results are the inner products (x|y)."""
        white = self.project(columns)
        if not self.pulsar.processes:
            return white
        inverse_root, is_loud = self._factor
        coefficients = np.zeros((len(inverse_root), white.shape[1]))
        for _ in range(2 if is_loud else 1):  # a second pass removes the rounding errors of the first
            step = inverse_root @ (inverse_root.T @ (self._processes.T @ white - coefficients))
            white -= self._processes @ step
            coefficients += step
        return np.vstack([white, -coefficients])

    def absorbed(self) -> Floats:
        """G = A R⁻¹, with which P⁻¹ = Qᵀ (I − G Gᵀ) Q."""
        basis, inverse_root = self._processes, self._factor[0]
        edges = np.linspace(0, basis.shape[1], 5).astype(int)  # R⁻¹ is triangular, so blocks skip its zeros
        return np.hstack([basis[:, :end] @ inverse_root[:end, start:end] for start, end in pairwise(edges)])

    def sinusoid_response(self, frequencies: Floats) -> Floats:
        """(cos|cos) + (sin|sin) of Eq. (19) at each frequency, in s⁻²."""

        def response() -> Floats:
            series, waves = sinusoids(self.pulsar.toas, frequencies.max(initial=0))
            rows = self.pulsar.n_toas if series is None else series.shape[1]
            size = max(BATCH_VALUES // rows, self._processes.shape[1], 16) // 2
            power = self._power if series is None else self._power_of_series(series)
            batches = np.split(frequencies, range(size, len(frequencies), size))
            return np.concatenate([power(waves(batch)) for batch in batches]).reshape(-1, 2).sum(axis=1)

        return self.remembered("response", fingerprint(frequencies), response).copy()

    def _power(self, columns: Floats) -> Floats:
        """(x|x) of each column."""
        inverse_root, is_loud = self._factor
        if is_loud:
            return _squared_norms(self.filter(columns))
        # Woodbury's identity saves a pass over the TOAs, and cancels no more digits than AᵀA did.
        white = self.project(columns)
        return _squared_norms(white) - _squared_norms(inverse_root.T @ (self._processes.T @ white))

    def _power_of_series(self, series: Any) -> Callable[[Floats], Floats]:
        """(x|x) of x = `series` c for each column c. Few of them need a pass over the TOAs."""
        inverse_root, is_loud = self._factor
        white, timing = self.project.overlaps(series)
        gram, fitted = white.T @ white, [*timing, (white.T @ self._processes) @ inverse_root]

        def power(columns: Floats) -> Floats:
            whole = np.einsum("ij,ij->j", columns, gram @ columns)
            left = whole - sum(_squared_norms(each.T @ columns) for each in fitted)
            if (cancelled := (left < LEAST_LEFT * whole) | is_loud).any():
                left[cancelled] = self._power(series @ columns[:, cancelled])
            return left

        return power

    @cached_property
    def _processes(self) -> Floats:
        """A."""
        return self.project(self.pulsar.process_basis())

    @cached_property
    def _factor(self) -> tuple[Floats, bool]:
        """R⁻¹, and whether the processes are too loud for a Gram matrix."""

        def factor() -> tuple[Floats, bool]:
            basis, unit = self._processes, np.eye(self._processes.shape[1])
            if _squared_norms(basis).sum() > GRAM_LIMIT:
                return np.linalg.inv(np.linalg.qr(np.vstack([basis, unit]), mode="r")), True
            return np.linalg.inv(np.linalg.cholesky(unit + basis.T @ basis).T), False

        return self.remembered("factor", None, factor)


def _squared_norms(columns: Floats) -> Floats:
    return np.einsum("ij,ij->j", columns, columns)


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
    design = pulsar.design if pulsar.wideband is None else toa_model(pulsar)[0]
    timing = column_space(design / error[:, None])
    return np.array([row - error * (timing @ (row / error @ timing)) for row in residuals])
