"""How to read an array's inputs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class ReadOptions:
    """The user's choices that bear on reading. `ptaselect.load` describes them."""

    noise: tuple[Path, ...] = ()  #: files, or folders of them
    dm_convention: str | None = None
    skip_unreadable: bool = False
    headings: Mapping[str, str] = field(default_factory=dict)  #: the tables' own, by our column
    timing: str | None = None  #: "pint", "libstempo" or "auto", to give par/tim files residuals
    every_remark: bool = False  #: whether to warn even of sure corrections and harmless facts
    #: Whether each input is a release. Noise files and DM conventions may then begin with its name and "=".
    combine: bool = False
