"""Which tim file belongs to which par file, and whether a file without a partner is a spare."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

from ptaselect.errors import InputError, InputWarning, listing
from ptaselect.readers.names import COORDINATE_NAME, canonical_name
from ptaselect.readers.releases.partim.par import ParFile
from ptaselect.readers.releases.partim.tim_lines import include_name, include_targets
from ptaselect.readers.text import read_text

_INCLUDE = re.compile(r"\n[ \t]*INCLUDE[ \t]+([^\n]+)", re.IGNORECASE)
_NAME_IN_STEM = re.compile(COORDINATE_NAME.pattern + "(?![A-Za-z0-9])")


def includes(tim: Path) -> dict[str, Path]:
    """The existing files that a tim file itself includes, by the names that it gives them."""
    text = ""  # a fault is reported when the file is read for its TOAs
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
        text = "\n" + read_text(tim)
    return {
        include_name(name): file for name in _INCLUDE.findall(text) for file in include_targets(tim, name)[:1]
    }


def include_graph(tims: Sequence[Path]) -> dict[Path, list[Path]]:
    """The existing files that each tim file includes, skipped or not, and those in turn, by resolved path."""
    graph: dict[Path, list[Path]] = {}
    waiting = list(tims)
    while waiting:
        path = waiting.pop()
        if path.resolve() not in graph:
            targets = list(includes(path).values())
            graph[path.resolve()] = [target.resolve() for target in targets]
            waiting += targets
    return graph


def _reached(graph: dict[Path, list[Path]], start: Path) -> set[Path]:
    reached: set[Path] = set()
    waiting = list(graph[start])
    while waiting:
        if (path := waiting.pop()) not in reached:
            reached.add(path)
            waiting += graph[path]
    return reached


def _likeness(par: Path, tim: Path) -> tuple[int, ...] | None:
    """How well two file names agree, and then their folders; None if they do not."""
    ours, theirs = par.stem.lower(), tim.stem.lower()
    names = _pulsar_in(par), _pulsar_in(tim)
    if ours == theirs:
        grade = 3
    elif any(re.match(re.escape(a) + "[._]", b) for a, b in ((ours, theirs), (theirs, ours))):
        grade = 2
    elif names[0] and names[0] == names[1]:
        grade = 1
    else:
        return None
    beside, shared, distance = _nearness(par, tim)
    return beside, shared, grade, distance


def _nearness(par: Path, tim: Path) -> tuple[int, int, int]:
    """Whether they are in one folder, the folders that they share, and minus the steps between them."""
    here, there = par.absolute().parent.parts, tim.absolute().parent.parts
    shared = sum(takewhile(bool, (a == b for a, b in zip(here, there, strict=False))))
    return int(here == there), shared, 2 * shared - len(here) - len(there)


@dataclass
class Pairing:
    """What became of each file."""

    pairs: list[tuple[Path, Path]] = field(default_factory=list)  #: par and tim
    errors: list[InputError] = field(default_factory=list)  #: for the files of pulsars that are incomplete
    spares: list[Path] = field(default_factory=list)  #: files that are plainly no part of the data
    lone_pars: list[Path] = field(default_factory=list)  #: those among the errors

    def add_lone(self, path: Path, other: str, is_spare: bool) -> None:
        """Record a file that lacks its `other` half, "par" or "tim"."""
        if is_spare:
            self.spares.append(path)
        else:
            remedy = f"pass {path.stem}.{other} too, or go on with --skip-unreadable"
            self.errors.append(InputError(f"{path}: no {other} file goes with it; {remedy}"))
            self.lone_pars += [path] * (other == "tim")

    def without_toas(self) -> list[Path]:
        """The par files that lack a tim file, if they are a tenth at most and nothing else is amiss."""
        is_all = len(self.lone_pars) == len(self.errors) <= len(self.pairs) / 10
        return self.lone_pars if is_all else []


def pair_files(pars: Sequence[Path], tims: Sequence[Path], others: Sequence[Path] = ()) -> Pairing:
    """Each par file with its tim file. `others` are files that hold a whole pulsar in another form.

    Tim files that others include are parts, and need no par file.
    """
    graph = include_graph(tims)
    reach = {tim: _reached(graph, tim.resolve()) for tim in tims}
    resolved = {tim: tim.resolve() for tim in tims}
    includers = [tim for tim in tims if reach[tim]]
    # The files of a loop all stay, so that reading one of them reports it.
    whole = [
        tim
        for tim in tims
        if not any(resolved[tim] in reach[o] and resolved[o] not in reach[tim] for o in includers)
    ]
    matches = _matches(pars, whole)
    matches |= _matches_within_names(matches, whole)
    result = Pairing(pairs=[(par, best[0]) for par, best in matches.items() if len(best) == 1])
    lone_pars = [par for par, best in matches.items() if not best]
    used = {path for best in matches.values() for tim in best for path in (resolved[tim], *reach[tim])}
    lone_tims = [tim for tim in whole if resolved[tim] not in used]
    result.errors += [
        InputError(f"{par}: {listing(map(str, best))} could each be its tim file; pass only one")
        for par, best in matches.items()
        if best[1:]
    ]
    if not (lone_pars or lone_tims):
        return result
    present = {name for par, _ in result.pairs for name in _pulsars_of(par)}
    present |= {name for path in others if (name := _pulsar_in(path))}
    # The folders that one pulsar has to itself, and that bear its name.
    pairs_below = Counter(folder for _, tim in result.pairs for folder in tim.absolute().parents)
    homes = {f for f, count in pairs_below.items() if count == 1 and canonical_name(f.name) in present}
    part_folders = {part.parent for parts in graph.values() for part in parts}
    part_folders -= {par.resolve().parent for par in pars}
    for par in lone_pars:  # a spare's pulsar is there already, or it names none, as a template does
        names = _pulsars_of(par)
        result.add_lone(par, "tim", is_spare=bool(present) and (not names or not names.isdisjoint(present)))
    for tim in lone_tims:  # a spare lies among parts, or belongs by name or folder to a pulsar that is there
        among_parts = resolved[tim].parent in part_folders and not reach[tim]
        name, at_home = _pulsar_in(tim), not homes.isdisjoint(tim.absolute().parents)
        result.add_lone(tim, "par", is_spare=name in present if name else among_parts or at_home)
    return result


def _pulsar_in(path: Path) -> str | None:
    """The pulsar that a file is named after."""
    found = _NAME_IN_STEM.search(path.stem)
    return canonical_name(found[0]) if found else None


def _pulsars_of(par: Path) -> set[str]:
    """The names that a par file gives its pulsar, or failing those, the one in its own name."""
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return set(map(canonical_name, ParFile(par).names()))
    except InputError:
        return {name} if (name := _pulsar_in(par)) else set()


def _matches(pars: Sequence[Path], tims: Sequence[Path]) -> dict[Path, list[Path]]:
    """The tim files that fit each par file best. It has none if another par file fits them better."""
    by_start: dict[str | None, list[Path]] = {}
    for tim in tims:
        for key in {_pulsar_in(tim), _first_word(tim)} - {None}:
            by_start.setdefault(key, []).append(tim)
    scores: dict[Path, dict[Path, tuple[int, ...]]] = {}
    highest: dict[Path, tuple[int, ...]] = {}
    for par in pars:
        near = dict.fromkeys([*by_start.get(_first_word(par), []), *by_start.get(_pulsar_in(par), [])])
        every = {tim: score for tim in near if (score := _likeness(par, tim))}
        scores[par] = {tim: score for tim, score in every.items() if score == max(every.values())}
        highest |= {tim: max(score, highest.get(tim, score)) for tim, score in scores[par].items()}
    claims = {
        par: [tim for tim, score in best.items() if score == highest[tim]] for par, best in scores.items()
    }
    return {
        par: [tim for tim in claims[par] if tim not in claims.get(_original(par), ())]
        if scores[par]
        else _only_neighbour(par, pars, tims)
        for par in pars
    }


def _matches_within_names(matches: dict[Path, list[Path]], tims: Sequence[Path]) -> dict[Path, list[Path]]:
    """For pulsars that have no tim file yet, those that hold their name, as fake_JPSR00_noise.tim does."""
    taken = {tim for best in matches.values() for tim in best}
    free, lone = [tim for tim in tims if tim not in taken], [par for par in matches if not matches[par]]
    if not (free and lone):
        return {}
    present = {name for par in matches if matches[par] for name in _pulsars_of(par)}
    owners: dict[str, list[Path]] = {}
    for par in lone:
        if (names := _pulsars_of(par)) and names.isdisjoint(present):
            for word in {word.lower() for word in (par.stem, *names)}:
                owners.setdefault(word, []).append(par)
    claims: dict[Path, list[Path]] = {}
    for tim in free:
        words = re.split(r"([._ -])", tim.stem.lower())  # with their separators
        phrases = (
            "".join(words[i : j + 1]) for i in range(0, len(words), 2) for j in range(i, len(words), 2)
        )
        fits = [(len(p), _nearness(par, tim), par) for p in phrases for par in owners.get(p, ())]
        if fits:
            claims.setdefault(max(fits)[-1], []).append(tim)
    nearest = {par: max(_nearness(par, tim) for tim in claimed) for par, claimed in claims.items()}
    return {par: [tim for tim in claims[par] if _nearness(par, tim) == nearest[par]] for par in claims}


def _original(par: Path) -> Path:
    """The par file that this may be a variant of, as NAME.gls.t2.par is of NAME.gls.par."""
    return par.with_name(re.sub(r"(^|[._])[^._]*$", "", par.stem) + par.suffix)


def _first_word(path: Path) -> str:
    return re.split(r"[._]", path.stem.lower())[0]


def _only_neighbour(par: Path, pars: Sequence[Path], tims: Sequence[Path]) -> list[Path]:
    """The only tim file beside the only par file, unless their names are of different pulsars."""
    if len(pars) > 1:
        pars, tims = ([path for path in paths if path.parent == par.parent] for paths in (pars, tims))
    if len(pars) == len(tims) == 1 and not (_pulsar_in(par) and _pulsar_in(tims[0])):
        return list(tims)
    return []
