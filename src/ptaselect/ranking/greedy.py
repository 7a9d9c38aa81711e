"""The one-by-one selection of section 2.3.1, for any score."""

from typing import Protocol

import numpy as np

from ptaselect.model.units import Floats, Ints

#: Scores this close to the best, as a share of it, are tied.
TIE_TOLERANCE = 1e-9


class Score(Protocol):
    """The value of a growing subset, which starts empty."""

    def with_each(self) -> Floats:
        """The value with each candidate added, or any gain that rises with it, (n,). Members' are ignored.

        A gain is better: it still tells apart candidates that change the value only in its last digits.
        """

    def add(self, index: int) -> None:
        """Make a candidate a member."""


def best(values: Floats, free: np.ndarray, lots: Floats) -> int:
    """The free candidate of the highest value. The highest lot wins a tie."""
    top = values[free].max()
    tied = free & (values >= top - TIE_TOLERANCE * abs(top))
    return int(np.argmax(np.where(tied, lots, -np.inf)))


def descending(values: Floats, lots: Floats, tolerance: float | None = None) -> Ints:
    """The order of falling value. Neighbours within `tolerance` are tied, and go by falling lot."""
    order = np.argsort(-values)
    margin = TIE_TOLERANCE * np.abs(values[order]) if tolerance is None else tolerance
    group = np.cumsum(-np.diff(values[order], prepend=values[order[0]]) > margin)
    return order[np.lexsort((-lots[order], group))]


def fill(start: tuple[int, ...], count: int, values: Floats, lots: Floats) -> tuple[int, ...]:
    """`start`, extended to at least `count` pulsars by those of the highest values."""
    chosen = list(start)
    free = np.ones(len(values), bool)
    free[chosen] = False
    while len(chosen) < count and free.any():
        chosen.append(best(values, free, lots))
        free[chosen[-1]] = False
    return tuple(chosen)


def grow(score: Score, start: tuple[int, ...], size: int | None, lots: Floats) -> tuple[Ints, Floats]:
    """Take `start`, then the best candidate again and again. Returns the order and each step's score."""
    free = np.ones(len(lots), bool)
    order, scores = [], []
    for step in range(min(size or len(lots), len(lots))):
        values = score.with_each()
        index = start[step] if step < len(start) else best(values, free, lots)
        order.append(index)
        scores.append(values[index])
        free[index] = False
        score.add(index)
    return np.array(order), np.array(scores)
