"""The array and its data, reduced without loss to the common process's Fourier basis.

With B_a = Fᵀ P_a⁻¹ F = R_a R_aᵀ and b_a = Fᵀ P_a⁻¹ r_a = R_a z_a, the coefficients z are normal with
covariance I + Rᵀ Φ R, where Φ is the covariance of the common processes' Fourier coefficients.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ptaselect.model.noise import InverseNoise
from ptaselect.model.pulsar import INTRINSIC_FREQUENCIES, NoiseProcess, Pulsar, array_span, positions_of
from ptaselect.model.spectra import COMMON_FREQUENCIES, fourier_basis, harmonics
from ptaselect.model.units import Floats, Ints

#: A mode whose singular value is below this share of the unfitted basis's norm is rounding noise.
MODE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Basis:
    """The harmonics k/T of an array. Red noise has all of them, and the common process the first few."""

    span: float  #: T in s
    origin: float  #: of phase, in s. It is the middle, about which even sampling is symmetric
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


@dataclass(frozen=True, eq=False, kw_only=True)
class CompressedArray:
    """All that a common-process likelihood needs of an array.

    R_a = scale[a] · shapes[shape_of[a]]. Pulsars that differ only in their white-noise level share a shape.
    """

    frequencies: Floats  #: (n_frequencies,) Hz; phases count from the middle of the array's span
    positions: Floats  #: (n_pulsars, 3)
    #: (n_shapes, 2 n_frequencies, 2 n_frequencies); a mode that the fit absorbs is a zero column
    shapes: Floats
    shape_of: Ints  #: (n_pulsars,)
    scale: Floats  #: (n_pulsars,) s⁻¹

    @property
    def roots(self) -> Floats:
        """R_a, (n_pulsars, Fourier column, mode), in s⁻¹."""
        return self.scale[:, None, None] * self.shapes[self.shape_of]

    @property
    def shares_shape(self) -> bool:
        """Whether all B_a are proportional, which makes the covariance a Kronecker product."""
        return bool(np.ptp(self.shape_of) == 0)

    def subset(self, members: Ints | Sequence[int]) -> "CompressedArray":
        """The given pulsars, on the whole array's frequencies."""
        rows = np.asarray(members)
        return replace(
            self, positions=self.positions[rows], shape_of=self.shape_of[rows], scale=self.scale[rows]
        )


def reduced(
    noise: InverseNoise,
    origin: float,
    frequencies: Floats,
    processes: Sequence[NoiseProcess] = (),
    residuals: Floats | None = None,
) -> Floats:
    """The reduction of TOAs to Fourier modes: a triangular T with Tᵀ T = Xᵀ P⁻¹ X.

    P is the pulsar's noise less its timing model. The columns of X are the F of each of the `processes`, then
    the achromatic F of the `frequencies` with phases from `origin`, and last any `residuals`.
    """
    pulsar = noise.pulsar
    common = np.zeros((pulsar.n_measurements, 2 * len(frequencies)))
    common[: pulsar.n_toas] = fourier_basis(pulsar.toas - origin, frequencies)
    data = [] if residuals is None else [residuals]
    columns = np.column_stack([*map(pulsar.unit_basis, processes), common, *data])
    return np.asarray(np.linalg.qr(noise.filter(columns), mode="r"))


def compress(pulsars: Sequence[Pulsar], n_frequencies: int = COMMON_FREQUENCIES) -> CompressedArray:
    """Reduce an array to the harmonics of its whole span."""
    basis = Basis.of(pulsars, n_frequencies)
    index: dict[object, int] = {}
    shapes: list[Floats] = []
    shape_of = []
    for pulsar in pulsars:
        key = _sampling_key(pulsar)
        if key not in index:
            index[key] = len(shapes)
            shapes.append(_root(pulsar, basis) * pulsar.rms)
        shape_of.append(index[key])
    return CompressedArray(
        frequencies=basis.common,
        positions=positions_of(pulsars),
        shapes=np.array(shapes),
        shape_of=np.array(shape_of),
        scale=np.array([1 / pulsar.rms for pulsar in pulsars]),
    )


def compress_residuals(
    pulsars: Sequence[Pulsar], array: CompressedArray, residuals: Sequence[Floats]
) -> Floats:
    """z, (n_realizations, n_pulsars, n_modes), from each pulsar's residuals (n_realizations, n_toas).

    Realizations are reduced one at a time, so that not even their rounding depends on the batch.
    """
    coefficients, origin = [], Basis.of(pulsars).origin
    for pulsar, root, rows in zip(pulsars, array.roots, residuals, strict=True):
        noise = InverseNoise(pulsar)
        power = np.sum(root**2, axis=0)
        inverse = root / np.where(power > 0, power, np.inf)
        modes = noise.filter(fourier_basis(pulsar.toas - origin, array.frequencies)) @ inverse
        coefficients.append([noise.filter(row[:, None])[:, 0] @ modes for row in rows])
    return np.ascontiguousarray(np.swapaxes(coefficients, 0, 1))


def _root(pulsar: Pulsar, basis: Basis) -> Floats:
    """R_a with orthogonal columns, strongest first."""
    noise = InverseNoise(pulsar)

    def root() -> Floats:
        _, values, vectors = np.linalg.svd(reduced(noise, basis.origin, basis.common), full_matrices=False)
        values[values < MODE_TOLERANCE * np.sqrt(pulsar.n_toas) / pulsar.rms] = 0
        square = np.zeros((2 * basis.n_common,) * 2)
        square[:, : len(values)] = vectors.T * values
        return square

    return noise.remembered("root", basis, root)


def _sampling_key(pulsar: Pulsar) -> object:
    """Equal for pulsars whose B_a are proportional."""
    if pulsar.processes or pulsar.ecorr or pulsar.wideband or np.ptp(pulsar.white_variance) > 0:
        return pulsar
    return pulsar.toas.tobytes(), pulsar.design.tobytes()
