"""What becomes of faulty data, as the option `bad_data` says."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ptaselect.cores import all_cores
from ptaselect.errors import InputError, listing, warn
from ptaselect.inference.checks.problems import CORRECTED, KEPT, PULSAR_LEFT_OUT, Problem, worst_first
from ptaselect.inference.checks.review import Review
from ptaselect.model.data_sets import data_sets, label, rejoined, without_data_sets
from ptaselect.model.pulsar import Pulsar
from ptaselect.readers.loaded import Loaded
from ptaselect.readers.noise.residuals import ResidualFit
from ptaselect.readers.remarks import Remark, warn_grouped
from ptaselect.readers.reviews import reviews_of

#: The terminal shows so many problems.
SHOWN = 5


def checked(readings: Sequence[Loaded], choice: str) -> list[Loaded]:
    """Each with its problems, and mended if that is the choice. `sound` then leaves out the hopeless."""
    parts = [[part for part in data_sets(each.pulsar) if not part.tabulated] for each in readings]
    if not (every := [part for own in parts for part in own]):
        return list(readings)
    found = iter(reviews_of(every))
    reviewed = [(reading, [next(found) for _ in own]) for reading, own in zip(readings, parts, strict=True)]
    with all_cores() as mapper:
        return mapper(lambda each: _settled(each[0], each[1], choice == "mend"), reviewed)


def _settled(reading: Loaded, reviews: Sequence[Review], mend: bool) -> Loaded:
    reviews = [_unchanged(one) if one.read.is_mended else one for one in reviews]
    problems = [each if mend else replace(each, action=KEPT) for one in reviews for each in one.problems]
    mended = {label(one.read): one.mended for one in reviews if one.mended and one.mended is not one.read}
    pulsar, doubts = reading.pulsar, reading.doubts
    if mend and mended:
        pulsar = rejoined(pulsar, [mended.get(label(part), part) for part in data_sets(pulsar)])
    if doubts and (mended or not all(one.mended for one in reviews)):  # the faults may have raised them
        doubts = tuple(remark for one in reviews if one.mended for remark in _doubts(one.mended))
    problems = [*reading.problems, *problems]
    notes = (*reading.notes, *map(str, doubts), *(f"problem: {each.text}" for each in problems))
    return Loaded(pulsar, reading.source, notes, doubts, tuple(problems), tuple(reviews))


def _unchanged(review: Review) -> Review:
    """An export was judged with its whole release. Alone it meets lower limits, and would lose more TOAs."""
    return replace(review, mended=review.read, problems=[replace(p, action=KEPT) for p in review.problems])


def _doubts(pulsar: Pulsar) -> list[Remark]:
    has_model = pulsar.residuals is not None and (pulsar.bare_backends is None or pulsar.processes)
    return ResidualFit(pulsar).review()[1] if has_model else []


def problems_of(pulsars: Sequence[Pulsar], readings: Sequence[Loaded]) -> tuple[Problem, ...]:
    """Of those of the readings' data sets that these pulsars hold, worst first."""
    parts = [part for pulsar in pulsars for part in pulsar.parts or [pulsar]]
    labels = set(map(label, parts))
    own = (problem for reading in readings for problem in reading.problems if problem.subject in labels)
    return worst_first([*own, *_mixed_references(parts)])


def _mixed_references(parts: Sequence[Pulsar]) -> Iterator[Problem]:
    for kind in ("ephemeris", "clock"):
        users: dict[str, list[str]] = {}
        for part in sorted(parts, key=lambda part: (part.release, part.name)):
            if part.residuals is not None and kind in part.references:
                users.setdefault(part.references[kind], []).append(part.release or part.name)
        if len(users) > 1:
            cases = ", ".join(f"{value} in {listing(names, 1)}" for value, names in users.items())
            yield Problem(
                kind=kind,
                message=f"the residuals differ in their {kind} ({cases}), which adds a correlated signal to "
                "a fit or a measurement; make them again with one",
            )


def sound(
    pulsars: Sequence[Pulsar], problems: Sequence[Problem], choice: str, needed: bool = True
) -> list[Pulsar]:
    """Without the data sets that cannot be saved. If that leaves none and none is `needed`, all stay.

    With the choice "stop", any problem is an error.
    """
    problems = [each for each in problems if each.action != CORRECTED]
    more = f", and {len(problems) - 1:,} more problems" * (len(problems) > 1)
    if problems and choice == "stop":
        raise InputError(f"--bad-data stop: {problems[0]}{more}; `ptaselect inspect` lists them all")
    kept = without_data_sets(pulsars, {each.subject for each in problems if each.action == PULSAR_LEFT_OUT})
    if needed and not kept:
        raise InputError(f"{replace(problems[0], action=KEPT)}. No pulsar can be used")
    return kept or list(pulsars)


def report(problems: Sequence[Problem], readings: Sequence[Loaded] = ()) -> None:
    """Warn of the first few problems, and of the readings' doubtful noise models."""
    problems = [each for each in problems if each.action != CORRECTED]
    shown = len(problems) if len(problems) <= SHOWN + 1 else SHOWN
    for problem in problems[:shown]:
        warn(str(problem))
    if rest := problems[shown:]:
        names = listing((problem.subject for problem in rest), 6)
        warn(f"{len(rest):,} smaller problems concern {names}; `ptaselect inspect` lists them")
    warn_grouped((reading.pulsar.name, remark) for reading in readings for remark in reading.doubts)
