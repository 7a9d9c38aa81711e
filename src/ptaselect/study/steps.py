"""One computation of a run, and its files.

A step's folder is named for a digest of its parameters and input files. Studies that need the same step share
it, and a changed parameter leads to another folder. Changed code leads to the same one.
"""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ptaselect import __version__
from ptaselect.study.batch import Batch
from ptaselect.study.batches import batch_name, finished_batches, tile
from ptaselect.study.config import Config


@dataclass(eq=False)
class Step:
    """One computation, for as many realizations as any study wants of it."""

    root: Path
    stage: str
    label: str
    own: Config
    needs: dict[str, "Step"]
    function: str
    code: str  #: the digest of its source files
    count: int = 0
    batch_size: int = 1

    @cached_property
    def parameters(self) -> Config:
        if self.stage == "study":
            return self.own | {"steps": {place: step.key for place, step in self.needs.items()}}
        return self.own | {name: step.parameters for name, step in self.needs.items()}

    @cached_property
    def codes(self) -> list[str]:
        """Its own code's digest, and those of all steps before it."""
        return sorted({self.code}.union(*(step.codes for step in self.needs.values())))

    @cached_property
    def key(self) -> str:
        text = json.dumps([__version__, self.stage, self.parameters], sort_keys=True)
        return f"{self.label}.{hashlib.sha256(text.encode()).hexdigest()[:12]}"

    @cached_property
    def batches(self) -> list[range]:
        """Valid once every study has asked for its realizations."""
        return tile(self.count, self.batch_size, finished_batches(self._folder))

    def files(self, realizations: range) -> list[str]:
        """The files that hold these realizations."""
        wanted = realizations if self.own["varies"] else range(1)
        overlapping = (b for b in self.batches if b.start < wanted.stop and wanted.start < b.stop)
        return [str(self._folder / f"{batch_name(batch)}.h5") for batch in overlapping]

    def batch(self, realizations: range) -> Batch:
        """What one job works on."""
        files = {role: step.files(realizations) for role, step in self.needs.items()}
        return Batch(self.parameters, realizations, files)

    def ask(self, count: int, batch_size: int) -> None:
        """Cover at least `count` realizations. Whoever asks for the most sets the batch size."""
        count = count if self.own["varies"] else 1
        if count > self.count:
            self.count, self.batch_size = count, batch_size

    @property
    def _folder(self) -> Path:
        return self.root / f"{self.stage}s" / self.key
