"""How far long work has come. It is drawn on a terminal and in a notebook, and logged for anyone else."""

import html
import logging
import shutil
import sys
import time
from typing import Any

#: Its records, at the level DEBUG, have a task and the share of it that is done as their arguments.
progress_logger = logging.getLogger("ptaselect.progress")
#: A notebook is told of one task's progress at most this often, in s.
NOTEBOOK_INTERVAL = 0.2
#: The time left is shown once a task has run for this long, in s.
PATIENCE = 1.0


class _NotebookBar:
    """One output of a cell, which is updated in place."""

    def __init__(self) -> None:
        self._display: Any = None
        self._cell, self._task, self._time = None, "", 0.0

    def show(self, shell: Any, task: str, share: float, left: str) -> None:
        if task == self._task and (not task or time.monotonic() < self._time + NOTEBOOK_INTERVAL):
            return
        self._task, self._time = task, time.monotonic()
        content = {
            "text/plain": f"{task}: {share:.0%}{left}" if task else "",
            "text/html": f'<progress value="{share:.3f}"></progress> {html.escape(task)}{left}'
            if task
            else "",
        }
        if self._display and (self._cell == shell.execution_count or not task):
            self._display.update(content, raw=True)
        else:
            self._display = sys.modules["IPython.display"].display(content, raw=True, display_id=True)
            self._cell = shell.execution_count


_notebook = _NotebookBar()
#: When the present task began.
_begun: dict[str, float] = {}


def _time_left(task: str, share: float) -> str:
    """At the task's pace so far."""
    now = time.monotonic()
    begun = _begun.get(task, now) if share else now
    _begun.clear()
    _begun[task] = begun
    if now - begun < PATIENCE or not 0 < share < 1:
        return ""
    left = (now - begun) * (1 / share - 1)
    return f" about {left / 60:.0f} min left" if left > 100 else f" about {max(left, 1):.0f} s left"


def report(task: str = "", share: float = 1.0) -> None:
    """Say what share of a task is done. Without a task, say that the last one has ended."""
    progress_logger.debug("%s: %.2f", task, share)
    left = _time_left(task, share)
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    if hasattr(shell, "kernel"):
        _notebook.show(shell, task, share, left)
    elif sys.stderr and sys.stderr.isatty():  # one line, drawn over and over
        text = f"{task} [{'#' * round(20 * share):<20}]{left}" if task else ""
        print(
            f"\x1b[K{text[: shutil.get_terminal_size().columns - 1]}", end="\r", file=sys.stderr, flush=True
        )
