"""Noise dictionaries with enterprise's parameter names, as JSON files and feather files hold them."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ptaselect.errors import InputError
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND, PowerLaw
from ptaselect.readers.names import Parameter, canonical_name, parse_common, parse_parameter, split_parameter
from ptaselect.readers.noise.terms import UNMATCHED, UNMODELLED, Mask, NoiseTerms, WhiteTerm, checked
from ptaselect.readers.releases.observations import BACKEND_FLAGS, Observations
from ptaselect.readers.remarks import Remark, listing
from ptaselect.readers.text import read_text

#: Of two EQUADs for one backend, the first here is taken.
_WHITE_ORDER = ("efac", "t2equad", "tnequad", "equad", "ecorr")
#: The bands, in MHz, by which PPTA DR3 gives ECORR.
_PPTA_BANDS = {"40CM": (0, 960), "20CM": (960, 2048), "10CM": (2048, 4032)}
_UNCLAIMED = "Noise keys were not used, as their pulsars were not read from files with real TOAs"


class NoiseDictionary:
    """The keys of one source, sorted by pulsar. It remembers which pulsars were asked for."""

    def __init__(self, source: str, values: Mapping[str, object], pulsars: Iterable[str] = ()) -> None:
        self.source = source
        self._pulsars = [name for name in pulsars if "_" in name]
        self._entries: dict[str, dict[str, object]] = {}
        self._claimed: set[str] = set()
        flat = _flatten(values)
        self._background = _take_background(flat, source, lambda key: key)
        for key, value in flat.items():
            owner = canonical_name(split_parameter(key, self._pulsars)[0])
            self._entries.setdefault(owner, {})[key] = value

    def _has_terms(self, owner: str) -> bool:
        return any(parse_parameter(key, self._pulsars) for key in self._entries[owner])

    def holds_noise(self) -> bool:
        """Whether any key names a noise term."""
        return any(map(self._has_terms, self._entries))

    def covers(self, data: Observations) -> bool:
        """Whether any key names a noise term of this pulsar."""
        return any(map(self._has_terms, self._owners(data)))

    def _owners(self, data: Observations) -> list[str]:
        names = dict.fromkeys(map(canonical_name, (data.name, *data.aliases)))
        return [name for name in names if name in self._entries]

    def unclaimed(self) -> list[Remark]:
        """The keys that belong to none of the pulsars asked for."""
        rest = [owner for owner in self._entries if owner not in self._claimed]
        spelled = {
            owner: split_parameter(next(iter(self._entries[owner])), self._pulsars)[0] for owner in rest
        }
        absent = [spelled[owner] for owner in rest if self._has_terms(owner)]
        stray = [key for owner in rest if not self._has_terms(owner) for key in self._entries[owner]]
        reports = {_UNCLAIMED: absent, UNMODELLED: stray}
        return [Remark(message, listing(items, 4)) for message, items in reports.items() if items]

    def terms(self, data: Observations) -> NoiseTerms:
        """The values for one pulsar."""
        terms = NoiseTerms(self.source, background=self._background)
        white: list[tuple[Parameter, str, float]] = []
        unmodelled = []
        for owner in self._owners(data):
            self._claimed.add(owner)
            entries = dict(self._entries[owner])
            own = _take_background(entries, self.source, lambda key: split_parameter(key, self._pulsars)[1])
            terms.background = own or terms.background
            for key, value in entries.items():
                parameter, place = parse_parameter(key, self._pulsars), f"{self.source}: {key!r}"
                short = split_parameter(key, self._pulsars)[1] or "the pulsar's bare name"
                if value == entries.get(f"{key}_red_components", np.nan):
                    continue  # the EPTA DR2 feathers repeat this number under the pulsar's bare name
                if parameter is None or (parameter.field == "index" and parameter.process == "red"):
                    unmodelled.append(short)
                elif parameter.process == "white":
                    white.append((parameter, short, _white_value(parameter, _number(value, place), place)))
                else:
                    number = 0 if value is None and parameter.field == "components" else _number(value, place)
                    terms.set_process(parameter.process, parameter.field, number, place)
                    if parameter.index is not None:
                        terms.set_process(parameter.process, "index", parameter.index, place)
        if unmodelled:
            terms.remarks.append(Remark(UNMODELLED, listing(unmodelled)))
        _place_white(terms, white, data)
        return terms


def read_noise_file(path: Path, pulsars: Iterable[str] = ()) -> NoiseDictionary:
    """A JSON file's dictionary. It is empty if the file holds something else."""

    def unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
        values: dict[str, object] = {}
        for key, value in pairs:
            if values.setdefault(key, value) is not value and values[key] != value:
                raise InputError(f"{path}: {key!r} is given twice, with different values; keep one")
        return values

    text = read_text(path)
    try:
        values = json.loads(text, object_pairs_hook=unique, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}); "
            "mend it, or fetch it again if it was cut short"
        ) from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply; give one object of names and values") from None
    return NoiseDictionary(str(path), values if isinstance(values, dict) else {}, pulsars)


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


def _white_value(parameter: Parameter, value: float, place: str) -> float:
    if parameter.field == "efac":
        return checked(value, "efac", place)
    return 10 ** checked(value, "log10 seconds", place)


def _select(parameter: Parameter, data: Observations) -> tuple[int, Mask]:
    """The TOAs that a key names, after a rank that is lowest for the most direct match."""
    label = parameter.backend
    if label and (mask := data.backends == label).any():
        return 0, mask
    everything = np.ones(len(data.toas), bool)
    if label in ("", "all"):
        return 2, everything
    for name in BACKEND_FLAGS:
        if (mask := data.flag(name) == label).any():
            return 1, mask
    band, _, era = label.partition("_")
    if parameter.field == "ecorr" and (band in _PPTA_BANDS or band == "all") and era in ("", "uwl", "dr2"):
        low, high = _PPTA_BANDS.get(band, (0, np.inf))
        wideband = np.char.find(data.backends, "UWL") >= 0
        receiver = wideband if era == "uwl" else ~wideband
        return 1, (low < data.radio_mhz) & (data.radio_mhz <= high) & receiver
    return 1, ~everything


def _place_white(terms: NoiseTerms, white: list[tuple[Parameter, str, float]], data: Observations) -> None:
    """Give each TOA one EFAC and one EQUAD at most, and each selection one ECORR."""
    selected = [(*_select(parameter, data), parameter, key, value) for parameter, key, value in white]
    selected.sort(key=lambda entry: (entry[0], _WHITE_ORDER.index(entry[2].field)))
    taken: dict[str, Mask] = {}
    unmatched, repeated = [], []
    for _, mask, parameter, key, value in selected:
        kind = parameter.field
        slot = f"ecorr {parameter.backend}" if kind == "ecorr" else kind[-4:]
        covered = taken.setdefault(slot, np.zeros_like(mask))
        if not mask.any():
            unmatched.append(key)
        elif covered[mask].all():
            repeated.append(key)
        else:
            terms.white.append(WhiteTerm(kind, mask & ~covered, value))
            covered |= mask
    reports = {UNMATCHED: unmatched, "Noise keys were not used, as others give the same term": repeated}
    terms.remarks += [Remark(message, listing(keys, 3)) for message, keys in reports.items() if keys]
