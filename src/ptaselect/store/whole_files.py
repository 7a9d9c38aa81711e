"""Writing a file or a folder so that it is complete or absent."""

import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ptaselect.errors import InputError


def write_whole(path: Path, content: bytes | memoryview) -> None:
    """Write beside `path` and rename, so that no reader sees a part and a failure leaves the old file."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: not written: {error.strerror}; mend that, and try again") from error
    finally:
        partial.unlink(missing_ok=True)


def check_new_folder(path: Path) -> None:
    """Refuse, before any work, a folder that `whole_folder` could not make."""
    if os.path.lexists(path):
        raise InputError(f"{path}: exists, and is never overwritten; name a new folder, or remove it first")
    if not os.path.isdir(path.parent):  # noqa: PTH112 (Path's own tests raise on an unreadable folder)
        raise InputError(f"{path}: the folder {path.parent} does not exist; create it first")
    if not os.access(path.parent, os.W_OK | os.X_OK):
        raise InputError(f"{path}: cannot write in {path.parent}; choose another place")


@contextmanager
def whole_folder(path: Path) -> Iterator[Callable[[str | Path, bytes | memoryview], None]]:
    """Gives a function that writes a file of the folder. The folder appears once the block has succeeded."""
    partial = path.with_name(f".{uuid.uuid4().hex}.unfinished")

    def write(place: str | Path, content: bytes | memoryview) -> None:
        (partial / place).parent.mkdir(parents=True, exist_ok=True)
        with (partial / place).open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())

    try:
        partial.mkdir()
        yield write
        check_new_folder(path)
        partial.rename(path)
    except OSError as error:
        raise InputError(f"{path}: not written: {error.strerror}; mend that, and try again") from error
    finally:
        shutil.rmtree(partial, ignore_errors=True)
