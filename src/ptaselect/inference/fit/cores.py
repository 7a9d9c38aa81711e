"""Work shared among the cores, with results that do not depend on their number."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

from ptaselect.process import core_count

#: Like `map`, but it returns a list.
Spread = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


def one_core(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return list(map(function, items))


@contextmanager
def all_cores() -> Iterator[Spread]:
    """A thread for each core."""
    count = core_count()
    with threadpool_limits(1), ThreadPoolExecutor(count) as pool:

        def spread(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
            others = [pool.submit(one_core, function, items[first::count]) for first in range(1, count)]
            results: list[Any] = [None] * len(items)
            results[::count] = one_core(function, items[::count])
            for first, other in enumerate(others, 1):
                results[first::count] = other.result()
            return results

        yield spread
