"""From the options of `export` to its pulsars, and to the words on how they were chosen."""

import logging
import os
import shlex
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ptaselect.analysis import options as groups
from ptaselect.analysis.choosing import ranked, review_options
from ptaselect.analysis.handover import Provenance, hand_over
from ptaselect.analysis.ranked import RankedArray
from ptaselect.analysis.records import Table
from ptaselect.analysis.scene import Scene
from ptaselect.errors import InputError, InputWarning, listing, warn
from ptaselect.model.continuous import NamedSource
from ptaselect.model.data_sets import data_sets, label, releases_of
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import YEAR
from ptaselect.options import Given, declared, flag_of, unused
from ptaselect.ranking.registry import DEFAULT_METHOD
from ptaselect.readers.bad_data import problems_of
from ptaselect.readers.combination.naming import plain_paths
from ptaselect.readers.inputs import source_files
from ptaselect.readers.lookup import without
from ptaselect.readers.options import Reading, ReadOptions
from ptaselect.store.export.folder import Story
from ptaselect.store.whole_files import check_new_folder

#: The options that ask for a ranking.
_CHOOSING = declared(groups.Limits) | declared(groups.Goals) | declared(groups.Posterior)

logger = logging.getLogger("ptaselect")


@dataclass(frozen=True)
class Chosen:
    """Pulsars that were chosen elsewhere, with a sentence on how."""

    names: Sequence[str]
    why: str


def exported(given: Given, reading: ReadOptions, scene_of: Callable[..., Scene], chosen_by: object) -> Path:
    """`chosen_by` is whatever the user named the pulsars with, which may be a ranking."""
    folder, names = _new_folder(given["folder"]), given["pulsars"]
    asked = [
        flag_of(name) for name, (_, option) in _CHOOSING.items() if _is_given(given[name], option.default)
    ]
    asked += ["--method"] * (given["method"] != DEFAULT_METHOD)
    if asked and names:
        raise InputError(
            f"--pulsars: {asked[0]} is for a ranking, which chooses the pulsars itself; give only one"
        )
    ranking = chosen_by if isinstance(chosen_by, RankedArray) else None
    if asked:
        review_options(reviewed := dict(given), reading.combine)  # which reads the tables that options name
        ranking, given = ranked(scene_of(reviewed), reviewed), given | {"runs": reviewed.get("runs", ())}
    else:
        unused("without a ranking, as today's data are exported", given, "years", "candidates")
    scene = scene_of(given | {"years": None, "candidates": None, "runs": ()}, fits=True)
    chosen = _members(scene, _with_data(ranking.names, scene, given) if asked and ranking else names)
    if ranking and not _is_of(ranking, chosen, bool(asked)):
        ranking = None
    logger.info(f"Exporting {len(chosen):,} pulsars with {sum(p.n_toas for p in chosen):,} TOAs")
    files, objects = _inputs(scene, given)
    story = Story(
        why=getattr(chosen_by, "why", "") or _why(ranking, given, len(chosen), len(scene.everyone)),
        table=ranking._text() if ranking else _listed(chosen),
        command=_command(scene.inputs, given | vars(reading), folder),
        inputs=files,
        problems=problems_of(chosen, list(scene.loaded.values())),
    )
    notes = {name: each.notes for name, each in scene.loaded.items()}
    hand_over(chosen, scene.choice_for(chosen), Provenance(objects, notes), story, folder)
    logger.info(f"Wrote {folder}: {listing((pulsar.name for pulsar in chosen), 30)}")
    if ranking:
        logger.info(ranking._verdict())
    return folder


def _listed(pulsars: Sequence[Pulsar]) -> str:
    """A table of the pulsars, as text."""
    rows = [(p.name, p.n_toas, f"{p.span / YEAR:.1f}", " ".join(releases_of(p) or ())) for p in pulsars]
    header = ("name", "n_toas", "span_yr", "releases" * any(map(releases_of, pulsars)))
    return Table(header, rows, (0, 3)).text()


def _new_folder(given: Any) -> Path:
    if not isinstance(given, str | os.PathLike) or not os.fspath(given):
        raise InputError("--output: give the path of a new folder")
    check_new_folder(folder := Path(given).expanduser())
    return folder


def _is_given(value: Any, default: Any) -> bool:
    return value is not None and value != default and value not in ([], (), {})


def _with_data(names: Sequence[str], scene: Scene, given: Given) -> list[str]:
    """A ranking for the coming years may choose pulsars that have no TOAs yet."""
    if given["candidates"] is None:
        return list(names)
    known = {
        name for pulsar in scene.present for part in data_sets(pulsar) for name in (part.name, label(part))
    }
    if new := [name for name in names if name not in known]:
        if len(new) == len(names):
            raise InputError("--candidates: only new pulsars were chosen, which have no data; raise --size")
        warn(f"--candidates: {listing(new)} have no data yet, and were not exported")
    return [name for name in names if name in known]


def _members(scene: Scene, names: Sequence[str] | None) -> list[Pulsar]:
    """In the order of the names, which may be those of data sets."""
    if not names:
        return scene.pulsars
    if scene.reading.combine and any(":" in name for name in names):
        return without(scene.pulsars, (), scene.all_but(names), "--pulsars")[0]
    return [scene.pulsars[index] for index in scene.places(names, "--pulsars")]


def _is_of(ranking: RankedArray, chosen: Sequence[Pulsar], is_own: bool) -> bool:
    """A subset may have lost more pulsars since it was ranked."""
    return is_own or {pulsar.name for pulsar in ranking.pulsars} == {pulsar.name for pulsar in chosen}


def _why(ranking: RankedArray | None, given: Given, count: int, total: int) -> str:
    if ranking is None:
        return (
            "These are all the pulsars of the inputs."
            if count == total
            else f"These were named, out of {total}."
        )
    ahead = f", for {given['years']:g} years ahead" if given["years"] else ""
    return f"They were ranked by the method `{ranking.method}`{ahead}. {ranking._verdict()}"


def _inputs(scene: Scene, given: Given) -> tuple[list[Path], list[object]]:
    """Every file that was read, and the inputs that are objects."""
    reading = scene.reading
    items = plain_paths(scene.inputs) if reading.combine else scene.inputs
    noise = plain_paths(reading.noise) if reading.combine else reading.noise
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the reading gave them
        files = source_files(list(filter(_is_path, items)), noise, reading.headings)
    files += [
        Path(given[key]).expanduser()
        for key in ("fit", "costs", "candidates", "sources")
        if _is_path(given[key])
    ]
    files += [run.path for run in given.get("runs", ())]
    return files, [item for item in items if not _is_path(item)]


def _is_path(item: object) -> bool:
    return isinstance(item, str | os.PathLike)


def _command(inputs: Sequence[object], given: Given, folder: Path) -> str:
    """The command that does the same, also for a call in Python."""
    words = ["ptaselect", "export", *map(_word, inputs)]
    words += _flags(declared(Reading) | declared(groups.Ranking), given)
    words += ["--method", given["method"]] * (given["method"] != DEFAULT_METHOD)
    words += ["--pulsars", ",".join(given["pulsars"])] if given["pulsars"] else []
    return shlex.join([*words, "-o", str(folder)])


def _flags(options: Mapping[str, Any], values: Mapping[str, Any]) -> Iterator[str]:
    for name, (_, option) in options.items():
        if not _is_given(value := values[name], option.default):
            continue
        if isinstance(value, Mapping):
            value = list(value.items())
        elif name == "dm_convention":
            value = value.split(",")
        elif option.metavar == "A,B":
            value = ",".join(value)
        for each in value if isinstance(value, list | tuple) else [value]:
            yield from [option.flag or flag_of(name), *[_word(each)] * (option.kind is not bool)]


def _word(item: object) -> str:
    if isinstance(item, NamedSource):
        return f"{item.ra_deg!r},{item.dec_deg!r}"
    if isinstance(item, tuple):
        return "=".join(map(_word, item))
    return str(item) if _is_path(item) or isinstance(item, int | float) else f"<{type(item).__name__} object>"
