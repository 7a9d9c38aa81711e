"""What the package raises and warns about on a user's input."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message is one line: the file or key, the place, and the remedy."""


class InputWarning(UserWarning):
    """Input that was used, after a correction or an assumption that the user should know of."""


def listing(items: Iterable[str], limit: int = 6) -> str:
    """The first few distinct items, and a count of the rest."""
    distinct = list(dict.fromkeys(items))
    if len(distinct) <= limit + 1:
        return ", ".join(distinct)
    return f"{', '.join(distinct[:limit])} and {len(distinct) - limit} more"


@contextmanager
def noted(prefix: str = "") -> Iterator[list[str]]:
    """A list that ends up with the block's distinct warnings on the input. The caller then gets them too."""
    notes: list[str] = []
    try:
        with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
            yield notes
    finally:
        for text, warning in {str(warning.message): warning for warning in caught}.items():
            notes += [text] * issubclass(warning.category, InputWarning)
            warnings.warn(prefix + text, warning.category, stacklevel=3)


def warn(message: str) -> None:
    """Tell the user of a correction, an assumption or an omission."""
    warnings.warn(message, InputWarning, stacklevel=3)
