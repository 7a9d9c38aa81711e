"""Pulsars from data releases: feather, HDF5 and par/tim files, enterprise objects, and noise files."""

import logging
import re
from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike
from os.path import commonpath
from pathlib import Path

from ptaselect.cores import all_cores
from ptaselect.errors import InputError, listing
from ptaselect.inference.checks.problems import CORRECTED, Problem
from ptaselect.model.units import YEAR
from ptaselect.readers.loaded import Loaded, Release
from ptaselect.readers.names import canonical_name
from ptaselect.readers.noise.dictionary import NoiseDictionary, read_noise_file
from ptaselect.readers.noise.models import NoiseModel, settle_conventions
from ptaselect.readers.noise.precedence import layers_for
from ptaselect.readers.options import ReadOptions
from ptaselect.readers.releases.enterprise_forms import read_feather, read_hdf5, read_object
from ptaselect.readers.releases.observations import Observations
from ptaselect.readers.releases.partim.pairs import Pairing, include_graph, pair_files
from ptaselect.readers.releases.partim.pulsar import Pair, read_par_tim
from ptaselect.readers.releases.partim.tim import STRAY_OFFSETS
from ptaselect.readers.remarks import Level, Remark, warn_grouped
from ptaselect.readers.skipping import Skipped

#: Of one pulsar's forms, the first here is used.
FORMS = ("enterprise object", "feather", "HDF5", "par/tim")
MAX_FILES = 100_000
_READERS: dict[str, Callable[[Path], Observations]] = {
    ".feather": read_feather,
    ".hdf5": read_hdf5,
    ".h5": read_hdf5,
}
_SUFFIXES = (*_READERS, ".par", ".tim", ".json", ".clk")
#: PPTA's files of each parameter's standard deviation or percentile, which are no noise model.
_SPREAD = re.compile(r"_(stds|p\d+s)$")
NO_TOAS = "Pulsars were left out, as no tim file goes with their par file"
_PICKLES = (".pkl", ".pickle")

logger = logging.getLogger("ptaselect")


def is_release_file(path: Path) -> bool:
    """Whether the name is that of a file for `read_releases`. Noise and clock files count."""
    return Path(path).suffix.lower() in _SUFFIXES


def included_files(sources: Sequence[Path | object]) -> list[Path]:
    """The files that the tim files among `sources` reach through INCLUDE, as resolved paths."""
    graph = include_graph(_with_suffix(_files(sources), ".tim"))
    return sorted({target for targets in graph.values() for target in targets})


def read_releases(
    sources: Sequence[Path | object], options: ReadOptions, skipped: Skipped | None = None
) -> list[Loaded]:
    """Read files and enterprise Pulsar objects, each pulsar once, in order of name.

    The options' noise files override the pulsars' own values. JSON files among the `sources` serve only
    pulsars that have none. A caller that has other inputs too passes `skipped`, and reports it.
    """
    files, failures = _files(sources), skipped or Skipped(options.skip_unreadable)
    objects = [source for source in sources if not isinstance(source, str | PathLike)]
    read = partial(_read, files, objects, options)
    if options.timing and _with_suffix(files, ".par") and not objects:
        from ptaselect.readers.releases.timing.remembered import remembered

        release = remembered(read, [*files, *included_files(files), *options.noise], options)
    else:
        release = read()
    if release.account:
        logger.info(release.account)
    for error in release.errors:
        failures.add(InputError(error))
    if skipped is None:
        failures.report(len(release.readings))
    warn_grouped(release.remarks, Level.QUIET if options.every_remark else Level.ASIDE)
    return release.readings


def _read(files: Sequence[Path], objects: Sequence[object], options: ReadOptions) -> Release:
    skipped = Skipped(options.skip_unreadable)
    whole = [path for path in files if path.suffix.lower() in _READERS]
    pairing = pair_files(_with_suffix(files, ".par"), _with_suffix(files, ".tim"), whole)
    # A fit makes the best of a release, as it does when a pulsar's residuals cannot be saved.
    absent = pairing.without_toas() if options.timing and options.bad_data != "stop" else []
    for error in [] if absent else pairing.errors:  # before the long work
        skipped.add(error)
    every, pairs = _read_all(pairing, files, objects, skipped)
    stated, found, remarks = _noise_files(_files(options.noise), files, [data.name for data in every])
    for dictionary in (*stated, *found):
        dictionary.release = options.release
    chosen, release = (
        _one_form_each(every, [*stated, *found]),
        Release(remarks=remarks, errors=skipped.errors),
    )
    timed = _timed([pair for pair in pairs if pair.data in chosen], files, options.timing, release)
    models = []
    for data in (timed.get(data, data) for data in chosen):
        with skipped.guard():
            if isinstance(data, InputError):
                raise data
            models.append(NoiseModel(data, layers_for(data, stated, found)))
    with all_cores() as mapper:
        mapper(NoiseModel.weigh, models)
        settle_conventions(models, options.dm_convention)
        release.readings = mapper(_loaded, models)
    remarks += [(str(par), Remark(NO_TOAS, level=Level.ALARM)) for par in absent]
    remarks += _passed_over(pairing.spares, "Spare par and tim files, which no pulsar needs, were not used")
    in_use = {Path(dictionary.source).parent for dictionary in stated if dictionary.is_used}
    remarks += [(d.source, remark) for d in stated for remark in d.unclaimed(Path(d.source).parent in in_use)]
    remarks += [(d.source, remark) for d in found for remark in d.unclaimed(may_be_idle=bool(models))]
    remarks += [(model.data.name, remark) for model in models for remark in model.data.remarks]
    return release


def _files(sources: Sequence[Path | object]) -> list[Path]:
    """The paths among the sources, each file once."""
    paths = [Path(source) for source in sources if isinstance(source, str | PathLike)]
    if len(paths) > MAX_FILES:
        raise InputError(f"{len(paths):,} files exceed the limit of {MAX_FILES:,}; name a smaller folder")
    return list({path.resolve(): path for path in paths}.values())


def _with_suffix(files: Sequence[Path], suffix: str) -> list[Path]:
    return [path for path in files if path.suffix.lower() == suffix]


def _read_all(
    pairing: Pairing, files: Sequence[Path], objects: Sequence[object], skipped: Skipped
) -> tuple[list[Observations], list[Pair]]:
    """The pulsars in all their forms, and the pairs of par and tim files among them."""
    pairs = []
    for pair in pairing.pairs:
        with skipped.guard():
            pairs.append(read_par_tim(*pair))
    every = [pair.data for pair in pairs]
    with all_cores() as mapper:
        outcomes = mapper(_read_file, files)
    for outcome in outcomes:
        if isinstance(outcome, InputError):
            skipped.add(outcome)
        elif outcome:
            every.append(outcome)
    for pulsar in objects:
        with skipped.guard():
            every.append(read_object(pulsar))
    return every, pairs


def _read_file(path: Path) -> Observations | InputError | None:
    """None for a file that is no whole pulsar."""
    suffix = path.suffix.lower()
    if suffix in _PICKLES:
        return InputError(
            f"{path}: pickles are not read, as loading one runs its code; "
            "save each pulsar with enterprise's to_feather"
        )
    if suffix not in _SUFFIXES:
        return InputError(f"{path}: unknown kind of file; give one of {', '.join(_SUFFIXES)}")
    try:
        return _READERS[suffix](path) if suffix in _READERS else None
    except InputError as error:
        return error


def _timed(
    pairs: Sequence[Pair], files: Sequence[Path], choice: str | None, release: Release
) -> dict[Observations, Observations | InputError]:
    """What a timing package makes of our reading of each pair, if one is wanted and at hand."""
    if not (choice and pairs):
        return {}
    from ptaselect.readers.releases.timing.packages import installed
    from ptaselect.readers.releases.timing.residuals import with_residuals

    if not (packages := installed(choice)):
        return {}
    timed = with_residuals(pairs, packages, _with_suffix(files, ".clk"))
    release.account, release.packages = timed.account, timed.packages
    release.is_repeatable = not any(isinstance(outcome, InputError) for outcome in timed.outcomes)
    return dict(zip((pair.data for pair in pairs), timed.outcomes, strict=True))


def _passed_over(files: Sequence[Path], message: str) -> list[tuple[str, Remark]]:
    if not files:
        return []
    folder = commonpath([path.absolute().parent for path in files])
    names = listing((str(path.absolute().relative_to(folder)) for path in files), 3)
    return [(folder, Remark(message, names, Level.ASIDE))]


def _noise_files(
    noise: Sequence[Path], files: Sequence[Path], names: Sequence[str]
) -> tuple[list[NoiseDictionary], list[NoiseDictionary], list[tuple[str, Remark]]]:
    """The stated dictionaries, those found among the inputs, and remarks on other JSON files."""
    stated = [read_noise_file(path, names) for path in noise]
    for dictionary in stated:
        if not dictionary.holds_noise():
            raise InputError(
                f"{dictionary.source}: holds no noise values; give a JSON object with keys "
                "such as J1909-3744_red_noise_log10_A"
            )
    taken = {path.resolve() for path in noise}
    others = [path for path in _with_suffix(files, ".json") if path.resolve() not in taken]
    beside = [
        NoiseDictionary(str(p), {}) if _SPREAD.search(p.stem) else read_noise_file(p, names) for p in others
    ]
    remarks = _passed_over(
        [Path(dictionary.source) for dictionary in beside if not dictionary.holds_noise()],
        "JSON files that hold no noise values were ignored",
    )
    return stated, [dictionary for dictionary in beside if dictionary.holds_noise()], remarks


def _one_form_each(every: Sequence[Observations], noise: Sequence[NoiseDictionary]) -> list[Observations]:
    """Each pulsar's preferred form among those that have noise values. Two of one form are an error."""
    groups: dict[str, list[Observations]] = {}
    for data in every:
        names = [canonical_name(name) for name in (data.name, *data.aliases)]
        group = next((groups[name] for name in names if name in groups), [])
        if twin := next((other for other in group if other.form == data.form), None):
            raise InputError(
                f"{data.source}: {data.name} is also in {twin.source}; pass only one of them, or "
                f"join releases with --combine"
            )
        group.append(data)
        groups |= dict.fromkeys(names, group)
    chosen = []
    for group in {id(group): group for group in groups.values()}.values():
        best, *others = sorted(
            group, key=lambda d: (not (d.noise or any(n.covers(d) for n in noise)), FORMS.index(d.form))
        )
        if others:
            passed = " and ".join(
                other.form
                + ("" if len(other.toas) == len(best.toas) else f" with other TOAs, {len(other.toas)}")
                for other in others
            )
            message = "A pulsar given in several forms was taken once"
            best.remarks.append(Remark(message, f"{best.form}, not {passed}", Level.ASIDE))
        chosen.append(best)
    return sorted(chosen, key=lambda data: data.name)


def _loaded(model: NoiseModel) -> Loaded:
    data, pulsar = model.data, model.finish()
    summary = (
        f"{data.form}: {pulsar.n_toas} TOAs over {pulsar.span / YEAR:.1f} yr, "
        f"{len(set(data.backends.tolist()))} backends, {pulsar.design.shape[1]} timing parameters"
    )
    notes, problems = (summary, *data.notes, *dict.fromkeys(map(str, data.remarks))), []
    if any(remark.message == STRAY_OFFSETS for remark in data.remarks):
        message = "its tim file has offsets on lines of their own, without which TOAs lose part of a turn"
        problems.append(Problem(pulsar=data.name, kind="turn", message=message, action=CORRECTED))
    return Loaded(pulsar, data.source, notes, model.doubts, tuple(problems))
