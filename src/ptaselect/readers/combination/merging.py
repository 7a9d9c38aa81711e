"""One array from several releases, in which each pulsar and each observation is once."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ptaselect.errors import InputError, listing, noted, warn
from ptaselect.inference.checks.problems import CORRECTED, Problem
from ptaselect.model.data_sets import at_toas, joined
from ptaselect.model.noise import InverseNoise
from ptaselect.model.pulsar import Pulsar, array_span
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND, harmonics
from ptaselect.model.units import DAY
from ptaselect.readers import inputs
from ptaselect.readers.combination.naming import by_release
from ptaselect.readers.combination.shared_toas import IDENTICAL, SAME_TIME, hold_the_same_data, shared
from ptaselect.readers.loaded import Loaded
from ptaselect.readers.names import canonical_name
from ptaselect.readers.options import ReadOptions

#: Two positions of one pulsar agree to this, in rad.
SAME_PULSAR = np.radians(0.5)

logger = logging.getLogger("ptaselect")


def load_combined(items: Sequence[object], options: ReadOptions) -> list[Loaded]:
    """Each pulsar with all its data sets, in the order of the names."""
    sets = [
        replace(
            loaded,
            pulsar=replace(loaded.pulsar, release=name),
            problems=tuple(replace(problem, release=name) for problem in loaded.problems),
        )
        for name, release in by_release(items, options).items()
        for loaded in _load_release(name, *release)
    ]
    if not sets:
        raise InputError("there is no release to combine; give one or more")
    groups: dict[str, list[Loaded]] = {}
    for loaded in inputs.aligned(sets):
        groups.setdefault(canonical_name(loaded.pulsar.name), []).append(loaded)
    array = sorted(
        map(_merged, _without_repeats(list(groups.values()))), key=lambda loaded: loaded.pulsar.name
    )
    counts = (len(array), sum(len(loaded.pulsar.parts) or 1 for loaded in array))
    logger.info("Combined: {:,} pulsars, with {:,} data sets".format(*counts))
    return array


def _load_release(name: str, items: list[object], options: ReadOptions) -> list[Loaded]:
    """Warnings and errors begin with the release's name."""
    try:
        with noted(f"{name}: "):
            return inputs.load(items, options)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _without_repeats(groups: list[list[Loaded]]) -> list[list[Loaded]]:
    """Each observation stays in the data set that has residuals, or else noise values, or else ends later."""
    for group in groups:
        group.sort(key=lambda loaded: _preference(loaded.pulsar))
    pairs: dict[frozenset[str], list[tuple[Pulsar, Pulsar]]] = {}
    for group in groups:
        for kept, other in combinations([loaded.pulsar for loaded in group], 2):
            pairs.setdefault(frozenset([kept.release, other.release]), []).append((other, kept))
    repeated: dict[Pulsar, np.ndarray] = {}
    counts: Counter[tuple[str, str]] = Counter()
    for each in pairs.values():
        reach = SAME_TIME if hold_the_same_data(each) else IDENTICAL
        for other, kept in each:
            before = repeated.get(other, np.zeros(other.n_toas, bool))
            repeated[other] = before | shared(other, kept, reach=reach)
            counts[other.release, kept.release] += int(repeated[other].sum() - before.sum())
    if counts.total():
        cases = (f"{n:,} of {other} that {kept} has" for (other, kept), n in counts.most_common() if n)
        warn(f"{counts.total():,} TOAs were dropped, so that no observation counts twice: {listing(cases)}")
    return [
        [rest for loaded in group if (rest := _rest(loaded, repeated.get(loaded.pulsar)))] for group in groups
    ]


def _preference(pulsar: Pulsar) -> tuple[bool, bool, float, int]:
    months = round(pulsar.toas.max() / 3e6)  # two reductions of one observation differ by minutes
    came_bare = pulsar.bare_backends is not None or "white" in pulsar.fitted  # as its fit saw it
    return pulsar.residuals is None, came_bare, -months, -pulsar.n_toas


def _rest(loaded: Loaded, repeated: np.ndarray | None) -> Loaded | None:
    """The data set without its repeated TOAs, or None if its timing fit would absorb what is left."""
    if repeated is None or not repeated.any():
        return loaded
    if repeated.all() or inputs.fault(rest := at_toas(loaded.pulsar, np.flatnonzero(~repeated))):
        return None
    message = f"{repeated.sum():,} TOAs dropped, as another release has them"
    problem = Problem(
        pulsar=rest.name,
        release=rest.release,
        kind="duplicate",
        message=message,
        action=CORRECTED,
        mjd=tuple(np.sort(loaded.pulsar.toas[repeated] / DAY).round(6).tolist()),
    )
    return replace(loaded, pulsar=rest, problems=(*loaded.problems, problem))


def _merged(group: list[Loaded]) -> Loaded:
    if len(group) == 1:
        return group[0]
    parts, span = [loaded.pulsar for loaded in group], array_span([loaded.pulsar for loaded in group])
    for loaded in group:
        if loaded.pulsar.position @ parts[0].position < np.cos(SAME_PULSAR):
            raise InputError(
                f"{loaded.source}: {loaded.pulsar.name} is elsewhere on the sky than in {group[0].source}; "
                "correct its position or its name"
            )
    parts.sort(key=lambda part: (part.bare_backends is not None, -_sensitivity(part, span), part.release))
    parts.sort(key=lambda part: "red" not in part.fitted)
    pulsar = joined([replace(parts[0], name=max(part.name for part in parts)), *parts[1:]])  # J before B
    notes = [f"the stated red noise is that of {parts[0].release}"]
    notes += [f"{loaded.pulsar.release}: {note}" for loaded in group for note in loaded.notes]
    return Loaded(
        pulsar,
        "; ".join(loaded.source for loaded in group),
        tuple(notes),
        tuple(doubt for loaded in group for doubt in loaded.doubts),
        tuple(replace(problem, pulsar=pulsar.name) for loaded in group for problem in loaded.problems),
    )


def _sensitivity(pulsar: Pulsar, span: float) -> float:
    """To red noise like the background, at the lowest frequencies of all the pulsar's data."""
    frequencies = harmonics(span, 8)
    others = tuple(process for process in pulsar.processes if process.name != "red")
    response = InverseNoise(replace(pulsar, processes=others)).sinusoid_response(frequencies)
    return float(np.log1p(response * FIDUCIAL_BACKGROUND.variances(frequencies)[::2]).sum())
