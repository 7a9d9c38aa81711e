"""The words of par and tim files: numbers, and the rules that select TOAs."""

import math
from dataclasses import dataclass

from ptaselect.errors import InputError

#: In the header of every file that PINT writes.
PINT_MARK = "PINT_version"
_SPELLINGS = str.maketrans("Dd", "ee")
#: The selections that take two values. A flag, TEL and NAME take one.
_RANGES = ("MJD", "FREQ")


def to_float(word: str) -> float:
    """A number, perhaps with Fortran's D exponent. Raises ValueError."""
    try:
        return float(word)
    except ValueError:
        return float(word.translate(_SPELLINGS))


@dataclass(frozen=True)
class Line:
    """A keyword and the words after it."""

    key: str  #: as `keys.canonical_key` spells it
    words: tuple[str, ...]
    place: str  #: file and line number
    written: str = ""  #: the keyword as the file spells it

    def error(self, fault: str) -> InputError:
        return InputError(f"{self.place}: {self.key[:40]} {fault}")

    def word(self, index: int = 0) -> str:
        if index >= len(self.words):
            raise self.error("lacks a value; complete the line, or fetch the file again if it was cut short")
        return self.words[index]

    def number(self, index: int = 0) -> float:
        word = self.word(index)
        try:
            value = to_float(word)
        except ValueError:
            value = math.nan
        if not abs(value) < 1e30:
            raise self.error(f"has the value {word[:40]!r}; give a finite number with a decimal point")
        return value

    @property
    def selector_length(self) -> int:
        """How many words select TOAs in a line such as JUMP or EFAC."""
        kind = self.word().upper()
        if kind in _RANGES:
            return 3
        if kind in ("TEL", "NAME") or (kind.startswith("-") and not kind[1:2].isdigit()):
            return 2
        raise self.error(f"selects TOAs by {self.word()[:40]!r}; use a -flag, MJD, FREQ, TEL or NAME")

    @property
    def selector(self) -> str:
        """The keyword and the words that select TOAs."""
        return " ".join((self.key, *self.words[: self.selector_length]))[:100]

    def fitted(self, value_index: int = 0) -> bool:
        """Whether the fit flag, which follows the value, is set."""
        return self.words[value_index + 1 : value_index + 2] in (("1",), ("2",), ("Y",), ("y",))
