"""What a reader returns for each pulsar."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ptaselect.inference.checks.problems import Problem
from ptaselect.model.pulsar import Pulsar
from ptaselect.readers.remarks import Remark

if TYPE_CHECKING:
    from ptaselect.inference.checks.review import Review


@dataclass(frozen=True)
class Loaded:
    """A pulsar, with where it came from and how it was understood."""

    pulsar: Pulsar
    source: str  #: the file or object
    notes: tuple[str, ...]  #: what was read, and the noise terms and conventions in force
    doubts: tuple[Remark, ...] = ()  #: of the noise model, which wait until faulty TOAs have been ruled out
    problems: tuple[Problem, ...] = ()
    reviews: tuple["Review", ...] = ()  #: of its data sets with real TOAs


@dataclass
class Release:
    """What came of reading files with real TOAs."""

    readings: list[Loaded] = field(default_factory=list)
    remarks: list[tuple[str, Remark]] = field(default_factory=list)  #: each with its pulsar or file
    errors: list[str] = field(default_factory=list)  #: of the pulsars that were skipped
    account: str = ""  #: one line on the timing package, if one was run
    packages: list[str] = field(default_factory=list)  #: the timing packages that were tried
    is_repeatable: bool = True  #: False if a package failed, which it might not do again
