"""Finding a pulsar by the name that a user typed, which may be its other one: B1855+09 is J1857+0943."""

import difflib
import re
import warnings
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ptaselect.errors import InputError, InputWarning
from ptaselect.io.text import plain
from ptaselect.model.sky import ra_dec_deg
from ptaselect.model.units import Floats

_DESIGNATION = re.compile(r"([BJ])(\d\d)(\d\d)([+-])(\d\d)(\d\d)?([A-Za-z]{0,2})")
#: Names were coined from early positions, so a pulsar may lie this far outside the box that they spell.
_SLACK_DEG = {"B": 0.1, "J": 0.02}


class Placed(Protocol):
    """A pulsar, or a table's row."""

    @property
    def name(self) -> str: ...

    @property
    def position(self) -> Floats: ...


def find(pulsars: Sequence[Placed], names: Sequence[str], option: str) -> list[int]:
    """Where the named pulsars stand. `option` says in messages where the names were given."""
    found: list[int] = []
    for name in names:
        index = _find_one(pulsars, plain(name).strip(), option)
        if index in found:
            raise InputError(f"{option}: {pulsars[index].name} is named twice; name it once")
        found.append(index)
    return found


def is_other_name(name: str, pulsar: Placed) -> bool:
    """Whether `name` is the B name of a pulsar that has a J name, or the other way round."""
    asked, own = _DESIGNATION.fullmatch(name), _DESIGNATION.fullmatch(pulsar.name)
    if not asked or not own or asked[1] == own[1] or (asked[7] or "A") != (own[7] or "A"):
        return False
    epoch, hours, minutes, sign, degrees, arcminutes, _ = asked.groups()
    ra, dec = ra_dec_deg(_to_b1950(pulsar.position) if epoch == "B" else pulsar.position)
    # A name truncates the coordinates, so it spells the corner of a box.
    height = 1 / 60 if arcminutes else 1
    ra_offset = (ra - 15 * int(hours) - (int(minutes) + 0.5) / 4 + 180) % 360 - 180
    dec_offset = float(f"{sign}1") * dec - int(degrees) - int(arcminutes or 0) / 60 - height / 2
    slack = _SLACK_DEG[epoch]
    return bool(abs(ra_offset) < 1 / 8 + slack and abs(dec_offset) < height / 2 + slack)


def _find_one(pulsars: Sequence[Placed], name: str, option: str) -> int:
    known = [pulsar.name for pulsar in pulsars]
    if name in known:
        return known.index(name)
    bare = re.sub(r"^PSR\s*", "", name, flags=re.IGNORECASE)
    spellings = {prefix + bare.casefold() for prefix in ("", "j", "b")}
    matches = [index for index, own in enumerate(known) if own.casefold() in spellings]
    if not matches:
        matches = [index for index, pulsar in enumerate(pulsars) if is_other_name(bare.upper(), pulsar)]
        if len(matches) == 1:
            message = f"{option}: took {name} to be {known[matches[0]]}, from its position"
            warnings.warn(message, InputWarning, stacklevel=4)
    if len(matches) == 1:
        return matches[0]
    near = [known[index] for index in matches] or difflib.get_close_matches(name, known, 1, 0.75)
    remedy = f"did you mean {' or '.join(near)}?" if near else "`ptaselect inspect` lists the names"
    raise InputError(f"{option}: no pulsar is named {name!r}; {remedy}")


def _to_b1950(position: Floats) -> Floats:
    """Half a century of precession undone: a turn about the ecliptic pole, good to an arcminute."""
    obliquity, angle = np.radians(23.44), np.radians(-50 * 50.28 / 3600)
    pole = np.array([0, -np.sin(obliquity), np.cos(obliquity)])
    along = pole * (pole @ position)
    return along + (position - along) * np.cos(angle) + np.cross(pole, position) * np.sin(angle)
