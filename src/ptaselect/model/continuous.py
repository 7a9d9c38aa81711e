"""Continuous waves from circular binaries, and a pulsar's response to them (section 2.4)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ptaselect.errors import InputError
from ptaselect.model.noise import InverseNoise
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.sky import isotropic_positions
from ptaselect.model.units import Floats

#: The paper's 100 frequencies from 1 to 100 nHz.
BAND = np.geomspace(1e-9, 1e-7, 100)
#: What the timing fit and the noise leave of a sinusoid's power is rounding error below this share.
ABSORBED = 1e-22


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
        plus, cross = self._antenna_pattern(position)
        wave = plus * (1 + self.cos_inclination**2) * np.sin(angle)
        wave -= cross * 2 * self.cos_inclination * np.cos(angle)
        return self.strain / (2 * np.pi * self.frequency) * wave

    def _antenna_pattern(self, position: Floats) -> tuple[float, float]:
        """F+ and F×. Their modulus is (1 + cos θ)/2, and they turn twice as fast as the pulsar's azimuth."""
        x, y, z = self.direction
        ra = np.arctan2(y, x)
        east = np.array([-np.sin(ra), np.cos(ra), 0])
        north = np.array([-z * np.cos(ra), -z * np.sin(ra), np.hypot(x, y)])
        azimuth = np.arctan2(position @ north, position @ east) - self.polarisation
        modulus = (1 + position @ self.direction) / 2
        return modulus * np.cos(2 * azimuth), modulus * np.sin(2 * azimuth)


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


def normalised_snr_squared(pulsars: Sequence[Pulsar], frequencies: Floats) -> Floats:
    """Eqs. (19) and (21): each pulsar's share of the array's averaged SNR², (n_pulsars, n_frequencies)."""
    response = np.array([InverseNoise(pulsar).sinusoid_response(frequencies) for pulsar in pulsars])
    total = response.sum(axis=0)
    if total.min() < ABSORBED * sum(np.sum(1 / pulsar.white_variance) for pulsar in pulsars):
        frequency = frequencies[total.argmin()]
        raise InputError(
            f"every pulsar's timing fit absorbs a wave of {frequency:g} Hz; choose another frequency"
        )
    return response / total
