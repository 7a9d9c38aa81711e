"""Power-law spectra and the Fourier basis that carries them."""

from dataclasses import dataclass, field

import numpy as np

from ptaselect.model.units import YEAR, Floats


@dataclass(frozen=True)
class PowerLaw:
    """A red spectrum, by its strain amplitude at 1/yr and the slope of its residual power."""

    log10_A: float
    gamma: float

    def density(self, frequencies: Floats) -> Floats:
        """One-sided power spectral density in s³, the red term of Eq. (11)."""
        return 10 ** (2 * self.log10_A) / (12 * np.pi**2) * (frequencies * YEAR) ** -self.gamma * YEAR**3

    def variances(self, frequencies: Floats) -> Floats:
        """Eq. (5): the variance in s² of each column of `fourier_basis`, for rising frequencies."""
        return np.repeat(self.density(frequencies) * np.diff(frequencies, prepend=0), 2)


@dataclass(frozen=True)
class Excess(PowerLaw):
    """The power by which a power law exceeds another at each frequency, or else none."""

    less: PowerLaw

    def density(self, frequencies: Floats) -> Floats:
        return np.maximum(super().density(frequencies) - self.less.density(frequencies), 0)


@dataclass(frozen=True)
class MeanPower(PowerLaw):
    """The mean power of some power laws. Its own two parameters only describe it."""

    points: Floats = field(compare=False, repr=False)  #: (n, 2) of log10 A and γ

    def density(self, frequencies: Floats) -> Floats:
        factors = np.exp(variance_rates(frequencies) @ self.points.T)
        return UNIT_LAW.density(frequencies) * factors.mean(axis=1)


#: The paper's gravitational-wave background (section 3.1).
FIDUCIAL_BACKGROUND = PowerLaw(float(np.log10(3e-15)), 13 / 3)
#: A = 1 and γ = 0, from which `variance_rates` lead to any other power law.
UNIT_LAW = PowerLaw(0, 0)
#: The number of harmonics in a common process's analysis basis.
COMMON_FREQUENCIES = 14


def variance_rates(frequencies: Floats) -> Floats:
    """The derivatives of ln φ by log10 A and by γ, (n_frequencies, 2). ln φ is linear in both."""
    return np.column_stack([np.full(len(frequencies), 2 * np.log(10)), -np.log(frequencies * YEAR)])


def variances(frequencies: Floats, points: Floats) -> Floats:
    """`PowerLaw.variances` at many points (..., 2) of log10 A and γ, as (..., Fourier column) in s²."""
    by_amplitude, by_slope = variance_rates(frequencies).T
    factors = np.exp(points[..., :1] * by_amplitude + points[..., 1:] * by_slope)
    return UNIT_LAW.variances(frequencies) * np.repeat(factors, 2, axis=-1)


def harmonics(span: float, count: int) -> Floats:
    """The frequencies k/span in Hz, for k = 1 to `count`."""
    return np.arange(1.0, count + 1) / span


def fourier_basis(toas: Floats, frequencies: Floats) -> Floats:
    """The matrix F of section 2.1, (n_toas, 2 n_frequencies): a sine and then a cosine per frequency."""
    count = len(frequencies)
    if count > 4 and np.ptp(frequencies / np.arange(1, count + 1)) <= 1e-15 * frequencies[0]:
        # Harmonics are powers of the first: sin kθ + i cos kθ = i exp(−iθ)^k.
        waves = np.repeat(np.exp(-2j * np.pi * frequencies[0] * np.ravel(toas))[:, None], count, axis=1)
        waves[:, 0] *= 1j
        return np.cumprod(waves, axis=1, out=waves).view(float)
    # One tangent of the half angle gives both, and NumPy has vector code for it but not for the sine.
    tangent = np.tan(np.outer(toas, np.pi * frequencies))
    twice_squared_cosine = 2 / (1 + tangent * tangent)
    basis = np.empty((len(toas), 2 * len(frequencies)))
    np.multiply(tangent, twice_squared_cosine, out=basis[:, 0::2])
    np.subtract(twice_squared_cosine, 1, out=basis[:, 1::2])
    return basis
