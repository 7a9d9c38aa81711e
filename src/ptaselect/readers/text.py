"""The one place where bytes become text."""

import codecs
from contextlib import suppress
from pathlib import Path

from ptaselect.errors import InputError, warn

#: The largest tim files of real releases hold some tens of MB.
MAX_TEXT_BYTES = 1_000_000_000

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PLAIN = {
    **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\ufe63\uff0d", "-"),
    **dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " "),
    **dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\u00ad", ""),
    **dict.fromkeys("\u0085\u2028\u2029", "\n"),
    "\uff0b": "+",
}


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    """A file of at most `limit` bytes, however it was saved, with "\\n" line ends and `plain` characters."""
    text = _decode(read_bytes(path, limit), path)
    if "\0" in text:
        raise InputError(f"{path}: this is a binary or damaged file, not text; save it again as plain text")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return plain(text).removesuffix("\x1a")  # DOS ends a file with Ctrl-Z


def read_bytes(path: Path, limit: int) -> bytes:
    """A file or a pipe of at most `limit` bytes."""
    too_large = f"{path}: larger than the limit of {limit / 1e6:g} MB; check that it is the right file"
    try:
        if path.stat().st_size > limit:
            raise InputError(too_large)
        with path.open("rb") as file:
            data = file.read() if path.is_file() else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path and its permissions") from None
    if len(data) > limit:
        raise InputError(too_large)
    return data


def begins_with(path: Path, mark: bytes) -> bool:
    """Whether a file begins so. A pipe does not, as it can be read only once."""
    with suppress(OSError):  # reported when the file is read
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(mark)) == mark
    return False


def plain(text: str) -> str:
    """`text` with typographic minus signs and spaces as ASCII, and without invisible characters."""
    if not text.isascii():
        for character, replacement in _PLAIN.items():
            text = text.replace(character, replacement)
    return text


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = encoding or _unmarked_utf16(data[:4096]) or "utf-8"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(
                f"{path}, byte {error.start}: the {encoding.upper()} text is cut short or damaged; "
                "copy or save the file again"
            ) from None
        if b"\0" not in data:
            line = data.count(b"\n", 0, error.start) + 1
            warn(f"{path}, line {line}: not UTF-8, so read as Windows-1252")
        return data.decode("cp1252", errors="replace")


def _unmarked_utf16(head: bytes) -> str | None:
    """Mostly ASCII text in UTF-16 has a zero in every other byte."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.02 * len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
