"""How the design column of a glitch, a dip or a bump goes on. Files need not name it, so its shape tells."""

from collections.abc import Iterator

import numpy as np
import scipy

from ptaselect.model.units import DAY, Floats

#: A column has a shape that leaves less than this share of its norm.
MISFIT = 1e-4
#: A bump is below this share of its peak for at least this share of the time in which it is not zero.
TAIL_HEIGHT, TAIL_LENGTH = 1e-6, 0.1


def event_course(
    column: Floats, times: Floats, colour: Floats, is_toa: np.ndarray, old: np.ndarray
) -> Floats | None:
    """A column at all rows, from its values at the `old` ones; or None if it is no event's.

    `times` are in s, and `colour` is (1400 MHz / ν)². Rows that are no TOAs are DM measurements.
    """
    at, size = times[old][column != 0], abs(column[column != 0])
    start = at.min()
    rows = (times >= start) & (is_toa | column[~is_toa[old]].any())
    known = column[rows[old]]
    # A short decay underflows to zero.
    lasts = known.all() or size[at == at.max()].max() < TAIL_HEIGHT * size.max()
    if start > times.min() and lasts:
        days, colour, old = (times[rows] - start) / DAY, colour[rows], old[rows]
        is_steady = [_weights(colour[old, None] ** power, known) is not None for power in (0, 1, 2)]
        if any(is_steady) and not is_steady[0]:  # the last window of DMX or CMX
            return None
        for shapes in _shapes(known, days, np.log(colour) / 2, old):
            if (weights := _weights(shapes[old], known)) is not None:
                course = np.zeros(len(times))
                course[rows] = shapes @ weights
                return course
    is_bump = at[size > TAIL_HEIGHT * size.max()].min() - start > TAIL_LENGTH * np.ptp(at)
    return np.zeros(len(times)) if is_bump else None


def is_over(touched: np.ndarray, times: Floats, is_toa: np.ndarray) -> bool:
    """Whether a JUMP of these TOAs is that of all TOAs between two dates, and so belongs to the past."""
    first, last = times[touched].min(), times[touched].max()
    return bool(last < times.max() and touched[is_toa & (first <= times) & (times <= last)].all())


def _weights(shapes: Floats, known: Floats) -> Floats | None:
    """Those of the shapes that add up to the known values, if any do."""
    weights = np.asarray(np.linalg.lstsq(shapes, known)[0], float)
    return weights if np.linalg.norm(known - shapes @ weights) < MISFIT * np.linalg.norm(known) else None


def _shapes(known: Floats, days: Floats, log_colour: Floats, old: np.ndarray) -> Iterator[Floats]:
    """The simplest first: a glitch's powers of time, and then the decay that fits best."""
    length, n_days = max(days[old].max(), 1), len(np.unique(days[old].round()))
    for count in range(1, min(n_days, 4) + 1):
        yield np.vander(days / length, count)

    def decay(log_days: float, index: float, rows: np.ndarray | slice) -> Floats:
        """With its derivatives by both parameters, and the level at which a recovery ends."""
        fade, shade = days[rows] / np.exp(log_days), log_colour[rows]
        return np.column_stack([fade**0, *(np.exp(index * shade - fade) * x for x in (1, fade, shade))])

    def misfit(values: Floats) -> Floats:
        shapes = decay(values[0], values[1], old)
        return (known - shapes @ np.linalg.lstsq(shapes, known)[0]) / np.linalg.norm(known)

    if n_days > 4:
        grid = [np.array([log_days, index]) for log_days in np.arange(0, 9, 0.5) for index in (0, 2, 4)]
        first = min(grid, key=lambda values: np.linalg.norm(misfit(values)))
        best = scipy.optimize.least_squares(misfit, first, bounds=([-3, -10], [12, 10]), gtol=1e-14).x
        yield decay(best[0], best[1], slice(None))
