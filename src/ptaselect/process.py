"""The process that ptaselect runs in: its cores, and its settings where it runs nothing else."""

import atexit
import gc
import os

#: New objects between two looks for garbage. Python's default is 700 to 2,000.
COLLECTION_THRESHOLD = 10_000


def collect_rarely() -> None:
    """Spare most searches of the objects that SciPy and numba import. They take a third of a short run."""
    gc.set_threshold(COLLECTION_THRESHOLD)
    atexit.register(gc.freeze)


def core_count() -> int:
    """The cores that this process may use, and at most `OMP_NUM_THREADS`."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    stated = os.environ.get("OMP_NUM_THREADS", "")
    return min(allowed, int(stated)) if stated.isdigit() and int(stated) else allowed
