"""The Earth's place in the solar system, by ERFA's series: good to some kilometres."""

from functools import cache

import erfa
import numpy as np

from ptaselect.model.units import DAY, Floats

AU_SECONDS = erfa.DAU / erfa.CMPS
#: The series costs 30 µs a date, so it is taken this many days apart. Interpolation adds about one kilometre.
STEP_DAYS = 2.0
#: The pulsars of an array share their dates, so the series is kept, in blocks of this many steps.
_BLOCK = 16


@cache
def _block(index: int) -> np.ndarray:
    return np.array(erfa.ufunc.epv00(erfa.DJM0, (index * _BLOCK + np.arange(_BLOCK)) * STEP_DAYS)[:2])


def _at_nodes(nodes: np.ndarray) -> np.ndarray:
    """The heliocentric and the barycentric state at each step, (2, n_nodes)."""
    blocks, which = np.unique(nodes // _BLOCK, return_inverse=True)
    return np.array([_block(index) for index in blocks.tolist()])[which, :, nodes % _BLOCK].T


def earth(mjd: Floats) -> tuple[Floats, Floats, Floats]:
    """Its J2000 position in light seconds from the Sun and from the barycentre, and its velocity over c."""
    nodes, before = np.unique(mjd // STEP_DAYS, return_inverse=True)
    late = (mjd / STEP_DAYS - nodes[before])[:, None]
    first, last = (_at_nodes(nodes.astype(int) + end) for end in (0, 1))

    def cubic(start: np.ndarray, end: np.ndarray) -> Floats:
        chord = end["p"] - start["p"]
        bend = (1 - late) * (STEP_DAYS * start["v"] - chord) - late * (STEP_DAYS * end["v"] - chord)
        return AU_SECONDS * (start["p"] + late * (chord + (1 - late) * bend))

    velocity = (1 - late) * first[1]["v"][before] + late * last[1]["v"][before]
    from_sun, from_barycentre = (cubic(a[before], b[before]) for a, b in zip(first, last, strict=True))
    return from_sun, from_barycentre, velocity * AU_SECONDS / DAY
