"""Costly results on disk, under keys made from the content of all that they depend on.

An entry is a zip file of plain arrays, whose checksums reveal damage. It is written whole and then renamed,
so commands can share the folder without locks. Whatever goes wrong with it costs only time.
"""

import hashlib
import io
import json
import os
import re
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ptaselect.errors import InputError
from ptaselect.model.memory import column_sums
from ptaselect.store.whole_files import write_whole

FOLDER_VARIABLE, LIMIT_VARIABLE = "PTASELECT_CACHE", "PTASELECT_CACHE_GB"
#: The folder that means no cache.
OFF = "off"
DEFAULT_LIMIT_GB = 4.0
#: Nothing else in the folder is ever counted or removed.
_ENTRY = re.compile(r"[0-9a-f]{64}\.npz")
_UNFINISHED = re.compile(r"\.[0-9a-f]{32}\.partial")
#: An unfinished file of this age in s was left by a command that was killed.
_ABANDONED = 3600
#: In the JSON of an entry, this key gives the name of an array in the zip file.
_ARRAY = "@array"
#: No result depends on these fields: what a pulsar remembers, and where its files lie.
_ASIDE = ("memory", "files")

#: Arrays and values that JSON can hold, by name, in dictionaries that may be nested.
Entry = dict[str, Any]


def cache_folder() -> Path | None:
    """None if the cache is turned off, or if the user has no home."""
    if given := os.environ.get(FOLDER_VARIABLE):
        return None if given.lower() == OFF else Path(given).expanduser()
    if Path(shared := os.environ.get("XDG_CACHE_HOME", "")).is_absolute():
        return Path(shared, "ptaselect")
    with suppress(RuntimeError):
        return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "ptaselect"
    return None


@contextmanager
def turned_off() -> Iterator[None]:
    """No cache within the block, in any thread or child process."""
    before = os.environ.get(FOLDER_VARIABLE, "")
    os.environ[FOLDER_VARIABLE] = OFF
    try:
        yield
    finally:
        os.environ[FOLDER_VARIABLE] = before


def size_limit() -> float:
    """In bytes."""
    given = os.environ.get(LIMIT_VARIABLE) or DEFAULT_LIMIT_GB
    with suppress(ValueError):
        if float(given) >= 0:
            return float(given) * 1e9
    raise InputError(f"{LIMIT_VARIABLE}: {given!r} is no size; give a number of gigabytes, such as 4")


def key_of(*parts: object) -> str:
    """A key from values that JSON can hold, and from ptaselect's own code."""
    return hashlib.sha256(json.dumps([code_version(), *parts], sort_keys=True).encode()).hexdigest()


def file_digest(path: Path) -> str:
    """Of a file's content. It is empty for one that cannot be read."""
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return ""


def content_of(value: object) -> object:
    """A part of a key, from pulsars or other dataclasses. A matrix counts by a sum of each column."""
    if isinstance(value, np.ndarray):
        is_matrix = value.ndim == 2 and value.dtype.kind == "f"
        return value.shape, hashlib.sha256((column_sums(value) if is_matrix else value).tobytes()).hexdigest()
    if is_dataclass(value):
        return [content_of(getattr(value, each.name)) for each in fields(value) if each.name not in _ASIDE]
    if isinstance(value, Mapping):
        return content_of(sorted(value.items()))
    return list(map(content_of, value)) if isinstance(value, list | tuple) else repr(value)


@cache
def code_version() -> str:
    """A digest of all our source files, since a checkout can change without a new version number."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"\0".join(map(Path.read_bytes, files))).hexdigest()


def recall(key: str) -> Entry | None:
    """The entry, unless it is absent or damaged."""
    if (folder := cache_folder()) is None:
        return None
    path = folder / f"{key}.npz"
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
            index = json.loads(stored["index"].tobytes())
            entry = json.loads(index[key], object_hook=lambda v: stored[v[_ARRAY]] if _ARRAY in v else v)
    except Exception:  # damage to a zip file raises errors of many kinds
        return None
    with suppress(OSError):
        os.utime(path)  # the least recently used go first
    return entry


def keep(key: str, entry: Mapping[str, Any]) -> None:
    """Store an entry if there is room, and remove the oldest ones beyond the size limit."""
    if (folder := cache_folder()) is None:
        return
    arrays: dict[str, Any] = {}

    def placed(array: np.ndarray) -> dict[str, str]:
        assert not array.dtype.hasobject, "it would be pickled"
        arrays[name := str(len(arrays))] = array
        return {_ARRAY: name}

    index = json.dumps({key: json.dumps(entry, default=placed)}).encode()
    content, limit = io.BytesIO(), size_limit()
    np.savez(content, index=np.frombuffer(index, np.uint8), **arrays)
    with suppress(InputError, OSError):
        if content.tell() <= limit:
            write_whole(folder / f"{key}.npz", content.getbuffer())
        trim(folder, limit)


def entries(folder: Path, pattern: re.Pattern[str] = _ENTRY) -> dict[Path, os.stat_result]:
    """The folder's entries, the most recently used first."""
    found = {}
    for path in folder.glob("*"):
        if pattern.fullmatch(path.name):
            with suppress(FileNotFoundError):  # another command has just removed it
                found[path] = path.stat()
    return dict(sorted(found.items(), key=lambda item: -item[1].st_mtime_ns))


def trim(folder: Path, limit: float) -> None:
    """Leave at most `limit` bytes of entries."""
    for path, status in entries(folder).items():
        limit -= status.st_size or 1
        if limit < 0:
            path.unlink(missing_ok=True)
    for path, status in entries(folder, _UNFINISHED).items():
        if status.st_mtime < time.time() - _ABANDONED:
            path.unlink(missing_ok=True)
