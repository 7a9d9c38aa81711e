"""Continuous waves from circular binaries, and a pulsar's response to them (section 2.4)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ptaselect.cores import all_cores
from ptaselect.errors import InputError
from ptaselect.model.noise import InverseNoise
from ptaselect.model.pulsar import Pulsar, positions_of
from ptaselect.model.sky import isotropic_positions, unit_vector
from ptaselect.model.units import Floats

#: The paper's 100 frequencies from 1 to 100 nHz.
BAND = np.geomspace(1e-9, 1e-7, 100)
#: What the timing fit and the noise leave of a sinusoid's power is rounding error below this share.
ABSORBED = 1e-22
#: The number of directions in a map of the sky. They are about 7° apart.
PIXELS = 768


@dataclass(frozen=True)
class NamedSource:
    """A galaxy, or another place on the sky, that may hold a binary."""

    name: str
    ra_deg: float
    dec_deg: float
    frequency: float | None = None  #: of the wave, in Hz
    strain: float | None = None  #: the h that is expected of it

    @property
    def direction(self) -> Floats:
        return unit_vector(self.ra_deg, self.dec_deg)


@dataclass(frozen=True, eq=False, kw_only=True)
class Source:
    """A circular binary whose frequency does not evolve."""

    direction: Floats  #: (3,) unit vector towards it
    frequency: float  #: of the wave, in Hz
    cos_inclination: float
    polarisation: float  #: ψ in rad
    phase: float  #: φ_0 in rad
    strain: float = 1e-14  #: h of Eq. (20)

    def earth_term(self, position: Floats, toas: Floats) -> Floats:
        """The delay in s at each TOA of a pulsar at `position` (Babak & Sesana 2012)."""
        angle = 2 * np.pi * self.frequency * toas + self.phase
        plus, cross = antenna_patterns(self.direction, position[None], self.polarisation)[0]
        wave = plus * (1 + self.cos_inclination**2) * np.sin(angle)
        wave -= cross * 2 * self.cos_inclination * np.cos(angle)
        return self.strain / (2 * np.pi * self.frequency) * wave


def antenna_patterns(directions: Floats, positions: Floats, polarisation: float = 0.0) -> Floats:
    """F+ and F× for sources in the `directions` (..., 3), as (..., n_pulsars, 2).

    Their modulus is (1 + cos θ)/2, and they turn twice as fast as the pulsar's azimuth about the source.
    """
    x, y, z = np.moveaxis(directions, -1, 0)
    ra = np.arctan2(y, x)
    east = np.stack([-np.sin(ra), np.cos(ra), 0 * ra], axis=-1)
    north = np.stack([-z * np.cos(ra), -z * np.sin(ra), np.hypot(x, y)], axis=-1)
    angle = 2 * (np.arctan2(north @ positions.T, east @ positions.T) - polarisation)
    return (1 + directions @ positions.T)[..., None] / 2 * np.stack([np.cos(angle), np.sin(angle)], axis=-1)


def binary_strain(chirp_mass: float, distance: float, frequency: float) -> float:
    """h of Eq. (20), from the redshifted chirp mass and the luminosity distance, both in s."""
    return 2 * chirp_mass ** (5 / 3) * (np.pi * frequency) ** (2 / 3) / distance


def sky_grid() -> Floats:
    """Directions (PIXELS, 3) on a Fibonacci spiral, each of which stands for the same area."""
    steps = np.arange(PIXELS) + 0.5
    return unit_vector(steps * 180 * (3 - np.sqrt(5)), np.degrees(np.arcsin(1 - 2 * steps / PIXELS)))


def random_source(frequency: float, rng: np.random.Generator) -> Source:
    """A source drawn within the bounds of Eq. (18)."""
    return Source(
        direction=isotropic_positions(1, rng)[0],
        frequency=frequency,
        cos_inclination=rng.uniform(-1, 1),
        polarisation=rng.uniform(0, np.pi),
        phase=rng.uniform(0, 2 * np.pi),
    )


def optimal_snr_squared(pulsar: Pulsar, sources: Sequence[Source]) -> Floats:
    """(s|s) of Eq. (17) for each source's Earth term."""
    noise = InverseNoise(pulsar)
    waves = (source.earth_term(pulsar.position, pulsar.toas) for source in sources)
    return np.array([np.sum(noise.filter(wave[:, None]) ** 2) for wave in waves])


def unit_snr_squared(responses: Floats, frequencies: Floats, positions: Floats, directions: Floats) -> Floats:
    """Eq. (19) without its average over the sky: each pulsar's ρ² at h = 1, (n_pulsars, n_frequencies).

    `responses` are (cos|cos) + (sin|sin). There is one direction (3,), or one for each frequency.
    """
    modulus = (1 + positions @ np.atleast_2d(directions).T) / 2
    return 4 / 5 * (modulus / (2 * np.pi * frequencies)) ** 2 * responses


def normalised_snr_squared(
    pulsars: Sequence[Pulsar], frequencies: Floats, directions: Floats | None = None
) -> Floats:
    """Eqs. (19) and (21): each pulsar's share of the array's SNR², (n_pulsars, n_frequencies).

    Without `directions`, the source may be anywhere on the sky.
    """
    squares = checked_responses(pulsars, frequencies)
    if directions is not None:
        squares = unit_snr_squared(squares, frequencies, positions_of(pulsars), directions)
    return squares / np.maximum(squares.sum(axis=0), np.finfo(float).tiny)


def checked_responses(pulsars: Sequence[Pulsar], frequencies: Floats) -> Floats:
    """(cos|cos) + (sin|sin), (n_pulsars, n_frequencies) in s⁻²."""
    with all_cores() as mapper:
        response = np.array(mapper(lambda p: InverseNoise(p).sinusoid_response(frequencies), pulsars))
    total = response.sum(axis=0)
    if total.min() < ABSORBED * sum(np.sum(1 / pulsar.white_variance) for pulsar in pulsars):
        frequency = frequencies[total.argmin()]
        raise InputError(
            f"every pulsar's timing fit absorbs a wave of {frequency:g} Hz; choose another frequency"
        )
    return response
