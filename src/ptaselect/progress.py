"""How far long work has come. It is reported here, and shown by whoever listens, such as the command line."""

import logging

#: Its records, at the level DEBUG, have a task and the share of it that is done as their arguments.
progress_logger = logging.getLogger("ptaselect.progress")


def report(task: str = "", share: float = 1.0) -> None:
    """Say what share of a task is done. Without a task, say that the last one has ended."""
    progress_logger.debug("%s: %.2f", task, share)
