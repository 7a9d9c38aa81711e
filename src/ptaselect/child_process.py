"""Timing packages run in processes of their own, where their crashes, logs and settings harm nothing.

A `Worker` starts a server that imports the package once. The server forks for each request, so no request
inherits another's state, and a crash costs only its own.
"""

import json
import os
import pickle
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

_ENVIRONMENT = {
    # tempo2 crashes if its 5 MB pulsar record is not zero to begin with. This has glibc use new pages.
    "MALLOC_MMAP_THRESHOLD_": str(2**22),
    # Without this, fixing that threshold would have glibc hand memory back to the kernel at every turn.
    "MALLOC_TRIM_THRESHOLD_": str(2**21),
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
}


class Stopped(Exception):
    """The child gave no answer."""

    def __init__(self, cause: str, output: str) -> None:
        super().__init__(cause)
        self.output = output


class Worker:
    """Puts one request at a time to a module that calls `serve_requests`."""

    def __init__(self, module: str) -> None:
        self._module = module
        self._server: subprocess.Popen[str] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        if self._server:
            self._server.communicate()

    def ask(self, request: object, folder: Path, environment: Mapping[str, str] | None = None) -> Any:
        """The answer. The temporary `folder` takes the messages, and all that the child prints."""
        (folder / "request").write_bytes(pickle.dumps(request))
        (folder / "output").touch()
        if self._server is None or self._server.poll() is not None:
            self.__exit__()
            self._server = self._start()
        assert self._server.stdin and self._server.stdout
        with suppress(BrokenPipeError):
            print(json.dumps([str(folder), dict(environment or {})]), file=self._server.stdin, flush=True)
        status = int(self._server.stdout.readline() or self._server.wait())
        # tempo2 can also give up with a status of zero.
        if status or not (folder / "answer").exists():
            cause = signal.strsignal(-status) if status < 0 else f"status {status}"
            raise Stopped(str(cause), (folder / "output").read_text(errors="replace"))
        return pickle.loads((folder / "answer").read_bytes())

    def kill(self) -> None:
        """End the server and its child at once. Any thread may call this."""
        if self._server and self._server.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(self._server.pid, signal.SIGKILL)

    def _start(self) -> "subprocess.Popen[str]":
        search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        return subprocess.Popen(
            [sys.executable, "-P", "-X", "faulthandler", "-m", self._module],
            env=os.environ | _ENVIRONMENT | {"PYTHONPATH": search_path},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            process_group=0,
        )


def serve_requests(answer: Callable[[Any], object], imports: Callable[[], object]) -> None:
    """The main function of a worker's module. `imports` does what all requests can share."""
    requests, replies = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for line in requests:
        name, environment = json.loads(line)
        folder = Path(name)
        os.environ.update(environment, TMPDIR=name)
        with (folder / "output").open("ab") as output:
            os.dup2(output.fileno(), 1)
            os.dup2(output.fileno(), 2)
        with suppress(Exception):  # the child meets the same fault, and reports it
            imports()
        if not (child := os.fork()):
            os._exit(_answer(answer, folder))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), file=replies, flush=True)


def _answer(answer: Callable[[Any], object], folder: Path) -> int:
    import tempfile

    tempfile.tempdir = str(folder)  # an import may have remembered an earlier request's
    try:
        (folder / "answer").write_bytes(pickle.dumps(answer(pickle.loads((folder / "request").read_bytes()))))
    except BaseException:
        traceback.print_exc()
        return 1
    return 0
