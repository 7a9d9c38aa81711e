"""The files besides the par and tim file that a pulsar's residuals depend on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ptaselect.readers.releases.timing.clocks import Chain
from ptaselect.readers.text import read_text


@dataclass(frozen=True)
class Supplies:
    """The package sees one folder of links, so that the files of several places can take precedence."""

    variable: str  #: the environment variable that leads the package to that folder
    links: Mapping[str, Path]  #: by their places in it
    clocks: Mapping[str, Path]  #: the clock files among them, by name
    others: Sequence[Path] = ()  #: files that it reads from elsewhere
    #: By site, the chains of clock files that the package chooses from, where the files themselves decide.
    chains: Mapping[str, Sequence[Chain]] = field(default_factory=dict)

    def lay_out(self, folder: Path, own: Callable[[Path], bool]) -> dict[str, str]:
        """Fill a new folder, and give the package's environment.

        The release's `own` clock files are copied as plain text, however they were saved.
        """
        folder.mkdir()
        for place, path in self.links.items():
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
            if own(path):
                (folder / place).write_text(read_text(path), encoding="ascii", errors="replace")
            else:
                (folder / place).symlink_to(path.absolute())
        return {self.variable: str(folder)}

    def digests(self, digest: Callable[[Path], str]) -> list[object]:
        """Of the files' content, wherever they lie."""
        return [{place: digest(path) for place, path in self.links.items()}, list(map(digest, self.others))]
