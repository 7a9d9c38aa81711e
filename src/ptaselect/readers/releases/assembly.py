"""Pulsars from data releases: feather, HDF5 and par/tim files, enterprise objects, and noise files."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from ptaselect.errors import InputError, InputWarning
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import YEAR
from ptaselect.readers.loaded import Loaded
from ptaselect.readers.names import canonical_name
from ptaselect.readers.noise.dictionary import NoiseDictionary, read_noise_file
from ptaselect.readers.noise.dm_convention import DM_SCALES, DmNoise, assume_conventions, in_convention
from ptaselect.readers.noise.precedence import amplitude_source, layers_for, pulsar_from
from ptaselect.readers.noise.residuals import ResidualFit
from ptaselect.readers.options import ReadOptions
from ptaselect.readers.releases.enterprise_forms import read_feather, read_hdf5, read_object
from ptaselect.readers.releases.observations import Observations
from ptaselect.readers.releases.partim.pairs import include_graph, pair_files
from ptaselect.readers.releases.partim.pulsar import read_par_tim
from ptaselect.readers.remarks import Remark, warn_grouped

#: Of one pulsar's forms, the first here is used.
FORMS = ("enterprise object", "feather", "HDF5", "par/tim")
MAX_FILES = 100_000
_READERS: dict[str, Callable[[Path], Observations]] = {
    ".feather": read_feather,
    ".hdf5": read_hdf5,
    ".h5": read_hdf5,
}
_SUFFIXES = (*_READERS, ".par", ".tim", ".json")
_PICKLES = (".pkl", ".pickle")


def is_release_file(path: Path) -> bool:
    """Whether the name is that of a file for `read_releases`. Noise JSON counts."""
    return Path(path).suffix.lower() in _SUFFIXES


def included_files(sources: Sequence[Path | object]) -> list[Path]:
    """The files that the tim files among `sources` reach through INCLUDE, as resolved paths."""
    graph = include_graph(_with_suffix(_files(sources), ".tim"))
    return sorted({target for targets in graph.values() for target in targets})


def read_releases(sources: Sequence[Path | object], options: ReadOptions) -> list[Loaded]:
    """Read files and enterprise Pulsar objects, each pulsar once, in order of name.

    The options' noise files override the pulsars' own values. JSON files among the `sources` serve only
    pulsars that have none. With `skip_unreadable`, no pulsar may be left.
    """
    files = _files(sources)
    guard = _Guard(options.skip_unreadable)
    every = _read_all(
        files, [source for source in sources if not isinstance(source, str | PathLike)], guard, options.timing
    )
    stated, found, remarks = _noise_files(_files(options.noise), files, [data.name for data in every])

    pulsars: dict[Observations, Pulsar] = {}
    dm_noise: dict[Observations, DmNoise] = {}
    fits: dict[Observations, ResidualFit] = {}
    for data in _one_form_each(every, [*stated, *found]):
        with guard.pulsar():
            layers = layers_for(data, stated, found)
            pulsars[data] = pulsar = pulsar_from(data, layers)
            if pulsar.residuals is not None:
                fits[data] = ResidualFit(pulsar)
            if any(process.name == "dm" for process in pulsar.processes):
                terms = amplitude_source("dm", layers)
                origin = str(Path(terms.source).parent) if terms is data.noise else terms.source
                dm_noise[data] = DmNoise(terms, origin, terms is not data.noise, fits.get(data))

    conventions = _dm_conventions(dm_noise, options.dm_convention)
    readings = [
        _finish(data, pulsar, conventions.get(data), fits.get(data)) for data, pulsar in pulsars.items()
    ]
    guard.report()
    remarks += [(d.source, remark) for d in (*stated, *found) for remark in d.unclaimed()]
    warn_grouped([*((data.name, remark) for data in pulsars for remark in data.remarks), *remarks])
    return readings


class _Guard:
    """Stops at a pulsar's error, or keeps it for a warning."""

    def __init__(self, skip: bool) -> None:
        self._skip = skip
        self._errors: list[InputError] = []

    @contextmanager
    def pulsar(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if not self._skip:
                raise
            self._errors.append(error)

    def report(self) -> None:
        for error in self._errors:
            cause = str(error).removesuffix(", or go on with --skip-unreadable")
            warnings.warn(f"Left out as unreadable: {cause}", InputWarning, stacklevel=3)


def _files(sources: Sequence[Path | object]) -> list[Path]:
    """The paths among the sources, each file once."""
    paths = [Path(source) for source in sources if isinstance(source, str | PathLike)]
    if len(paths) > MAX_FILES:
        raise InputError(f"{len(paths):,} files exceed the limit of {MAX_FILES:,}; name a smaller folder")
    return list({path.resolve(): path for path in paths}.values())


def _with_suffix(files: Sequence[Path], suffix: str) -> list[Path]:
    return [path for path in files if path.suffix.lower() == suffix]


def _read_all(
    files: Sequence[Path], objects: Sequence[object], guard: _Guard, timing: str | None
) -> list[Observations]:
    every = []
    pairs = list(pair_files(_with_suffix(files, ".par"), _with_suffix(files, ".tim")))
    for pair in sorted(pairs, key=lambda pair: not isinstance(pair, InputError)):  # fail before the long work
        with guard.pulsar():
            if isinstance(pair, InputError):
                raise pair
            every.append(read_par_tim(*pair, timing))
    for path in files:
        suffix = path.suffix.lower()
        with guard.pulsar():
            if suffix in _READERS:
                every.append(_READERS[suffix](path))
            elif suffix in _PICKLES:
                raise InputError(
                    f"{path}: pickles are not read, as loading one runs its code; "
                    "save each pulsar with enterprise's to_feather"
                )
            elif suffix not in _SUFFIXES:
                raise InputError(f"{path}: unknown kind of file; give one of {', '.join(_SUFFIXES)}")
    for pulsar in objects:
        with guard.pulsar():
            every.append(read_object(pulsar))
    return every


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
    beside = [read_noise_file(p, names) for p in _with_suffix(files, ".json") if p.resolve() not in taken]
    ignored = Remark("JSON files that hold no noise values were ignored")
    remarks = [(dictionary.source, ignored) for dictionary in beside if not dictionary.holds_noise()]
    return stated, [dictionary for dictionary in beside if dictionary.holds_noise()], remarks


def _one_form_each(every: Sequence[Observations], noise: Sequence[NoiseDictionary]) -> list[Observations]:
    """Each pulsar's preferred form among those that have noise values. Two of one form are an error."""
    groups: dict[str, list[Observations]] = {}
    for data in every:
        names = [canonical_name(name) for name in (data.name, *data.aliases)]
        group = next((groups[name] for name in names if name in groups), [])
        if twin := next((other for other in group if other.form == data.form), None):
            raise InputError(f"{data.source}: {data.name} is also in {twin.source}; pass only one of them")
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
            best.remarks.append(Remark(message, f"{best.form}, not {passed}"))
        chosen.append(best)
    return sorted(chosen, key=lambda data: data.name)


def _dm_conventions(cases: dict[Observations, DmNoise], stated: str | None) -> dict[Observations, str]:
    if stated:
        return dict.fromkeys(cases, stated)
    conventions = {}
    for data, (convention, remark) in zip(cases, assume_conventions(list(cases.values())), strict=True):
        conventions[data] = convention
        data.remarks.append(remark)
    return conventions


def _finish(data: Observations, pulsar: Pulsar, convention: str | None, fit: ResidualFit | None) -> Loaded:
    """Apply the DM convention, check the model against the residuals, and write the notes."""
    if convention:
        pulsar = in_convention(pulsar, convention)
        amplitude = next(process.spectrum.log10_A for process in pulsar.processes if process.name == "dm")
        converted = "" if convention == "enterprise" else f", so log10_A is {amplitude:.2f} in enterprise's"
        data.notes.append(f"DM convention: {convention}{converted}")
    if fit:
        note, remarks = fit.review(dm=DM_SCALES[convention or "enterprise"])
        data.notes.append(note)
        data.remarks += remarks
    summary = (
        f"{data.form}: {pulsar.n_toas} TOAs over {pulsar.span / YEAR:.1f} yr, "
        f"{len(set(data.backends.tolist()))} backends, {pulsar.design.shape[1]} timing parameters"
    )
    return Loaded(pulsar, data.source, (summary, *data.notes, *dict.fromkeys(map(str, data.remarks))))
