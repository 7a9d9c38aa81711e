"""Work shared among the cores, with results that do not depend on their number."""

import os
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

#: Like `map`, but it returns a list.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]
#: Seconds between two looks for Ctrl-C. A signal that comes just as a thread begins to wait does not wake it.
LONGEST_WAIT = 0.1


def one_core(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return list(map(function, items))


def core_count() -> int:
    """The cores that this process may use, and at most `OMP_NUM_THREADS`."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    stated = os.environ.get("OMP_NUM_THREADS", "")
    return min(allowed, int(stated)) if stated.isdigit() and int(stated) else allowed


def one_blas_thread() -> AbstractContextManager[Any]:
    """BLAS's own threads would round by the number of cores, and would spin beside ours."""
    return _libraries().limit(limits=1)


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which can be limited only once it is loaded)

    return ThreadpoolController()


@contextmanager
def all_cores() -> Iterator[Mapper]:
    """A thread for each core. The work may use the mapper again, and idle threads then help with that.

    After an error or Ctrl-C, no thread starts another item.
    """
    count, is_stopped, owner = core_count(), threading.Event(), threading.current_thread()

    def mapper(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        results: list[Any] = [None] * len(items)
        errors: dict[int, Exception] = {}
        waiting = iter(range(len(items)))

        def work() -> None:
            for index in waiting:
                try:
                    if errors or is_stopped.is_set():
                        raise CancelledError
                    results[index] = function(items[index])
                except Exception as error:
                    errors[index] = error
                    return

        is_nested = threading.current_thread() is not owner
        offer = weakref.ref(work)  # one that no thread takes stays in the queue, and must not hold the data
        helpers = [pool.submit(_take, offer) for _ in range(min(count, len(items)) - is_nested)]
        if is_nested:
            work()
        for helper in helpers:
            if not (is_nested and helper.cancel()):
                while wait([helper], LONGEST_WAIT).not_done:
                    pass
                helper.result()
        if errors:  # the first, whichever thread met it
            raise errors[min(errors, key=lambda index: (isinstance(errors[index], CancelledError), index))]
        return results

    with one_blas_thread(), ThreadPoolExecutor(count) as pool:
        try:
            yield mapper if count > 1 else one_core
        finally:
            is_stopped.set()


def _take(offer: Callable[[], Callable[[], None] | None]) -> None:
    if work := offer():
        work()
