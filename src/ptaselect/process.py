"""The settings of a process that runs nothing but ptaselect: the command, or a job of the workflow."""

import atexit
import gc

#: New objects between two looks for garbage. Python's default is 700 to 2,000.
COLLECTION_THRESHOLD = 10_000


def collect_rarely() -> None:
    """Spare most searches of the objects that SciPy and numba import. They take a third of a short run."""
    gc.set_threshold(COLLECTION_THRESHOLD)
    atexit.register(gc.freeze)
