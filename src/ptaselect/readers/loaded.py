"""What a reader returns for each pulsar."""

from dataclasses import dataclass

from ptaselect.model.pulsar import Pulsar


@dataclass(frozen=True)
class Loaded:
    """A pulsar, with where it came from and how it was understood."""

    pulsar: Pulsar
    source: str  #: the file or object
    notes: tuple[str, ...]  #: what was read, and the noise terms and conventions in force
