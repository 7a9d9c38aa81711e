"""Which tim file belongs to which par file."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path

from ptaselect.errors import InputError
from ptaselect.readers.names import COORDINATE_NAME, canonical_name
from ptaselect.readers.releases.partim.includes import includes_of
from ptaselect.readers.remarks import Remark, listing, warn_grouped

_NAME_IN_STEM = re.compile(COORDINATE_NAME.pattern + "(?![A-Za-z0-9])")


def include_graph(tims: Sequence[Path]) -> dict[Path, list[Path]]:
    """The existing files that each tim file includes, and those in turn, by resolved path."""
    graph: dict[Path, list[Path]] = {}
    waiting = list(tims)
    while waiting:
        path = waiting.pop()
        if path.resolve() not in graph:
            targets = includes_of(path)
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


def _pulsar_in(path: Path) -> str | None:
    found = _NAME_IN_STEM.search(path.stem)
    return canonical_name(found[0]) if found else None


def _likeness(par: Path, tim: Path) -> tuple[int, int, int] | None:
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
    here, there = par.absolute().parent.parts, tim.absolute().parent.parts
    shared = sum(takewhile(bool, (a == b for a, b in zip(here, there, strict=False))))
    return int(here == there), shared, grade


def pair_files(pars: Sequence[Path], tims: Sequence[Path]) -> Iterator[tuple[Path, Path] | InputError]:
    """Each par file with its tim file, and an error for each file left over.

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
    by_start: dict[str | None, list[Path]] = {}
    for tim in whole:
        for key in {_pulsar_in(tim), _first_word(tim)} - {None}:
            by_start.setdefault(key, []).append(tim)
    used: set[Path] = set()
    for par in pars:
        near = dict.fromkeys([*by_start.get(_first_word(par), []), *by_start.get(_pulsar_in(par), [])])
        scores = {tim: score for tim in near if (score := _likeness(par, tim))}
        best = [tim for tim, score in scores.items() if score == max(scores.values())]
        best = best or _only_neighbour(par, pars, whole)
        for tim in best:
            used |= {resolved[tim], *reach[tim]}
        if len(best) == 1:
            yield par, best[0]
        elif best:
            yield InputError(f"{par}: {listing(map(str, best))} could each be its tim file; pass only one")
        else:
            yield InputError(
                f"{par}: no tim file goes with it; pass {par.stem}.tim too, or go on with --skip-unreadable"
            )
    yield from _left_over([tim for tim in whole if resolved[tim] not in used], pars, graph)


def _left_over(tims: Sequence[Path], pars: Sequence[Path], graph: dict[Path, list[Path]]) -> list[InputError]:
    """Errors for tim files without a par file, but a warning for spares in a folder of parts."""
    folders = {part.parent for parts in graph.values() for part in parts}
    folders -= {par.resolve().parent for par in pars}
    spare = [tim for tim in tims if tim.resolve().parent in folders and not graph[tim.resolve()]]
    warn_grouped((str(tim), Remark("Tim files that no other includes were not used")) for tim in spare)
    return [
        InputError(
            f"{tim}: no par file goes with it; pass {tim.stem}.par too, or go on with --skip-unreadable"
        )
        for tim in tims
        if tim not in spare
    ]


def _first_word(path: Path) -> str:
    return re.split(r"[._]", path.stem.lower())[0]


def _only_neighbour(par: Path, pars: Sequence[Path], tims: Sequence[Path]) -> list[Path]:
    """The only tim file beside the only par file, unless their names are of different pulsars."""
    if len(pars) > 1:
        pars, tims = ([path for path in paths if path.parent == par.parent] for paths in (pars, tims))
    if len(pars) == len(tims) == 1 and not (_pulsar_in(par) and _pulsar_in(tims[0])):
        return list(tims)
    return []
