"""Finding pulsars by the names that a user typed."""

import difflib
from collections.abc import Sequence
from typing import Protocol

from ptaselect.errors import InputError
from ptaselect.model.data_sets import data_sets, label, without_data_sets
from ptaselect.model.pulsar import Pulsar
from ptaselect.readers.names import canonical_name


class Named(Protocol):
    """A pulsar, or a table's row."""

    @property
    def name(self) -> str: ...


def find(pulsars: Sequence[Named], names: Sequence[str], option: str) -> list[int]:
    """Where the pulsars of these B or J names stand. `option` says in messages where they were named."""
    known = [pulsar.name for pulsar in pulsars]
    keys = [canonical_name(name).casefold() for name in known]
    found: list[int] = []
    for name in map(str, names):
        key = canonical_name(name).casefold()
        matches = [known.index(name)] if name in known else [i for i, own in enumerate(keys) if own == key]
        if len(matches) != 1:
            near = [known[index] for index in matches] or difflib.get_close_matches(name, known, 1, 0.75)
            remedy = f"did you mean {' or '.join(near)}?" if near else "`ptaselect inspect` lists the names"
            raise InputError(f"{option}: no pulsar is named {name!r}; {remedy}")
        if matches[0] in found:
            raise InputError(f"{option}: {known[matches[0]]} is named twice; name it once")
        found += matches
    return found


def find_data_sets(parts: Sequence[Pulsar], names: Sequence[str], option: str) -> list[int]:
    """Where the data sets stand that are named as PULSAR:RELEASE.

    A bare name stands for all of its pulsar's.
    """
    pulsars = list({part.name: part for part in parts}.values())
    found: list[int] = []
    for given in names:
        name, _, release = given.partition(":")
        (pulsar,) = (pulsars[index].name for index in find(pulsars, [name], option))
        own = {part.release: index for index, part in enumerate(parts) if part.name == pulsar}
        if release and release not in own:
            raise InputError(f"{option}: {pulsar} has no data from {release!r}; it has {', '.join(own)}")
        found += [own[release]] if release else own.values()
    if len(set(found)) < len(found):
        raise InputError(f"{option}: a data set is named twice; name each once")
    return found


def without(
    pulsars: Sequence[Pulsar], new: Sequence[Named], names: list[str], option: str
) -> tuple[list[Pulsar], list[str]]:
    """The pulsars less the named ones and the named data sets; and what is left out."""
    parts = [part for pulsar in pulsars for part in data_sets(pulsar)]
    labels = [name for name in names if ":" in name and parts[0].release]
    everyone = [*pulsars, *new]
    whole = [everyone[i].name for i in find(everyone, [name for name in names if name not in labels], option)]
    partly = [label(parts[index]) for index in find_data_sets(parts, labels, option)]
    kept = without_data_sets([pulsar for pulsar in pulsars if pulsar.name not in whole], partly)
    if not kept:
        raise InputError(f"{option}: no pulsar is left; exclude fewer")
    return kept, [*(each.name for each in everyone if each.name in whole), *partly]
