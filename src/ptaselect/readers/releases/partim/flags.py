"""The flags of a tim file's TOAs. Few of them are ever needed, so they stay one text and are searched for."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ptaselect.model.units import Ints
from ptaselect.readers.releases.observations import Labels


class Flags:
    """Look-ups in `texts`, which hold each TOA's flags with spaces round every word."""

    def __init__(self, texts: Sequence[str]) -> None:
        self._text, self._ends = "\n".join(texts), np.cumsum([len(text) + 1 for text in texts])
        self._found: dict[frozenset[str], tuple[Ints, Labels]] = {}

    @cached_property
    def _names(self) -> set[str]:
        return set(re.findall(r" -([^\s\d]\S*)", self._text))

    def uses(self, name: str, any_case: bool) -> tuple[Ints, Labels]:
        """The TOA and the value of each use of a flag, in order."""
        spellings = frozenset(n for n in self._names if n == name or (any_case and n.lower() == name.lower()))
        if spellings not in self._found:
            pattern = rf" -(?:{'|'.join(map(re.escape, spellings))}) +(\S{{0,100}})"
            hits = list(re.finditer(pattern, self._text)) if spellings else []
            rows = np.searchsorted(self._ends, [hit.start() for hit in hits], side="right")
            self._found[spellings] = rows, np.array([hit[1] for hit in hits], dtype=str)
        return self._found[spellings]

    def last(self, name: str, any_case: bool) -> Labels:
        """A flag's last value at each TOA, or "" where it is absent."""
        rows, values = self.uses(name, any_case)
        is_last = np.diff(rows, append=len(self._ends)) > 0
        labels = np.full(len(self._ends), "", values.dtype)
        labels[rows[is_last]] = values[is_last]
        return labels
