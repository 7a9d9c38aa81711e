"""The server of the public releases. This is the only module that uses the network."""

import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime
from http.client import HTTPException, HTTPResponse
from urllib.error import HTTPError, URLError
from urllib.parse import quote, urlsplit
from urllib.request import build_opener

from ptaselect.errors import InputError
from ptaselect.store.public_releases import ReleaseFile

ORIGIN = "https://raw.githubusercontent.com"
#: The silence, in seconds, after which a connection is dropped.
TIMEOUT = 30.0
#: The longest pause, in seconds, that a server may ask for.
LONGEST_PAUSE = 60.0

_NETWORK_ERRORS = (OSError, HTTPException, ValueError)


class TransferError(Exception):
    """Why a file did not arrive."""

    def __init__(self, reason: str, *, transient: bool, pause: float = 0.0) -> None:
        super().__init__(reason)
        self.transient = transient  #: whether another try may help
        self.pause = pause  #: the seconds that the server asks us to wait


class Host:
    """The server that `PTASELECT_MIRROR` names, or else the origin."""

    def __init__(self) -> None:
        self.address = _checked(os.environ.get("PTASELECT_MIRROR", "").strip() or ORIGIN)
        self.reached = False  #: whether it has taken a request yet
        self._opener = build_opener()

    def url(self, file: ReleaseFile) -> str:
        return f"{self.address}/{file.repository}/{file.commit}/{quote(file.origin_path, safe='/+')}"

    @contextmanager
    def get(self, file: ReleaseFile) -> Iterator[Iterator[bytes]]:
        """A file's content in pieces. Each failure of the network or the server is a `TransferError`."""
        try:
            response = self._opener.open(self.url(file), timeout=TIMEOUT)
        except HTTPError as error:
            self.reached = True
            error.close()
            raise TransferError(
                f"the server answered HTTP {error.code}" + ", not found" * (error.code == 404),
                transient=error.code in (408, 429) or error.code >= 500,
                pause=_pause(error.headers.get("Retry-After", "")),
            ) from error
        except URLError as error:
            raise TransferError(_reason(error.reason), transient=True) from error
        except _NETWORK_ERRORS as error:
            self.reached = True
            raise TransferError(_reason(error), transient=True) from error
        self.reached = True
        with response:
            yield _pieces(response)


def _pieces(response: HTTPResponse) -> Iterator[bytes]:
    try:
        while piece := response.read1(1 << 16):
            yield piece
    except _NETWORK_ERRORS as error:
        raise TransferError(f"cut short: {_reason(error)}", transient=True) from error
    if response.length:  # what remains of the length that it announced
        raise TransferError("cut short", transient=True)


def _reason(error: object) -> str:
    return " ".join(str(getattr(error, "strerror", None) or error).split())[:200]


def _pause(retry_after: str) -> float:
    """The seconds of a Retry-After header, which holds either a count or a date."""
    with suppress(ValueError, OverflowError):
        text = retry_after.strip()
        seconds = float(text) if text.isdecimal() else parsedate_to_datetime(text).timestamp() - time.time()
        return min(max(seconds, 0.0), LONGEST_PAUSE)
    return 0.0


def _checked(address: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(address)
        plain = re.fullmatch(r"[!-~]+", address) and not re.search(r"[?#]", address)
        named = (parts.hostname or "").encode("idna") and parts.port != 0 and "@" not in parts.netloc
        if parts.scheme in ("http", "https") and plain and named:
            return address.rstrip("/")
    # The value is not repeated, since it may hold a password.
    raise InputError(
        "PTASELECT_MIRROR: not an http or https address of the form https://HOST[:PORT][/PATH]; "
        "correct it, or unset it"
    )
