"""numba's cache of compiled kernels, made safe for jobs that fill it at once.

numba numbers a function's files of machine code, and an index says which is for which processor and argument
types. Two jobs can take the same number. The index of one may then name the code of the other, for good.
"""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class LabelledFiles:
    """Stands in for numba's `IndexDataCacheFile`. Code that was made for another key is compiled again."""

    files: Any

    def save(self, key: object, code: object) -> None:
        self.files.save(key, (key, code))

    def load(self, key: object) -> object:
        label, code = self.files.load(key) or (None, None)
        return code if label == key else None

    def flush(self) -> None:
        self.files.flush()
