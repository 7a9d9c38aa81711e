"""Arrays that can be ranked, but that are more often a slip than meant."""

from collections.abc import Iterator, Sequence

import numpy as np

from ptaselect.model.pulsar import Pulsar, positions_of
from ptaselect.model.units import DAY, YEAR
from ptaselect.readers.names import COORDINATE_NAME, canonical_name
from ptaselect.readers.remarks import Remark, warn_grouped

#: One arcminute, which allows for a table that rounds its degrees to two decimals.
SAME_PLACE = np.radians(1 / 60)
#: No real data set pauses for this long.
LONGEST_GAP = 20 * YEAR


def warn_of_oddities(pulsars: Sequence[Pulsar]) -> None:
    """Warn of one pulsar under two names, of stray dates, and of a pulsar that is timed alone."""
    warn_grouped([*_twins(pulsars), *_gaps(pulsars), *_loners(pulsars)])


def overlapping(pulsars: Sequence[Pulsar]) -> np.ndarray:
    """For each pulsar, whether its span overlaps another's."""
    first, last = np.array([(p.toas.min(), p.toas.max()) for p in pulsars]).T
    begun = np.searchsorted(np.sort(first), last, side="left")
    finished = np.searchsorted(np.sort(last), first, side="right")
    return np.asarray(begun - finished > 1)


def _twins(pulsars: Sequence[Pulsar]) -> Iterator[tuple[str, Remark]]:
    message = "Pulsars share a position, so count as the closest of pairs; if they are one pulsar, keep one"
    positions = positions_of(pulsars)
    for index, pulsar in enumerate(pulsars):
        for other in np.flatnonzero(positions[:index] @ pulsar.position > np.cos(SAME_PLACE))[:1]:
            if not (_in_cluster(pulsar) and _in_cluster(pulsars[other])):
                yield pulsar.name, Remark(message, f"at {pulsars[other].name}")


def _in_cluster(pulsar: Pulsar) -> bool:
    parts = COORDINATE_NAME.fullmatch(canonical_name(pulsar.name))
    return bool(parts and parts[7])


def _gaps(pulsars: Sequence[Pulsar]) -> Iterator[tuple[str, Remark]]:
    message = "TOAs lie decades apart, which lowers the frequencies of the whole array; check their dates"
    for pulsar in pulsars:
        if not pulsar.tabulated and pulsar.span > LONGEST_GAP:
            toas = np.sort(pulsar.toas)
            before, after = toas[np.argmax(np.diff(toas)) :][:2]
            if after - before > LONGEST_GAP:
                yield pulsar.name, Remark(message, f"none from MJD {before / DAY:.0f} to {after / DAY:.0f}")


def _loners(pulsars: Sequence[Pulsar]) -> Iterator[tuple[str, Remark]]:
    message = (
        "Pulsars were not observed at the same time as any other, so they add nothing to the SNR, and their "
        "evidence is unreliable; check their dates, or leave them out with --exclude"
    )
    if len(pulsars) > 1:
        for index in np.flatnonzero(~overlapping(pulsars)).tolist():
            toas = pulsars[index].toas / DAY
            yield pulsars[index].name, Remark(message, f"MJD {toas.min():.0f} to {toas.max():.0f}")
