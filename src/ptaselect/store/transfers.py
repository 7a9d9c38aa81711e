"""Fetching files, a few at once. Each is checked before it gets its name, and replaces nothing."""

import os
import queue
import threading
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Self

from ptaselect.errors import InputError
from ptaselect.store.host import Host, TransferError
from ptaselect.store.public_releases import ReleaseFile, git_hash, is_in_place

CONNECTIONS = 4
#: The seconds before each further try of a file.
PAUSES = (0.5, 1.0, 2.0)
#: The most bytes that are taken for a file whose size is not listed.
LARGEST_FILE = 1_000_000_000

DAMAGED = "damaged on arrival, and not kept"
FOREIGN = "not the release's content, and left alone"

#: A file, and why it is not in place, if it is not.
Outcome = tuple[ReleaseFile, TransferError | None]


class Transfers:
    """Fetches files in the background during a `with` block, whose end leaves no part of a file."""

    def __init__(self, host: Host, files: Iterable[ReleaseFile], folder: Path) -> None:
        self.received = 0  #: bytes
        self._host, self._folder = host, folder
        self._waiting = iter(files)
        self._outcomes: queue.SimpleQueue[Outcome | Exception] = queue.SimpleQueue()
        self._partials: set[Path] = set()
        self._stopped = threading.Event()
        self._lock = threading.Lock()  # held to make a file, so that none appears after the end

    def __enter__(self) -> Self:
        # Daemons, and never joined: Ctrl-C must not wait for a silent server.
        try:
            for _ in range(CONNECTIONS):
                threading.Thread(target=self._work, daemon=True).start()
        except BaseException:  # Ctrl-C, when the first threads are already at work
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        with self._lock:
            for partial in self._partials:
                with suppress(OSError):
                    partial.unlink()

    def next_outcome(self, timeout: float) -> Outcome | None:
        """The next file to end, if one does within `timeout` seconds. A failure of the disk is raised."""
        try:
            outcome = self._outcomes.get(timeout=timeout)
        except queue.Empty:
            return None
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def _work(self) -> None:
        while not self._stopped.is_set():
            with self._lock:
                file = next(self._waiting, None)
            if file is None:
                return
            try:
                self._outcomes.put((file, self._fetch(file)))
            except OSError as error:
                message = f"{self._folder / file.path}: not written: {error.strerror}"
                self._outcomes.put(InputError(f"{message}; mend that, and try again"))
                return
            except Exception as error:
                self._outcomes.put(error)
                return

    def _fetch(self, file: ReleaseFile) -> TransferError | None:
        pauses, damaged_before = list(PAUSES), False
        while True:
            try:
                self._try(file)
                return None
            except TransferError as error:
                # Damage may be chance once. Twice, it is what the server holds.
                damaged = str(error) == DAMAGED
                again = error.transient or (damaged and not damaged_before)
                damaged_before |= damaged
                if not (again and pauses) or self._stopped.wait(max(pauses.pop(0), error.pause)):
                    return error

    def _try(self, file: ReleaseFile) -> None:
        path = self._folder / file.path
        partial = path.with_name(f".{uuid.uuid4().hex}.partial")
        limit = LARGEST_FILE if file.size is None else file.size
        try:
            with self._host.get(file) as pieces, self._create(partial) as stream:
                for piece in pieces:
                    with self._lock:
                        self._check_running()
                        self.received += len(piece)
                    if stream.tell() + len(piece) > limit:
                        raise TransferError(DAMAGED, transient=False)
                    stream.write(piece)
                stream.flush()
                os.fsync(stream.fileno())
            if git_hash(partial) != file.git_hash:
                raise TransferError(DAMAGED, transient=False)
            with self._lock, suppress(FileExistsError):
                self._check_running()
                _name_without_replacing(partial, path)
                return
            if not is_in_place(file, self._folder):  # as it is if another download was quicker
                raise TransferError(FOREIGN, transient=False)
        finally:
            with suppress(OSError):
                partial.unlink()

    def _create(self, partial: Path) -> BinaryIO:
        with self._lock:
            self._check_running()
            partial.parent.mkdir(parents=True, exist_ok=True)
            self._partials.add(partial)
            return partial.open("xb")

    def _check_running(self) -> None:
        if self._stopped.is_set():
            raise TransferError("stopped", transient=False)


def _name_without_replacing(partial: Path, path: Path) -> None:
    try:
        os.link(partial, path)
    except OSError:  # the name is taken, or the disk has no hard links
        path.touch(exist_ok=False)
        try:
            partial.replace(path)
        except OSError:
            path.unlink()
            raise
