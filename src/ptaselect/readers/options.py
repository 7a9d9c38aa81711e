"""How to read an array's inputs."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class ReadOptions:
    """The user's choices that bear on reading. `ptaselect.load` describes them."""

    noise: tuple[Path, ...] = ()  #: files, or folders of them
    dm_convention: str | None = None
    skip_unreadable: bool = False
