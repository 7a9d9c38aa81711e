"""The settings of a process that runs nothing but ptaselect: the command, or a job of the workflow."""

import atexit
import ctypes
import gc
import sys
from contextlib import suppress

#: New objects between two looks for garbage. Python's default is 700 to 2,000.
COLLECTION_THRESHOLD = 10_000
#: glibc's M_TRIM_THRESHOLD and M_MMAP_THRESHOLD, with their values in bytes.
_MALLOC_OPTIONS = {-1: 2**27, -3: 2**25}


def collect_rarely() -> None:
    """Spare most searches of the objects that SciPy and numba import. They take a third of a short run."""
    gc.set_threshold(COLLECTION_THRESHOLD)
    atexit.register(gc.freeze)


def reuse_memory() -> None:
    """Have glibc keep the pages of freed arrays. Otherwise the kernel must clear new ones for the next."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            for option, value in _MALLOC_OPTIONS.items():
                ctypes.CDLL(None).mallopt(option, value)
