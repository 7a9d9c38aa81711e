"""Timing packages run in a process of their own, where their crashes, logs and settings harm nothing."""

import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path
from typing import Any

#: tempo2 crashes if its 5 MB pulsar record is not zero to begin with. This has glibc take it from new pages.
FRESH_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**22)}


class Stopped(Exception):
    """The child gave no answer."""

    def __init__(self, cause: str, output: str) -> None:
        super().__init__(cause)
        self.output = output


def ask(module: str, folder: Path, request: object) -> tuple[Any, str]:
    """Run `module` on a temporary `folder`, where it turns the pickle "request" into the pickle "answer".

    Returns the answer, and all that the child printed.
    """
    (folder / "request").write_bytes(pickle.dumps(request))
    search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    child = subprocess.run(
        [sys.executable, "-P", "-X", "faulthandler", "-m", module, folder],
        env=os.environ | FRESH_MEMORY | {"PYTHONPATH": search_path, "TMPDIR": str(folder)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    # tempo2 can also give up with a status of zero.
    if child.returncode or not (folder / "answer").exists():
        cause = signal.strsignal(-child.returncode) if child.returncode < 0 else f"status {child.returncode}"
        raise Stopped(str(cause), child.stdout)
    return pickle.loads((folder / "answer").read_bytes()), child.stdout
