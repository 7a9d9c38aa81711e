"""The dispersion of a spherical solar wind."""

import numpy as np

from ptaselect.model.pulsar import REFERENCE_RADIO_MHZ
from ptaselect.model.units import DAY, Floats
from ptaselect.readers.releases.observations import Observations
from ptaselect.readers.releases.partim.earth import AU_SECONDS, earth

#: The delay in s at 1400 MHz of 1 pc cm⁻³, with enterprise's and PINT's dispersion constant for the wind.
_DELAY = 4148.808 / REFERENCE_RADIO_MHZ**2
_AU_IN_PARSECS = np.pi / 648_000


def solar_wind_delay(data: Observations) -> Floats:
    """Each TOA's delay in s at 1400 MHz, for one electron per cm³ at 1 AU (You et al. 2007)."""
    mjd = data.toas / DAY
    from_sun, from_barycentre, velocity = earth(mjd)
    from_sun -= velocity * (from_barycentre @ data.position)[:, None]  # the TOAs are barycentric
    distance = np.linalg.norm(from_sun, axis=1)
    angle = np.arccos(np.clip(from_sun @ data.position / distance, -1, 1))
    return _DELAY * _AU_IN_PARSECS * AU_SECONDS / (distance * np.sinc(angle / np.pi))
