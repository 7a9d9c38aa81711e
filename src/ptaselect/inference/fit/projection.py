"""A pulsar's data, reduced without loss to the Fourier columns whose variances a fit varies.

With P the fixed noise less the timing model, Fᵀ P⁻¹ F = B = Tᵀ T and Fᵀ P⁻¹ r = b = Tᵀ z. The columns of the
common process come last, and T is lower triangular, so only the last rows of z hold that process.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from ptaselect.model.memory import fingerprint
from ptaselect.model.noise import InverseNoise
from ptaselect.model.pulsar import INTRINSIC_FREQUENCIES, Pulsar, array_span
from ptaselect.model.spectra import COMMON_FREQUENCIES, PowerLaw, fourier_basis, harmonics
from ptaselect.model.units import YEAR, Floats, Ints

_UNIT = PowerLaw(0, 0)


@dataclass(frozen=True)
class Basis:
    """The harmonics k/T of an array. Red noise has all of them, and the common process the first few."""

    span: float  #: T in s
    origin: float  #: of phase, in s
    n_common: int = COMMON_FREQUENCIES

    @classmethod
    def of(cls, pulsars: Sequence[Pulsar], n_common: int = COMMON_FREQUENCIES) -> "Basis":
        span = array_span(pulsars)
        return cls(span, float(min(pulsar.toas.min() for pulsar in pulsars)) + span / 2, n_common)

    @property
    def n_red(self) -> int:
        return max(INTRINSIC_FREQUENCIES, self.n_common)

    @property
    def common(self) -> Floats:
        """The common process's frequencies in Hz."""
        return harmonics(self.span, self.n_common)

    def variances(self, points: Floats, count: int | None = None) -> Floats:
        """φ in s², (..., Fourier column), at log10 A and γ (..., 2): on `count` harmonics, or `common`."""
        frequencies = harmonics(self.span, count or self.n_common)
        exponent = 2 * np.log(10) * points[..., :1] - points[..., 1:] * np.log(frequencies * YEAR)
        return _UNIT.variances(frequencies) * np.repeat(np.exp(exponent), 2, axis=-1)


@dataclass(frozen=True, eq=False)
class Projected:
    """One pulsar. A point gives each of its free processes a log10 A and a γ, (..., n_processes, 2)."""

    name: str
    position: Floats
    processes: tuple[str, ...]  #: "red" is the last
    root: Floats  #: T, (m, m) in s⁻¹
    data: Floats  #: z, (m,); zero without residuals
    owner: Ints  #: (m,) each column's process
    frequencies: Floats  #: (m,) Hz
    unit_variances: Floats  #: (m,) s², at A = 1 and γ = 0

    @cached_property
    def bordered(self) -> Floats:
        """[[B, b], [bᵀ, 0]]."""
        joined = np.column_stack([self.root, self.data])
        bordered = joined.T @ joined
        bordered[-1, -1] = 0
        return bordered

    @cached_property
    def _exponents(self) -> Floats:
        """The derivatives of ln φ by a point's entries, (n_frequencies, 2 n_processes)."""
        owns = np.eye(len(self.processes))[self.owner[::2]]
        slopes = np.stack(np.broadcast_arrays(2 * np.log(10), -np.log(self.frequencies[::2] * YEAR)), axis=1)
        return (owns[:, :, None] * slopes[:, None, :]).reshape(len(owns), -1)

    def variances(self, points: Floats) -> Floats:
        """φ of the pulsar's own processes at points (n, n_processes, 2), as (m, n) in s²."""
        by_frequency = np.exp(self._exponents @ points.reshape(len(points), -1).T)
        return np.repeat(by_frequency * self.unit_variances[::2, None], 2, axis=0)

    def whitened(self, variances: Floats, width: int) -> tuple[Floats, Floats]:
        """The last `width` columns and the data, in units of the noise with these variances (m,) added.

        These are an R (width, width) and a y (width,) with Fᵀ C⁻¹ F = R Rᵀ and Fᵀ C⁻¹ r = R y.
        """
        covariance = self.root * variances @ self.root.T
        np.einsum("ii->i", covariance)[:] = 1 + np.diag(covariance) * (1 + 1e-13)
        factor, _ = scipy.linalg.lapack.dpotrf(covariance, lower=True, clean=False)
        solved, _ = scipy.linalg.lapack.dtrtrs(
            factor, np.column_stack([self.root[:, -width:], self.data]), lower=True
        )
        return solved[-width:, :-1].T, solved[-width:, -1]


def project(pulsar: Pulsar, basis: Basis, free: Collection[str] = ("red",)) -> Projected:
    """Take the processes that `free` names out of the pulsar's fixed noise.

    It need not have red noise yet.
    """
    freed = [process for process in pulsar.processes if process.name in free and process.name != "red"]
    noise = InverseNoise(replace(pulsar, processes=tuple(p for p in pulsar.processes if p.name not in free)))
    red = np.roll(harmonics(basis.span, basis.n_red), -basis.n_common) if "red" in free else basis.common
    combs = [*map(pulsar.frequencies, freed), red]
    size = 2 * sum(map(len, combs))

    def triangle() -> Floats:
        shared = noise.filter(fourier_basis(pulsar.toas - basis.origin, red))
        columns = np.hstack([*map(noise.filtered_basis, freed), shared])
        data = np.zeros(len(columns)) if pulsar.residuals is None else noise.filtered_residuals()
        upper = np.linalg.qr(np.column_stack([columns[:, ::-1], data]), mode="r")[:size]
        return np.pad(upper, ((0, size - len(upper)), (0, 0)))

    residuals = None if pulsar.residuals is None else pulsar.measured_residuals()
    key = (
        basis,
        *(p.chromatic_index for p in freed),
        fingerprint(residuals, *combs, *(p.weight for p in freed)),
    )
    upper = noise.remembered("fit", key, triangle)
    return Projected(
        pulsar.name,
        pulsar.position,
        (*(process.name for process in freed), "red"),
        root=upper[::-1, -2::-1].copy(),
        data=upper[::-1, -1].copy(),
        owner=np.repeat(np.arange(len(combs)), [2 * len(comb) for comb in combs]),
        frequencies=np.repeat(np.concatenate(combs), 2),
        unit_variances=np.concatenate([_UNIT.variances(np.sort(comb)) for comb in combs]),
    )
