"""Which columns of posterior samples apply to an array, and the array with each sample's noise."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ptaselect.errors import InputError, listing
from ptaselect.model.pulsar import INTRINSIC_FREQUENCIES, NoiseProcess, Pulsar
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import Floats
from ptaselect.readers.chains import Samples
from ptaselect.readers.names import COORDINATE_NAME, Parameter, canonical_name, parse_common, parse_parameter
from ptaselect.readers.noise.processes import CHROMATIC_INDICES
from ptaselect.readers.noise.sampled_dm import dm_shift, releases_among
from ptaselect.readers.noise.terms import checked, kind_of
from ptaselect.readers.remarks import Remark, warn_grouped

#: Columns that are no parameters, so that nobody expects them to be used.
_BOOKKEEPING = re.compile(
    r"(ln|log)_?(post|prob|like|prior|l$|p$).*|.*accept.*|nmodel|index|draw|sample|chain"
)
_OPTIONS = {"log10_A": "--log10-amplitude", "gamma": "--gamma"}


@dataclass(eq=False)
class SampledNoise:
    """An array, and the values that each draw gives to fields of its processes and of the background."""

    pulsars: Sequence[Pulsar]
    count: int
    #: By the pulsar's index, the process and the field, with DM amplitudes in enterprise's convention.
    processes: dict[int, dict[str, dict[str, Floats]]] = field(default_factory=dict)
    common: dict[str, Floats] = field(default_factory=dict)
    has_common: bool = False  #: whether the runs sampled a common process, used or not
    #: By the pulsar's index, the span in s and the number of frequencies of red noise that a fit sampled.
    red_bases: dict[int, tuple[float, int]] = field(default_factory=dict)

    def draw(self, index: int | None, background: PowerLaw) -> tuple[list[Pulsar], PowerLaw]:
        """The array and the background in one draw, or with each parameter's median for None."""

        def taken(fields: Mapping[str, Floats]) -> dict[str, float]:
            return {key: float(np.median(v) if index is None else v[index]) for key, v in fields.items()}

        pulsars = list(self.pulsars)
        for place, sampled in self.processes.items():
            own = {process.name: process for process in pulsars[place].processes}
            for name, fields in sampled.items():
                values = taken(fields)
                old = own.get(name) or NoiseProcess(name, background, CHROMATIC_INDICES[name])
                colour = values.pop("index", old.chromatic_index)
                own[name] = replace(old, spectrum=replace(old.spectrum, **values), chromatic_index=colour)
            if place in self.red_bases:
                span, count = self.red_bases[place]
                own["red"] = replace(own["red"], span=span, n_frequencies=count)
            pulsars[place] = replace(pulsars[place], processes=tuple(own.values()))
        return pulsars, replace(background, **taken(self.common))


def sampled_noise(
    runs: Sequence[Samples],
    pulsars: Sequence[Pulsar],
    dm_convention: str | None,
    fixed: Collection[str],
    is_total: bool = False,
) -> SampledNoise:
    """Match the runs' columns to the array, and warn of all that is unused or assumed.

    `fixed` are the fields of the background that the user states.
    `is_total` says that the caller takes the sampled red noise for the total, with the background in it.
    """
    matcher = _Matcher(SampledNoise(pulsars, len(runs[0].rows)), fixed, is_total)
    for run in runs:
        matcher.take(run)
    matcher.convert_dm(dm_convention)
    noise = matcher.noise
    if not noise.processes and not noise.common:
        raise InputError(
            f"{runs[0].path}: none of {listing(runs[0].columns, 2)} applies to this array; give samples of "
            f"its red, DM or chromatic noise, named like {pulsars[0].name}_red_noise_log10_A"
        )
    matcher.review()
    warn_grouped(matcher.remarks)
    return noise


class _Matcher:
    """Fills a `SampledNoise`, and gathers what the user should know."""

    def __init__(self, noise: SampledNoise, fixed: Collection[str], is_total: bool) -> None:
        self.noise, self._fixed, self._is_total = noise, fixed, is_total
        self.remarks: list[tuple[str, Remark]] = []
        self._odd_names = [p.name for p in noise.pulsars if not COORDINATE_NAME.fullmatch(p.name)]
        self._places = {canonical_name(pulsar.name): index for index, pulsar in enumerate(noise.pulsars)}
        self._origins: dict[object, str] = {}
        self._dm_amplitudes: dict[Samples, dict[Pulsar, Floats]] = {}

    def take(self, run: Samples) -> None:
        for column in run.columns:
            parameter = parse_parameter(column, self._odd_names)
            if key := parse_common(column):
                self._take_common(run, column, key)
            elif parameter is not None and (place := self._place_of(parameter, column)) is not None:
                self._claim((place, parameter.process, parameter.field), run, column, "give only one of them")
                fields = self.noise.processes.setdefault(place, {}).setdefault(parameter.process, {})
                fields[parameter.field] = self._values(run, column, parameter.field, parameter.process)
                if parameter.index is not None:
                    fields["index"] = np.full(self.noise.count, parameter.index)
                if (parameter.process, parameter.field) == ("dm", "log10_A"):
                    self._dm_amplitudes.setdefault(run, {})[self.noise.pulsars[place]] = fields["log10_A"]
                if parameter.process == "red" and run.parameters:
                    self.noise.red_bases[place] = (
                        run.parameters["span"],
                        int(run.parameters["red_frequencies"]),
                    )
            elif parameter is None and not _BOOKKEEPING.fullmatch(column.lower()):
                self._say(
                    column, "Sampled parameters were not used, as they name no term that is modelled here"
                )

    def convert_dm(self, stated: str | None) -> None:
        """Put the DM amplitudes of all runs in enterprise's convention."""
        for runs in releases_among(self._dm_amplitudes):
            amplitudes = {p: values for run in runs for p, values in self._dm_amplitudes[run].items()}
            shift, remark = dm_shift(amplitudes, stated, is_fit=bool(runs[0].parameters))
            for run in runs if remark else ():
                self._say(str(run.path), remark)
            for values in amplitudes.values():
                values += shift

    def _take_common(self, run: Samples, column: str, key: str) -> None:
        self.noise.has_common = True
        if key in self._fixed:
            self._say(column, f"Samples of the background were not used, as {_OPTIONS[key]} fixes it")
        else:
            self._claim(key, run, column, f"give only one of them, or fix the value with {_OPTIONS[key]}")
            self.noise.common[key] = self._values(run, column, key)

    def _place_of(self, parameter: Parameter, column: str) -> int | None:
        """The index of the pulsar that a parameter applies to, if it applies."""
        place = self._places.get(canonical_name(parameter.pulsar))
        if place is None:
            self._say(parameter.pulsar, "Samples were not used, as their pulsars are not in the array")
        elif parameter.process == "white":
            self._say(
                parameter.pulsar, "Sampled white noise was not used; EFAC, EQUAD and ECORR stay as read"
            )
        elif parameter.field in ("components", "span") or (parameter.process, parameter.field) == (
            "red",
            "index",
        ):
            self._say(column, "Sampled parameters were not used, as they cannot vary here")
        elif parameter.process != "red" and self.noise.pulsars[place].tabulated:
            message = "Sampled DM and chromatic noise was not used, as table rows have no radio frequencies"
            self._say(parameter.pulsar, message)
        elif parameter.process not in {
            *CHROMATIC_INDICES,
            *(p.name for p in self.noise.pulsars[place].processes),
        }:
            self._say(
                column, "Samples were not used, as the pulsar was read without their process; add --noise"
            )
        elif parameter.process != "red" and self.noise.pulsars[place].parts:
            self._say(
                parameter.pulsar, "Sampled DM and chromatic noise was not used, as each release has its own"
            )
        else:
            return place
        return None

    def _claim(self, key: object, run: Samples, column: str, remedy: str) -> None:
        origin = f"{run.path}, column {column}"
        if self._origins.setdefault(key, origin) != origin:
            raise InputError(f"{origin}: samples the same quantity as {self._origins[key]}; {remedy}")

    def _values(self, run: Samples, column: str, key: str, process: str = "red") -> Floats:
        values = run.values(column)
        for row, value in zip(run.rows, values, strict=True):
            checked(value, kind_of(process, key), f"{row.place}, column {column}")
        if (process, key) == ("red", "gamma") and np.median(values) < 0:
            values = -values
            self._say(column, "A mostly negative γ was read as tempo's RNIDX, and its sign changed")
        if key == "gamma" and process != "solar-wind" and values.min() < 0:
            self._say(column, "Some draws of γ are negative, and were kept as blue spectra")
        centred = values - values.mean()
        if len(values) >= 30 and np.ptp(values) and centred[1:] @ centred[:-1] > 0.7 * centred @ centred:
            message = (
                "Successive draws are alike, so the errors are too small; use a longer run or fewer draws"
            )
            self._say(column, message)
        return values

    def review(self) -> None:
        """Say what the samples leave as it was, and what they add."""
        for place, pulsar in enumerate(self.noise.pulsars):
            sampled, own = self.noise.processes.get(place, {}), [process.name for process in pulsar.processes]
            if not sampled:
                self._say(pulsar.name, "Pulsars have no samples, and keep their noise in every draw")
                continue
            for name in dict.fromkeys([*own, *sampled]):
                lacking = " and ".join(key for key in _OPTIONS if key not in sampled.get(name, ()))
                if name in own and lacking:
                    message = "Noise values have no samples, and stay as read"
                    self._say(pulsar.name, message, f"{name} noise's {lacking}")
                elif lacking:
                    origin = next(self._origins[place, name, key] for key in sampled[name])
                    raise InputError(f"{origin}: this {name} noise lacks its {lacking}; sample both")
                elif name not in own and not (name == "red" and place in self.noise.red_bases):
                    colour = ", ν⁻⁴" if name == "chromatic" and "index" not in sampled[name] else ""
                    message = (
                        f"The samples add a process, assumed to have {INTRINSIC_FREQUENCIES} frequencies"
                    )
                    self._say(pulsar.name, message, f"{name} noise{colour}")
        self._review_background()

    def _review_background(self) -> None:
        free = [key for key in _OPTIONS if key not in self._fixed]
        for key in free:
            if self.noise.has_common and key not in self.noise.common:
                message = "A parameter of the background has no samples, and keeps its default"
                self._say(key, message, f"set it with {_OPTIONS[key]}")
        if not self.noise.has_common and free and not self._is_total:
            message = (
                "The samples have no common process, so their red noise may hold the background, which then "
                "counts twice; --red-noise total takes it out"
            )
            for place, sampled in self.noise.processes.items():
                if "red" in sampled:
                    self._say(self.noise.pulsars[place].name, message)

    def _say(self, subject: str, message: str, detail: str = "") -> None:
        self.remarks.append((subject, Remark(message, detail)))
