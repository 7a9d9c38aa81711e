"""Going on without what cannot be read."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from ptaselect.errors import InputError, listing, warn

#: What differs between two reports of one fault: quotations, and words with a digit, a dot or a slash inside.
_PARTICULARS = re.compile(r"'[^']*'|[^\s(]*(?:\d|[./\\]\w)[^\s;,)]*")
#: The files that a report begins with, up to their line or column.
_PLACE = re.compile(r"^.*?(?=, line |, column |: )")


class Skipped:
    """Stops at a pulsar's error, or keeps it for one warning of each cause."""

    def __init__(self, allowed: bool) -> None:
        self.allowed = allowed
        self.errors: list[str] = []
        self._lost = 0

    @contextmanager
    def guard(self, is_row: bool = False) -> Iterator[None]:
        """The reading of one pulsar or file. Gaps in a catalogue are ordinary, so its rows do not count."""
        try:
            yield
        except InputError as error:
            if not self.allowed:
                raise
            self.errors.append(str(error).removesuffix(", or go on with --skip-unreadable"))
            self._lost += not is_row

    def add(self, error: InputError) -> None:
        """Of a pulsar that was read elsewhere."""
        with self.guard():
            raise error

    def report(self, remaining: int) -> None:
        """Warn of what was left out, or refuse if that is more than the `remaining` pulsars."""
        causes: dict[str, list[str]] = {}
        for error in self.errors:
            causes.setdefault(_PARTICULARS.sub("", _PLACE.sub("", error)), []).append(error)
        groups = sorted(causes.values(), key=len, reverse=True)
        if groups and remaining < max(self._lost, 1):
            count = f"only {remaining} of {remaining + self._lost} pulsars" if remaining else "no pulsar"
            raise InputError(f"{count} could be read, so mend the commonest fault first: {groups[0][0]}")
        for first, *others in groups:
            alike = (
                f". Likewise {listing((error.partition(': ')[0] for error in others), 2)}" if others else ""
            )
            warn(f"skipped {first}{alike}")
