"""Noise dictionaries with enterprise's parameter names, as JSON files and feather files hold them."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from ptaselect.errors import InputError, listing
from ptaselect.model.pulsar import FITTED_MARK, OWN_BACKGROUND
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND, PowerLaw
from ptaselect.readers.names import (
    COORDINATE_NAME,
    COUNT_FILE,
    Parameter,
    canonical_name,
    parse_common,
    parse_parameter,
    split_parameter,
)
from ptaselect.readers.noise.events import event_value, parse_event
from ptaselect.readers.noise.fitted_keys import (
    fitted_pulsars,
    of_release,
    on_harmonics,
    releases_in,
    without_marks,
)
from ptaselect.readers.noise.ppta import is_ppta, is_ppta_common
from ptaselect.readers.noise.selections import basis_of, place_white
from ptaselect.readers.noise.terms import UNMATCHED, UNMODELLED, NoiseTerms, checked
from ptaselect.readers.releases.observations import Observations
from ptaselect.readers.remarks import Level, Remark
from ptaselect.readers.text import read_text

MAX_NOISE_BYTES = 20_000_000
#: What a sampler writes beside the parameters.
_BOOKKEEPING = re.compile(r"nmodel|(ln|log_?)(like(lihood)?|post(erior)?|prob|prior)|(pt_)?chain_accept")
_UNITS = {"efac": "efac", "dmefac": "efac", "dmjump": "dm", "dmequad": "log10 dm"}
_UNCLAIMED = "Noise keys were not used, as their pulsars were not read from files with real TOAs"


class NoiseDictionary:
    """The keys of one source, sorted by pulsar. It remembers which pulsars were asked for."""

    def __init__(self, source: str, values: Mapping[str, object], pulsars: Iterable[str] = ()) -> None:
        self.source = source
        self.release = ""  #: in a combination, the one that it is read for
        #: Those whose names cannot be told from a key's other words.
        self._pulsars = [n for n in (*pulsars, *fitted_pulsars(values)) if not COORDINATE_NAME.fullmatch(n)]
        self._entries: dict[str, dict[str, object]] = {}
        self._claimed: set[str] = set()
        self._with_terms: set[str] = set()  # the pulsars of which some key names a noise term
        flat = {key: value for key, value in _flatten(values).items() if not _BOOKKEEPING.fullmatch(key)}
        #: The solar wind's density belongs to no pulsar, and so to all of this source's.
        self._shared = {"n_earth": flat.pop("n_earth")} if "n_earth" in flat else {}
        self._amplitudes: dict[str, list[float]] = {}
        by_ppta = any(map(is_ppta_common, flat))
        self._background = _take_background(flat, source, lambda key: key)
        self._harmonics = flat.pop("gw_components", None) if self._background else None
        for key, value in flat.items():
            owner = canonical_name(split_parameter(key, self._pulsars)[0])
            self._entries.setdefault(owner, {})[key] = value
            if (parameter := parse_parameter(key, self._pulsars)) or parse_event(self._short(key)):
                self._with_terms.add(owner)
            if parameter and parameter.field == "log10_A":
                with suppress(InputError):  # it is reported if its pulsar is asked for
                    amplitude = checked(_number(value, key), "log10_A", key)
                    self._amplitudes.setdefault(parameter.process, []).append(amplitude)
        marked = sum(is_ppta(map(self._short, keys)) for keys in self._entries.values())
        #: A pulsar need have none of PPTA's own terms to be part of its run.
        self._of_ppta = by_ppta or marked > len(self._with_terms) / 2

    def _short(self, key: str) -> str:
        return split_parameter(key, self._pulsars)[1]

    def releases(self) -> list[str]:
        """Those of the combination that it was fitted to, if `fit` wrote it."""
        return releases_in([self._short(key) for keys in self._entries.values() for key in keys])

    def holds_noise(self) -> bool:
        """Whether any key names a noise term."""
        return bool(self._with_terms)

    def covers(self, data: Observations) -> bool:
        """Whether any key names a noise term of this pulsar."""
        return not self._with_terms.isdisjoint(self._owners(data))

    def _owners(self, data: Observations) -> list[str]:
        names = dict.fromkeys(map(canonical_name, (data.name, *data.aliases)))
        return [name for name in names if name in self._entries]

    @property
    def is_used(self) -> bool:
        """Whether any of its pulsars was asked for."""
        return bool(self._claimed)

    def unclaimed(self, may_be_idle: bool = False) -> list[Remark]:
        """The keys of no pulsar that was asked for. To have no others is a slip, unless `may_be_idle`."""
        rest = {owner: list(keys) for owner, keys in self._entries.items() if owner not in self._claimed}
        first_keys = [keys[0] for owner, keys in rest.items() if owner in self._with_terms]
        absent = [split_parameter(key, self._pulsars)[0] for key in first_keys]
        stray = [key for owner, keys in rest.items() if owner not in self._with_terms for key in keys]
        reports = (
            (_UNCLAIMED, absent, Level.QUIET if self.is_used or may_be_idle else Level.CAUTION),
            (UNMODELLED, stray, Level.CAUTION),
        )
        return [Remark(message, listing(items, 4), level) for message, items, level in reports if items]

    def terms(self, data: Observations) -> NoiseTerms:
        """The values for one pulsar."""
        self._claimed.update(owners := self._owners(data))
        entries = {key: value for owner in owners for key, value in self._entries[owner].items()}
        terms = NoiseTerms(
            self.source,
            amplitudes=self._amplitudes,
            is_shared=len(self._with_terms) > 1,
            of_ppta=self._of_ppta or is_ppta(map(self._short, entries)),
            background=self._background,
        )
        if any(key.endswith(f"_{FITTED_MARK}") for key in entries):
            values = of_release({self._short(key): entries[key] for key in entries}, self.release, terms)
            name = split_parameter(next(iter(entries)), self._pulsars)[0]
            entries = {f"{name}_{key}": value for key, value in without_marks(values, terms).items()}
        terms.remarks += on_harmonics(self._harmonics) if entries else []
        # Fitted to one pulsar, a background's term is no common process, but a part of its total red noise.
        if own := _take_background(entries, self.source, self._short):
            terms.processes[OWN_BACKGROUND] = asdict(own)
        if terms.of_ppta:
            terms.conventions["dm"] = ("enterprise", "the keys are those of PPTA DR3, which uses it")
        white: list[tuple[Parameter, str, float]] = []
        unused: dict[str, list[str]] = {}
        for key, value in ((self._shared if entries else {}) | entries).items():
            parameter, place = parse_parameter(key, self._pulsars), f"{self.source}: {key!r}"
            short = key if key in self._shared else self._short(key) or "the pulsar's bare name"
            if value == entries.get(f"{key}_red_components", np.nan):
                continue  # the EPTA DR2 feathers repeat this number under the pulsar's bare name
            if event := parse_event(short):
                name, field = event
                terms.events.setdefault(name, {})[field] = event_value(field, _number(value, place), place)
            elif parameter is None or (parameter.field == "index" and parameter.process == "red"):
                unused.setdefault(UNMODELLED, []).append(short)
            elif parameter.process == "white":
                unit = _UNITS.get(parameter.field, "log10 seconds")
                number = checked(_number(value, place), unit, place)
                white.append((parameter, short, 10**number if unit.startswith("log10") else number))
            elif not _set_field(terms, parameter, value, place, data):
                unused.setdefault(UNMATCHED, []).append(short)
            terms.check_size(place)
        terms.remarks += [Remark(message, listing(keys)) for message, keys in unused.items()]
        place_white(terms, white, data)
        return terms


def _set_field(
    terms: NoiseTerms, parameter: Parameter, value: object, place: str, data: Observations
) -> bool:
    """Record a field of a process, if that has TOAs."""
    if parameter.process not in terms.bases:
        if (basis := basis_of(parameter, data, terms.of_ppta)) is None:
            return False
        terms.bases[parameter.process] = basis
    number = 0 if value is None and parameter.field == "components" else _number(value, place)
    terms.set_process(parameter.process, parameter.field, number, place)
    if parameter.index is not None:
        terms.set_process(parameter.process, "index", parameter.index, place)
    return True


def read_noise_file(path: Path, pulsars: Sequence[str] = ()) -> NoiseDictionary:
    """A JSON file's dictionary. It is empty if the file holds something else."""

    def unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
        values: dict[str, object] = {}
        for key, value in pairs:
            if values.setdefault(key, value) is not value and values[key] != value:
                raise InputError(f"{path}: {key!r} is given twice, with different values; keep one")
        return values

    text = read_text(path, MAX_NOISE_BYTES)
    try:
        values = json.loads(text, object_pairs_hook=unique, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}); "
            "mend it, or fetch it again if it was cut short"
        ) from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply; give one object of names and values") from None
    values = values if isinstance(values, dict) else {}
    if counted := COUNT_FILE.fullmatch(path.name):
        values = {
            key
            if isinstance(value, dict) or split_parameter(key, pulsars)[1]
            else f"{key}_{counted[1]}_components": value
            for key, value in values.items()
        }
    return NoiseDictionary(str(path), values, pulsars)


def _flatten(values: Mapping[str, object]) -> dict[str, object]:
    """Turn {pulsar: {key: value}} into {pulsar_key: value}."""
    flat = {}
    for outer, value in values.items():
        if isinstance(value, Mapping):
            for key, inner in value.items():
                named = canonical_name(split_parameter(str(key), [outer])[0]) == canonical_name(outer)
                flat[key if named else f"{outer}_{key}"] = inner
        else:
            flat[str(outer)] = value
    return flat


def _take_background(values: dict[str, object], source: str, name: Callable[[str], str]) -> PowerLaw | None:
    """Remove the keys of the strongest common process, such as `gw_log10_A`, and give its spectrum."""
    processes: dict[str, dict[str, str]] = {}
    for key in values:
        if field := parse_common(name(key)):
            processes.setdefault(re.sub(f"_?{field}_?", "", key, flags=re.IGNORECASE), {})[field] = key

    def number(field: str, key: str) -> float:
        return checked(_number(values[key], f"{source}: {key!r}"), field, f"{source}: {key!r}")

    complete = [keys for keys in processes.values() if "log10_A" in keys]
    if not complete:
        return None
    keys = max(complete, key=lambda keys: number("log10_A", keys["log10_A"]))
    spectrum = replace(FIDUCIAL_BACKGROUND, **{field: number(field, key) for field, key in keys.items()})
    for key in keys.values():
        del values[key]
    return spectrum


def _number(value: object, place: str) -> float:
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    try:
        return float(str(value))
    except ValueError:
        raise InputError(f"{place} is {value!r:.40}; give one number") from None
