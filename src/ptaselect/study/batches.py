"""How a step's realizations are cut into jobs."""

import re
from collections.abc import Iterable
from pathlib import Path

#: A batch's file is named for its first and last realization.
BATCH_PATTERN = r"\d+-\d+"


def batch_name(batch: range) -> str:
    return f"{batch[0]:04d}-{batch[-1]:04d}"


def batch_range(name: str) -> range:
    first, last = name.split("-")
    return range(int(first), int(last) + 1)


def finished_batches(folder: Path) -> list[range]:
    """The batches whose files are in the folder."""
    return [batch_range(path.stem) for path in folder.glob("*.h5") if re.fullmatch(BATCH_PATTERN, path.stem)]


def tile(count: int, size: int, finished: Iterable[range]) -> list[range]:
    """Batches that cover the first `count` realizations once: the finished ones, and new ones in the gaps.

    No realization depends on its batch, so any finished batch serves. The answer stays the same as its own
    batches finish, which matters because each cluster job works it out again.
    """
    stop_of = {batch.start: batch.stop for batch in sorted(finished, key=len)}
    batches, start = [], 0
    while start < count:
        limits = (count, (start // size + 1) * size, *(first for first in stop_of if first > start))
        batches.append(range(start, stop_of.get(start, min(limits))))
        start = batches[-1].stop
    return batches
