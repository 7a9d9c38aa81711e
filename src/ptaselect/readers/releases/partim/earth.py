"""The Earth's place in the solar system, from mean orbits: good to a few parts in 10,000."""

import numpy as np

from ptaselect.model.units import Floats
from ptaselect.readers.frames import FROM_ECLIPTIC

AU_SECONDS = 499.004784
# Semi-major axis in au, eccentricity, mean longitude at J2000 and its rate a century, and longitude of
# perihelion, in degrees (Standish, "Keplerian elements for approximate positions of the major planets").
_EARTH = (1.00000261, 0.01671123, 100.46457166, 35999.37244981, 102.93768193)
_GIANTS_BY_MASS = {
    1 / 1047.35: (5.202887, 0.04838624, 34.39644051, 3034.74612775, 14.72847983),
    1 / 3497.9: (9.53667594, 0.05386179, 49.95424423, 1222.49362201, 92.59887831),
    1 / 22903: (19.18916464, 0.04725744, 313.23810451, 428.48202785, 170.9542763),
    1 / 19412: (30.06992276, 0.00859048, -55.12002969, 218.45945325, 44.96476227),
}


def _heliocentric(mjd: Floats, elements: tuple[float, ...]) -> Floats:
    """Equatorial position in light seconds, (n, 3), to second order in the eccentricity."""
    axis, e, longitude, rate, perihelion = elements
    anomaly = np.radians(longitude - perihelion + rate * (mjd - 51544.5) / 36525)
    sin, cos = np.sin(anomaly), np.cos(anomaly)
    angle = np.radians(perihelion) + anomaly + e * sin * (2 + 2.5 * e * cos)
    radius = AU_SECONDS * axis * (1 - e * cos + (e * sin) ** 2)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]) @ FROM_ECLIPTIC[:, :2].T


def earth_from_sun(mjd: Floats) -> Floats:
    """The Earth's J2000 equatorial position from the Sun in light seconds, (n, 3)."""
    return _heliocentric(mjd, _EARTH)


def sun_from_barycentre(mjd: Floats) -> Floats:
    """The Sun's position from the solar system's barycentre in light seconds, (n, 3)."""
    grid = np.arange(mjd.min(), mjd.max() + 30, 30.0)  # it moves slowly, and TOAs are many
    track = -np.sum(
        [mass * _heliocentric(grid, elements) for mass, elements in _GIANTS_BY_MASS.items()], axis=0
    )
    return np.column_stack([np.interp(mjd, grid, axis) for axis in track.T])
