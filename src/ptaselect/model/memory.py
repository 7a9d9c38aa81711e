"""Costly results that a pulsar keeps, and shares with its copies."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

Result = TypeVar("Result")

#: How many results of each kind are kept. Posterior draws make hundreds, each of use only once.
KEPT = 3


class Memory:
    """Results under keys made from the content of their inputs, so that none can go stale."""

    def __init__(self) -> None:
        self._results: dict[str, dict[object, Any]] = {}

    def __repr__(self) -> str:
        return f"<Memory: {', '.join(self._results) or 'empty'}>"

    def __reduce__(self) -> tuple[type["Memory"], tuple[()]]:
        return Memory, ()  # a pickled pulsar travels light

    def recall(self, kind: str, key: object, make: Callable[[], Result]) -> Result:
        """The result of `make`, which is not called if `key` is among the latest of its kind."""
        results = dict(self._results.get(kind, {}))  # replaced whole, as threads may share a pulsar
        results[key] = result = results.pop(key) if key in results else make()
        self._results[kind] = dict(list(results.items())[-KEPT:])
        return result


def fingerprint(*arrays: np.ndarray | None) -> tuple[object, ...]:
    """A key that changes with the arrays' content. A matrix counts by one irregular sum of each column."""
    return tuple(
        None if array is None else (array.shape, hash(column_sums(array).tobytes())) for array in arrays
    )


def column_sums(array: np.ndarray) -> np.ndarray:
    return array if array.ndim == 1 else (2 + np.sin(np.arange(len(array)))) @ array
