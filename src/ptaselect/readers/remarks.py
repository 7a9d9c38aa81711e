"""Corrections and assumptions, gathered so that a whole array raises one warning of each kind."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from ptaselect.errors import listing, warn


class Level(IntEnum):
    """How much a remark matters. Warnings come in this order."""

    ALARM = 0  #: the answer may well be wrong
    CAUTION = 1  #: an assumption or an omission that may change the answer
    ASIDE = 2  #: something was passed over, most likely rightly
    QUIET = 3  #: a sure correction or a harmless fact, which only `inspect` shows


class Remark(NamedTuple):
    """Something that the user should know of a pulsar or a file."""

    message: str  #: the same words wherever it applies
    detail: str = ""  #: the key, backend or figure
    level: Level = Level.CAUTION

    def __str__(self) -> str:
        return f"{self.message} [{self.detail}]" if self.detail else self.message


def warn_grouped(remarks: Iterable[tuple[str, Remark]], up_to: Level = Level.ASIDE) -> None:
    """Raise one warning for each message among pairs of (pulsar or file, remark), gravest first."""
    groups: dict[str, dict[str, list[str]]] = {}
    for subject, (message, detail, level) in sorted(remarks, key=lambda pair: pair[1].level):
        if level <= up_to:
            groups.setdefault(message, {}).setdefault(detail, []).append(subject)
    for message, details in groups.items():
        cases = (
            f"{listing(subjects, 3)} ({detail})" if detail else listing(subjects, 12)
            for detail, subjects in details.items()
        )
        warn(f"{message}. Concerns {listing(cases, 3)}")
