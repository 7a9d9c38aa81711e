"""One run at a time in a results folder. Snakemake's own lock would outlive a run that is killed."""

import errno
import fcntl
import os
import socket
import warnings
from pathlib import Path
from typing import IO

from ptaselect.errors import InputError, InputWarning


def claim(root: Path) -> IO[str]:
    """Refuse other runs in this folder until the returned file is closed, or this process ends in any way."""
    root.mkdir(parents=True, exist_ok=True)
    path = root / ".lock"
    lock = path.open("a+", encoding="utf-8", errors="replace")
    lock.seek(0)
    host, _, process = lock.read().strip().partition(" ")
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        is_taken, remedy = False, ""
    except OSError as error:
        is_taken, remedy = True, ""
        if error.errno not in (errno.EAGAIN, errno.EACCES):  # the file system has no locks
            is_taken, remedy = _is_running(host, process, root), f", or delete {path} if that is no run"
    if is_taken:
        lock.close()
        raise InputError(
            f"{root}: in use by process {process} on {host}; wait for it, or use another `name`{remedy}"
        )
    lock.truncate(0)
    print(socket.gethostname(), os.getpid(), file=lock, flush=True)
    return lock


def release(lock: IO[str]) -> None:
    """Leave no owner's name behind, for file systems without locks."""
    with lock:
        lock.truncate(0)


def _is_running(host: str, process: str, root: Path) -> bool:
    if not process.isdecimal():
        return False
    if host != socket.gethostname():
        warnings.warn(
            f"{root}: this file system has no locks, and a run on {host} has not signed off; if it is "
            "still going, stop one of the two, or they will repeat each other's jobs",
            InputWarning,
            stacklevel=3,
        )
        return False
    try:
        os.kill(int(process), 0)
    except (ProcessLookupError, OverflowError):
        return False
    except PermissionError:  # another user's
        pass
    return True
