"""The observations that two data sets of a pulsar both hold.

They are found by time and radio frequency. Times may be barycentric in one and topocentric in the other, and
a new reduction of the same observation may choose another moment of it and other sub-bands.
"""

from collections.abc import Sequence

import numpy as np

from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import Floats

#: In s: the ten minutes of barycentring, and half of an hour's observation.
SAME_TIME = 2400.0
#: In s: one TOA in any two forms of file; and in two files of one form, which no chance gives.
SAME_TOA, IDENTICAL = 60.0, 1e-3
#: In ln of radio frequency: the same band; and one that holds the other's sub-bands.
SAME_BAND, WIDEST_BAND = 0.05, 0.2
#: Two telescopes sometimes watch a pulsar at once by chance. As often, they do so whole sidereal days apart.
CONTROL_SHIFTS = 86164.09 * np.array([-7, -3, -2, -1, 1, 2, 3, 7])
#: No two telescopes coincide at this share of so many observations.
NEARLY_ALL, FEWEST_DAYS = 0.99, 30


def shared(ours: Pulsar, theirs: Pulsar, shift: float = 0.0, reach: float = SAME_TIME) -> np.ndarray:
    """For each of our TOAs, whether they hold its observation. Only the same row matches a table's."""
    if ours.tabulated or theirs.tabulated:
        is_same = all(
            np.array_equal(getattr(ours, k), getattr(theirs, k)) for k in ("toas", "white_variance")
        )
        return np.full(ours.n_toas, is_same and not shift)
    (times, bands, order), (others, other_bands, _) = _in_time(ours), _in_time(theirs)
    first, last = (np.searchsorted(others, times + shift + edge) for edge in (-reach, reach))
    found, near = np.zeros(ours.n_toas, bool), np.flatnonzero(last > first)
    changes = np.flatnonzero(np.diff(first[near]) | np.diff(last[near])) + 1
    for rows in np.split(near, changes) if len(near) else ():  # these TOAs face the same ones of theirs
        facing = other_bands[first[rows[0]] : last[rows[0]]]
        own = bands[slice(*np.searchsorted(times, times[rows[0]] + np.array([-SAME_TIME, SAME_TIME])))]
        gaps = bands[rows, None] - facing
        within = _between(bands[rows], facing)[:, None] | _between(facing, own)
        found[order[rows]] = (abs(gaps) < np.where(within, WIDEST_BAND, SAME_BAND)).any(axis=1)
    return found


def hold_the_same_data(pairs: Sequence[tuple[Pulsar, Pulsar]]) -> bool:
    """Whether two releases' data sets of the same pulsars coincide more often than chance explains."""
    everything = [np.ones(ours.n_toas, bool) for ours, _ in pairs]

    def observations(masks: Sequence[np.ndarray]) -> int:
        chosen = (np.sort(ours.toas[mask]) for (ours, _), mask in zip(pairs, masks, strict=True))
        return sum(int(np.sum(np.diff(times, prepend=-np.inf) > SAME_TIME)) for times in chosen)

    def matches(among: Sequence[np.ndarray], shift: float = 0.0, reach: float = SAME_TIME) -> int:
        return observations([m & shared(*pair, shift, reach) for pair, m in zip(pairs, among, strict=True)])

    def beyond_chance(among: Sequence[np.ndarray], trials: float = np.inf) -> bool:
        chance = np.mean([matches(among, shift) for shift in CONTROL_SHIFTS])
        return bool(matches(among) > chance + 4 * np.sqrt(max(chance * (1 - chance / trials), 0)))

    if not (count := matches(everything)):
        return False
    if beyond_chance(everything) or all(shared(*pair).all() for pair in pairs):
        return True
    # A daily schedule matches most controls too. It shows by its exact times, or by the days that it skips.
    if matches(everything, reach=SAME_TOA) > count / 2:
        return True
    margin = abs(CONTROL_SHIFTS).max()
    inner = [(a.toas > b.toas.min() + margin) & (a.toas < b.toas.max() - margin) for a, b in pairs]
    trials = observations(inner)
    return trials >= FEWEST_DAYS and (matches(inner) > NEARLY_ALL * trials or beyond_chance(inner, trials))


def _in_time(pulsar: Pulsar) -> tuple[Floats, Floats, np.ndarray]:
    order = np.argsort(pulsar.toas, kind="stable")
    return pulsar.toas[order], np.log(pulsar.radio_mhz[order]), order


def _between(values: Floats, others: Floats) -> np.ndarray:
    """Whether each has one of `others` close above it and one close below."""
    gaps = values[:, None] - others
    close = abs(gaps) < WIDEST_BAND
    return np.logical_and((close & (gaps > 0)).any(axis=1), (close & (gaps < 0)).any(axis=1))
