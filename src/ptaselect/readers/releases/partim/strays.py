"""Whether a par or tim file without a partner is a spare, or half of a pulsar."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ptaselect.errors import InputError, InputWarning
from ptaselect.readers.names import COORDINATE_NAME, canonical_name
from ptaselect.readers.releases.partim.par import ParFile

_NAME_IN_STEM = re.compile(COORDINATE_NAME.pattern + "(?![A-Za-z0-9])")


def pulsar_in(path: Path) -> str | None:
    """The pulsar that a file is named after."""
    found = _NAME_IN_STEM.search(path.stem)
    return canonical_name(found[0]) if found else None


def _pulsars_of(par: Path) -> set[str]:
    """The names that a par file gives its pulsar, or failing those, the one in its own name."""
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return set(map(canonical_name, ParFile(par).names()))
    except InputError:
        return {name} if (name := pulsar_in(par)) else set()


class Strays:
    """Judges files against the pulsars that are complete without them."""

    def __init__(
        self, pairs: Sequence[tuple[Path, Path]], others: Sequence[Path], part_folders: set[Path]
    ) -> None:
        self._present = {name for par, _ in pairs for name in _pulsars_of(par)}
        self._present |= {name for path in others if (name := pulsar_in(path))}
        self._part_folders = part_folders
        # The folders that one pulsar has to itself, and that bear its name.
        pairs_below = Counter(folder for _, tim in pairs for folder in tim.absolute().parents)
        self._homes = {
            f for f, count in pairs_below.items() if count == 1 and canonical_name(f.name) in self._present
        }

    def is_spare_par(self, par: Path) -> bool:
        """It is if its pulsar is there already, or if it names none, as a template does."""
        names = _pulsars_of(par)
        return bool(self._present) and (not names or not names.isdisjoint(self._present))

    def is_spare_tim(self, tim: Path, includes_others: bool) -> bool:
        """It is if it lies among parts, or belongs by its name or folder to a pulsar that is there."""
        if name := pulsar_in(tim):
            return name in self._present
        among_parts = tim.resolve().parent in self._part_folders and not includes_others
        return among_parts or not self._homes.isdisjoint(tim.absolute().parents)
