"""Work shared among the cores, with results that do not depend on their number."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

#: Like `map`, but it returns a list.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


def one_core(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return list(map(function, items))


def core_count() -> int:
    """The cores that this process may use, and at most `OMP_NUM_THREADS`."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    stated = os.environ.get("OMP_NUM_THREADS", "")
    return min(allowed, int(stated)) if stated.isdigit() and int(stated) else allowed


@contextmanager
def all_cores() -> Iterator[Mapper]:
    """A thread for each core."""
    count = core_count()
    with threadpool_limits(1), ThreadPoolExecutor(count) as pool:

        def mapper(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
            others = [pool.submit(one_core, function, items[first::count]) for first in range(1, count)]
            results: list[Any] = [None] * len(items)
            results[::count] = one_core(function, items[::count])
            for first, other in enumerate(others, 1):
                results[first::count] = other.result()
            return results

        yield mapper
