"""One run at a time in a results folder. Snakemake's own lock would outlive a run that is killed."""

import fcntl
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ptaselect.errors import InputError, warn


@contextmanager
def claimed(root: Path) -> Iterator[None]:
    """Refuse other runs in this folder until the block ends, or this process does in any way."""
    root.mkdir(parents=True, exist_ok=True)
    with (root / ".lock").open("a+", encoding="utf-8", errors="replace") as lock:
        lock.seek(0)
        host, _, process = lock.read().strip().partition(" ")
        refusal = f"{root}: in use by process {process} on {host}; wait for it, or use another `name`"
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise InputError(refusal) from None
        except OSError:  # the file system has no locks
            if _is_running(host, process, root):
                raise InputError(f"{refusal}, or delete {lock.name} if that is no run") from None
        lock.truncate(0)
        print(socket.gethostname(), os.getpid(), file=lock, flush=True)
        yield
        lock.truncate(0)  # without locks, a name left here would stand for a living run


def _is_running(host: str, process: str, root: Path) -> bool:
    if not process.isdecimal():
        return False
    if host != socket.gethostname():
        warn(
            f"{root}: this file system has no locks, and a run on {host} has not signed off; if it is "
            "still going, stop one of the two, or they will repeat each other's jobs"
        )
        return False
    try:
        os.kill(int(process), 0)
    except (ProcessLookupError, OverflowError):
        return False
    except PermissionError:  # another user's
        pass
    return True
