"""Deterministic delays: each is subtracted from the residuals, and its parameters join the timing model."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ptaselect.errors import InputError
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import DAY, YEAR, Floats
from ptaselect.readers.noise.solar_wind import solar_wind_delay
from ptaselect.readers.noise.terms import UNMATCHED, NoiseTerms, checked
from ptaselect.readers.releases.observations import Observations, radio_scaling
from ptaselect.readers.remarks import Level, Remark

Values = Mapping[str, complex]

#: What each field of an event holds, as `terms.checked` knows it.
_FIELDS = {
    "log10_Amp": "log10 seconds",
    "idx": "index",
    "sign_param": "sign",
    "phase": "angle",
    "sigma": "days",
    "n_earth": "density",
    **dict.fromkeys(("t0", "epoch"), "mjd"),
    **dict.fromkeys(("log10_tau", "log10_tau_pre", "log10_tau_post", "log10_sigma"), "log10 days"),
}
#: The imaginary step whose effect on a delay is its derivative, free of rounding errors.
_STEP = 1e-20
#: An event that stays below this share of its peak at every TOA is outside the data.
_UNSEEN = 1e-6


def _decay(data: Observations, start: complex, log10_days: complex, direction: int = 1) -> np.ndarray:
    days = direction * (data.toas / DAY - start)
    return (days.real >= 0) * np.exp(-np.where(days.real >= 0, days, 0) / 10**log10_days)


def _dip(data: Observations, v: Values) -> np.ndarray:
    return _decay(data, v["t0"], v["log10_tau"])


def _cusp(data: Observations, v: Values) -> np.ndarray:
    before, after = v["log10_tau_pre"], v.get("log10_tau_post", v["log10_tau_pre"])
    return np.where(
        data.toas < v["t0"].real * DAY, _decay(data, v["t0"], before, -1), _decay(data, v["t0"], after)
    )


def _bump(data: Observations, v: Values) -> np.ndarray:
    centre, width = (v["t0"], v["sigma"]) if "sigma" in v else (v["epoch"], 10 ** v["log10_sigma"])
    return np.exp(-0.5 * ((data.toas / DAY - centre) / width) ** 2)


def _bump_at_20cm(data: Observations, v: Values) -> np.ndarray:
    return _bump(data, v) * ((data.radio_mhz > 1000) & (data.radio_mhz < 2000))


def _annual(data: Observations, v: Values) -> np.ndarray:
    return np.sin(2 * np.pi * data.toas / YEAR + v["phase"])


@dataclass(frozen=True)
class _Kind:
    """A waveform of enterprise_extensions or of PPTA DR2 and DR3."""

    title: str
    names: str  #: a pattern for the signal's name. Its group, if it has one, is the chromatic index
    shape: Callable[[Observations, Values], np.ndarray]  #: of peak 1
    fields: str  #: those that it needs, besides the amplitude
    optional: str = ""
    sign: float = 1.0
    index: float = 2.0


_KINDS = (
    _Kind(
        "exponential dip", r"(?:\d+_)?(?:dm_?|magn)?exp(?:_?dip)?(?:_?\d+)?", _dip, "t0 log10_tau", sign=-1
    ),
    _Kind("exponential dip", r"expd-(-?\d+(?:\.\d*)?)_\d+_\d+", _dip, "t0 log10_tau", sign=-1),
    _Kind("cusp", r"dm_cusp(?:_\w+)?", _cusp, "t0 log10_tau_pre", "log10_tau_post", sign=-1),
    _Kind("Gaussian bump", r"dmgauss(?:_\d+)?", _bump, "epoch log10_sigma"),
    _Kind("Gaussian bump", r"(?:\d+_)?(?:chrom_bump|dm_bump|dm_gauss)(?:_\d+)?", _bump, "t0 sigma"),
    _Kind("Gaussian bump at 20 cm", r"gauss_20cm", _bump_at_20cm, "epoch log10_sigma", index=0),
    _Kind("annual variation", r"dm1yr|dm_s1yr|chrom1yr", _annual, "phase"),
)
#: PPTA DR2 ends some signals' names with an underscore, as in `dm_gauss__t0`.
_KEY = re.compile(rf"(.+?)__?({'|'.join(_FIELDS)})")


def _kind_of(name: str) -> _Kind | None:
    for kind in _KINDS:
        if parts := re.fullmatch(kind.names, name):
            return replace(kind, index=float(parts[1])) if parts.groups() else kind
    return None


def parse_event(key: str) -> tuple[str, str] | None:
    """The event and the field that a key names, once the pulsar's name is cut off."""
    if key in ("n_earth", "n_earth_n_earth"):
        return "n_earth", "n_earth"
    if (parts := _KEY.fullmatch(key)) and (kind := _kind_of(parts[1])):
        known = f"log10_Amp idx sign_param {kind.fields} {kind.optional}".split()
        return (parts[1], parts[2]) if parts[2] in known else None
    return None


def event_value(field: str, value: float, place: str) -> float:
    """A field's value, if it is possible. Some codes give a bump's date and width in seconds, not in days."""
    in_seconds = value > {"t0": 1e9, "sigma": 1e5}.get(field, np.inf)
    return checked(value / DAY if in_seconds else value, _FIELDS[field], place)


def _delays(data: Observations, kind: _Kind, values: Values) -> np.ndarray:
    """The delay of each TOA, and then what each TOA's DM measurement sees of it, at unit amplitude."""
    shape, index = kind.shape(data, values), values.get("idx", kind.index)
    dispersive = "idx" not in values and index == 2
    return np.append(shape * radio_scaling(data.radio_mhz, index), shape * dispersive)


def _waveforms(layers: Sequence[NoiseTerms], data: Observations) -> Iterator[tuple[float, list[Floats]]]:
    """Each event's amplitude, and its `_delays` followed by their derivatives by its other parameters."""
    for name in dict.fromkeys(name for layer in layers for name in layer.events):
        sources = [layer for layer in layers if name in layer.events]
        values = {key: value for layer in reversed(sources) for key, value in layer.events[name].items()}
        if (kind := _kind_of(name)) is None:
            wind = solar_wind_delay(data)
            data.notes.append(f"mean solar wind: {values['n_earth']:.3g} cm⁻³, from {sources[0].source}")
            yield values["n_earth"], [np.append(wind * radio_scaling(data.radio_mhz, 2), wind)]
            continue
        if lacking := [key for key in ("log10_Amp", *kind.fields.split()) if key not in values]:
            raise InputError(
                f"{sources[0].source}: the {kind.title} {name} of {data.name} lacks its {lacking[0]}; add it"
            )
        if abs(kind.shape(data, values)).max() < _UNSEEN:
            data.remarks.append(Remark(UNMATCHED, name, Level.QUIET))
            continue
        amplitude = np.sign(values.pop("sign_param", kind.sign)) * 10 ** values.pop("log10_Amp")
        steps = (values | {key: value + 1j * _STEP} for key, value in values.items())
        data.notes.append(f"{kind.title} {name}: {amplitude:.3g} s at 1400 MHz, from {sources[0].source}")
        derivatives = [_delays(data, kind, step).imag / _STEP for step in steps]
        yield amplitude, [_delays(data, kind, values), *derivatives]


def events_in(notes: Sequence[str]) -> list[str]:
    """What a pulsar's notes say of its events, without the sources."""
    return [
        found[1] for note in notes if (found := re.match(r"(.*: \S+ (?:s at 1400 MHz|cm⁻³)), from ", note))
    ]


def with_events(pulsar: Pulsar, layers: Sequence[NoiseTerms], data: Observations) -> Pulsar:
    """The pulsar with the events subtracted from its residuals, and marginalised to first order."""
    waveforms = list(_waveforms(layers, data))
    if not waveforms:
        return pulsar
    total = np.sum([amplitude * columns[0] for amplitude, columns in waveforms], axis=0)
    added = np.column_stack([column for _, columns in waveforms for column in columns])
    added = added[:, added[: pulsar.n_toas].any(axis=0)]
    count, measured = pulsar.n_toas, pulsar.wideband
    if measured is not None:
        rows = count + measured.toa
        measured = replace(
            measured,
            design=np.hstack([measured.design, added[rows]]),
            residuals=None if measured.residuals is None else measured.residuals - total[rows],
        )
    return replace(
        pulsar,
        design=np.hstack([pulsar.design, added[:count]]),
        residuals=None if pulsar.residuals is None else pulsar.residuals - total[:count],
        wideband=measured,
    )
