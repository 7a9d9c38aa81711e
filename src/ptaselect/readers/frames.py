"""The coordinate frames that releases use, and the check of a position against the pulsar's name."""

import erfa
import numpy as np

from ptaselect.errors import InputError
from ptaselect.model.sky import ra_dec_deg, unit_vector
from ptaselect.model.units import Floats
from ptaselect.readers.names import COORDINATE_NAME
from ptaselect.readers.remarks import Remark

#: Both turn a vector into J2000 equatorial coordinates: by the IAU 2006 obliquity and IAU 1976 precession.
FROM_ECLIPTIC: Floats = erfa.rx(-erfa.obl06(erfa.DJ00, 0), np.eye(3))
FROM_B1950: Floats = erfa.pmat76(*erfa.epb2jd(1950.0)).T


def separation_deg(first: Floats, second: Floats) -> float:
    """The angle between two unit vectors."""
    return float(np.degrees(np.arctan2(np.linalg.norm(np.cross(first, second)), first @ second)))


def j_name(name: str, position: Floats) -> str:
    """The J name that a B-named pulsar has at a J2000 position. Other names stay as they are."""
    parts = COORDINATE_NAME.fullmatch(name)
    if not parts or parts[1] == "J" or parts[6]:
        return name
    ra, dec = ra_dec_deg(position)
    (hours, minutes), (degrees, arcminutes) = divmod(int(ra * 4), 60), divmod(int(abs(dec) * 60), 60)
    return f"J{hours:02}{minutes:02}{'-' if dec < 0 else '+'}{degrees:02}{arcminutes:02}{parts[7]}"


def _named_position(name: str) -> Floats | None:
    """The J2000 centre of the patch of sky that a name spells."""
    parts = COORDINATE_NAME.fullmatch(name)
    if not parts:
        return None
    dec = int(parts[5]) + ((int(parts[6]) + 0.5) / 60 if parts[6] else 0.5)
    centre = unit_vector(15 * int(parts[2]) + (int(parts[3]) + 0.5) / 4, -dec if parts[4] == "-" else dec)
    return centre if parts[1] == "J" or parts[6] else FROM_B1950 @ centre


def is_b1950(name: str, position: Floats, tracked: Floats | None) -> bool:
    """Whether enterprise gave B1950 coordinates, as it does for ecliptic par files if a name holds a B.

    `tracked` is the timing package's own position at some TOA, which is free of that fault.
    """
    if "B" not in name:
        return False
    precessed = FROM_B1950 @ position
    if tracked is not None and np.linalg.norm(tracked) > 0.5:
        for candidate, verdict in ((position, False), (precessed, True)):
            if separation_deg(candidate, tracked) < 0.05:
                return verdict
    named = _named_position(name)
    if named is None or separation_deg(precessed, named) > 1:
        return False
    # Precession moves right ascension by minutes, and the name gives it to the minute.
    before, after = (
        np.cos(np.radians(ra_dec_deg(p)[0] - ra_dec_deg(named)[0])) for p in (position, precessed)
    )
    return bool(after > before)


def check_position(name: str, position: Floats, source: str) -> list[Remark]:
    """Refuse enterprise's stand-in for an unknown position, and remark on one far from the name's."""
    remarks = misplacement(name, position)
    if remarks and position[0] == 1:
        raise InputError(
            f"{source}: {name} is at RA 0, Dec 0, which enterprise writes when it finds no position; "
            "make the file again from a par file with coordinates"
        )
    return remarks


def misplacement(name: str, position: Floats) -> list[Remark]:
    """A remark, if the position is far from the one that the name spells."""
    named = _named_position(name)
    if named is None or separation_deg(position, named) < 2:
        return []
    offset = f"{separation_deg(position, named):.0f}° away"
    return [Remark("The position, used as given, is far from the one that the name spells", offset)]
