"""Writing a file so that it is complete or absent."""

import os
import uuid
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
