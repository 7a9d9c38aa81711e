"""The array and its data, reduced without loss to the common process's Fourier basis.

With B_a = Fᵀ P_a⁻¹ F = R_a R_aᵀ and b_a = Fᵀ P_a⁻¹ r_a = R_a z_a, the coefficients z are normal with
covariance I + Rᵀ Φ R, where Φ is the covariance of the common processes' Fourier coefficients.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ptaselect.model.noise import InverseNoise
from ptaselect.model.pulsar import Pulsar, array_span, positions_of
from ptaselect.model.spectra import COMMON_FREQUENCIES, fourier_basis, harmonics
from ptaselect.model.units import Floats, Ints

#: A mode whose singular value is below this share of the unfitted basis's norm is rounding noise.
MODE_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class CompressedArray:
    """All that a common-process likelihood needs of an array.

    R_a = scale[a] · shapes[shape_of[a]]. Pulsars that differ only in their white-noise level share a shape.
    """

    frequencies: Floats  #: (n_frequencies,) Hz; phases count from the middle of the array's span
    positions: Floats  #: (n_pulsars, 3)
    shapes: (
        Floats  #: (n_shapes, 2 n_frequencies, 2 n_frequencies); a mode that the fit absorbs is a zero column
    )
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
        return CompressedArray(
            self.frequencies, self.positions[rows], self.shapes, self.shape_of[rows], self.scale[rows]
        )


def compress(pulsars: Sequence[Pulsar], n_frequencies: int = COMMON_FREQUENCIES) -> CompressedArray:
    """Reduce an array to the harmonics of its whole span."""
    frequencies, origin = harmonics(array_span(pulsars), n_frequencies), _middle(pulsars)
    index: dict[object, int] = {}
    shapes: list[Floats] = []
    shape_of = []
    for pulsar in pulsars:
        key = _sampling_key(pulsar)
        if key not in index:
            index[key] = len(shapes)
            shapes.append(_root(pulsar, origin, frequencies) * pulsar.rms)
        shape_of.append(index[key])
    scale = np.array([1 / pulsar.rms for pulsar in pulsars])
    return CompressedArray(frequencies, positions_of(pulsars), np.array(shapes), np.array(shape_of), scale)


def compress_residuals(
    pulsars: Sequence[Pulsar], array: CompressedArray, residuals: Sequence[Floats]
) -> Floats:
    """z, (n_realizations, n_pulsars, n_modes), from each pulsar's residuals (n_realizations, n_toas).

    Realizations are reduced one at a time, so that not even their rounding depends on the batch.
    """
    reduced, origin = [], _middle(pulsars)
    for pulsar, root, rows in zip(pulsars, array.roots, residuals, strict=True):
        noise = InverseNoise(pulsar)
        power = np.sum(root**2, axis=0)
        inverse = root / np.where(power > 0, power, np.inf)
        modes = noise.filter(fourier_basis(pulsar.toas - origin, array.frequencies)) @ inverse
        reduced.append([noise.filter(row[:, None])[:, 0] @ modes for row in rows])
    return np.ascontiguousarray(np.swapaxes(reduced, 0, 1))


def _middle(pulsars: Sequence[Pulsar]) -> float:
    """The origin of phase. No likelihood depends on it, but even sampling is symmetric about this one."""
    return float(min(pulsar.toas.min() for pulsar in pulsars)) + array_span(pulsars) / 2


def _root(pulsar: Pulsar, origin: float, frequencies: Floats) -> Floats:
    """R_a with orthogonal columns, strongest first."""
    noise = InverseNoise(pulsar)
    return noise.remembered(
        "root",
        (origin, frequencies.tobytes()),
        lambda: _orthogonal_root(pulsar, noise.filter(fourier_basis(pulsar.toas - origin, frequencies))),
    )


def _orthogonal_root(pulsar: Pulsar, filtered: Floats) -> Floats:
    _, values, vectors = np.linalg.svd(np.linalg.qr(filtered, mode="r"), full_matrices=False)
    values[values < MODE_TOLERANCE * np.sqrt(pulsar.n_toas) / pulsar.rms] = 0
    root = np.zeros((filtered.shape[1],) * 2)
    root[:, : len(values)] = vectors.T * values
    return root


def _sampling_key(pulsar: Pulsar) -> object:
    """Equal for pulsars whose B_a are proportional."""
    if pulsar.processes or pulsar.ecorr or pulsar.wideband or np.ptp(pulsar.white_variance) > 0:
        return pulsar
    return pulsar.toas.tobytes(), pulsar.design.tobytes()
