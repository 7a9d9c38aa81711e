"""Checks on the arrays of an enterprise pulsar, in whichever form they came."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ptaselect.errors import InputError
from ptaselect.model.sky import unit_vector
from ptaselect.model.units import DAY, Floats
from ptaselect.readers.frames import FROM_B1950, check_position, is_b1950, j_name
from ptaselect.readers.noise.dictionary import NoiseDictionary
from ptaselect.readers.noise.selections import SELECTING_FLAGS
from ptaselect.readers.noise.wideband import DISPERSIVE
from ptaselect.readers.releases.observations import (
    CUT,
    INFINITE_RADIO_MHZ,
    MJD_RANGE,
    Labels,
    Observations,
    backends_from,
    check_coverage,
    check_size,
)
from ptaselect.readers.remarks import Level, Remark

#: The TOA flags that are of use.
FLAGS = (*SELECTING_FLAGS, "pp_dm", "pp_dme", "cut")
#: What the flag -cut holds at a TOA that lacks it.
NOT_CUT = ("", "None", "nan")
#: In s, of the pulsars that a PTA times.
PERIODS = (1e-3, 0.5)


class _Arrays:
    """Values under enterprise's attribute names. `place` turns such a name into the source's own."""

    def __init__(
        self, values: Mapping[str, Any], source: str, place: Callable[[str], str], private: bool
    ) -> None:
        self.values = {key: value for key, value in values.items() if value is not None}
        self.source, self.place = source, place
        self.private = private  #: whether no one else holds the arrays, so that they need no copy

    def error(self, key: str, fault: str) -> InputError:
        return InputError(f"{self.source}: {self.place(key)} {fault}")

    def required(self, key: str) -> Any:
        if key not in self.values:
            raise self.error(key, "is missing; give a pulsar as enterprise makes and saves it")
        return self.values[key]

    def numbers(self, key: str, rows: int | None = None, dimensions: int = 1) -> Floats:
        value = self.required(key)
        try:
            array = np.array(value, dtype=np.float64, copy=None if self.private else True)
        except (TypeError, ValueError):
            raise self.error(key, "is not numeric; save the pulsar again") from None
        if array.ndim != dimensions or rows not in (None, *array.shape[:1]):
            raise self.error(key, f"has the wrong shape, {array.shape}; save the pulsar again")
        return array

    def demand(self, key: str, array: Floats, good: np.ndarray, what: str) -> None:
        if not good.all():
            index = tuple(np.argwhere(~good)[0])
            raise self.error(key, f"is {array[index]:g} at TOA {index[0] + 1}; give {what}, or drop that TOA")

    def labels(self, key: str, value: Any, rows: int) -> Labels:
        labels = text_of(value)
        if labels.shape != (rows,):
            raise self.error(key, f"has the wrong shape, {labels.shape}; save the pulsar again")
        return labels

    def leave_out_cut(self) -> int:
        """Drop the TOAs that have the flag -cut, and count them."""
        flags, count = self.values.get("flags"), len(self.numbers("toas"))
        if not isinstance(flags, Mapping) or "cut" not in flags:
            return 0
        kept = np.isin(self.labels("flags_cut", flags["cut"], count), NOT_CUT)
        if not kept.all():
            if not kept.any():
                raise self.error("flags_cut", "is set at every TOA; clear it for those to use")
            for key in {"toas", "toaerrs", "freqs", "Mmat", "residuals"} & self.values.keys():
                self.values[key] = self.numbers(key, count, dimensions=1 + (key == "Mmat"))[kept]
            if (backends := self.values.get("backend_flags")) is not None:
                self.values["backend_flags"] = self.labels("backend_flags", backends, count)[kept]
            used = (name for name in FLAGS if name in flags)
            self.values["flags"] = {k: self.labels(f"flags_{k}", flags[k], count)[kept] for k in used}
        return count - int(kept.sum())

    def position(self) -> Floats:
        if "pos" not in self.values and {"theta", "phi"} <= self.values.keys():
            theta, phi = (np.degrees(self.numbers(key, dimensions=0)) for key in ("theta", "phi"))
            self.values["pos"] = unit_vector(phi, 90 - theta)
        position = self.numbers("pos", 3)
        if not abs(np.linalg.norm(position) - 1) < 1e-3:
            raise self.error("pos", f"is {position.tolist()}; give a unit vector")
        return position / np.linalg.norm(position)


def text_of(value: Any) -> Labels:
    array = np.asarray(value)
    if array.dtype.kind == "U":
        return array
    if array.dtype.kind == "S" or (array.size and isinstance(array.flat[0], bytes)):
        with suppress(UnicodeError, TypeError, ValueError):  # ASCII, as nearly always, needs no loop
            return array.astype(bytes).astype(str)
    items = [x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in array.ravel().tolist()]
    return np.array(items, dtype=str).reshape(array.shape)


def _model_dm(values: Mapping[str, Any], data: Observations) -> Floats | None:
    """DM plus DMX at each TOA. enterprise keeps the values of no other dispersive parameter."""
    try:
        model = np.full(len(data.toas), float(values["dm"]))
        for name, column in zip(data.parameters, data.design.T, strict=True):
            if name != "DM" and DISPERSIVE.fullmatch(name):
                model += float(values["dmx"][name]["DMX"]) * (column != 0)
    except (KeyError, TypeError, ValueError):
        return None
    return model if np.isfinite(model).all() else None


def observations_from(
    values: Mapping[str, Any], source: str, form: str, place: Callable[[str], str]
) -> Observations:
    """A checked pulsar from values under enterprise's attribute names."""
    arrays = _Arrays(values, source, place, private=form != "enterprise object")
    remarks = [Remark(CUT, f"{cut}", Level.ASIDE)] if (cut := arrays.leave_out_cut()) else []
    toas = arrays.numbers("toas")
    count = len(toas)
    errors, radio = arrays.numbers("toaerrs", count), arrays.numbers("freqs", count)
    design = arrays.numbers("Mmat", count, dimensions=2)
    check_size(source, *design.shape)
    arrays.demand(
        "toas", toas, (toas > MJD_RANGE[0] * DAY) & (toas < MJD_RANGE[1] * DAY), "an MJD in seconds"
    )
    arrays.demand("toaerrs", errors, (errors > 1e-15) & (errors < 1e3), "a positive error in seconds")
    arrays.demand("freqs", radio, (radio == 0) | (radio >= 5), "a radio frequency in MHz")
    if not np.isfinite(design).all():
        row, column = np.argwhere(~np.isfinite(design))[0]
        raise InputError(
            f"{source}: column {column} of the design matrix is {design[row, column]} at TOA {row + 1}; "
            "mend that timing parameter and save the pulsar again"
        )
    if count and np.median(errors) > 0.05:
        raise arrays.error(
            "toaerrs", f"has a median of {np.median(errors):g}; give seconds, not microseconds"
        )
    residuals = None
    if "residuals" in arrays.values:
        residuals = arrays.numbers("residuals", count)
        arrays.demand("residuals", residuals, abs(residuals) < 1e6, "a residual in seconds")

    given = arrays.values.get("flags")
    given = given if isinstance(given, Mapping) else {}
    flags = {name: arrays.labels(f"flags_{name}", given[name], count) for name in FLAGS if name in given}

    def flag(name: str) -> Labels:
        return flags.get(name, np.full(count, ""))

    check_coverage(source, toas, design, is_wideband=(flag("pp_dm") != "").any())
    if "backend_flags" in arrays.values:
        backends = arrays.labels("backend_flags", arrays.values["backend_flags"], count)
    else:
        backends = backends_from(flag)

    name = " ".join(" ".join(text_of(arrays.required("name")).ravel()).split())
    if not name:
        raise arrays.error("name", "is empty; give the pulsar's name")
    position = arrays.position()
    track = np.asarray(arrays.values.get("pos_t", ()))
    usable = track.dtype.kind == "f" and track.shape[1:] == (3,) and len(track) > 0
    if is_b1950(name, position, track[0] if usable else None):
        position = FROM_B1950 @ position
        message = "A B1950 position, as enterprise gives some B-named pulsars, was moved to J2000"
        remarks.append(Remark(message, level=Level.QUIET))
    data = Observations(
        name=name,
        source=source,
        form=form,
        files=() if form == "enterprise object" else (Path(source),),
        position=position,
        toas=toas,
        errors=errors,
        radio_mhz=np.where(radio == 0, INFINITE_RADIO_MHZ, np.minimum(radio, INFINITE_RADIO_MHZ)),
        design=design,
        backends=backends,
        flag=flag,
        period=_spin_period(toas, design),
        residuals=residuals if residuals is not None and residuals.any() else None,
        aliases=(j_name(name, position),),
        references=arrays.values.get("references", {}),
        remarks=remarks + check_position(name, position, source),
    )
    with suppress(ValueError):  # names of uneven shape
        data.parameters = tuple(text_of(arrays.values.get("fitpars", np.empty(0, str))).ravel().tolist())
    if (flag("pp_dm") != "").any():
        data.model_dm = _model_dm(arrays.values, data)
    if "noisedict" in arrays.values:
        if not isinstance(arrays.values["noisedict"], Mapping):
            raise InputError(f"{source}: its noisedict is no dictionary of names and values; save it as one")
        dictionary = NoiseDictionary(source, arrays.values["noisedict"], [name])
        data.noise = dictionary.terms(data)
        data.noise.remarks += dictionary.unclaimed()
    return data


def _spin_period(toas: Floats, design: Floats) -> float | None:
    """In s. The design column of F0 is a line in time with that slope, unless someone has rescaled it."""
    slopes = (design[np.argmax(toas)] - design[np.argmin(toas)]) / np.ptp(toas)
    for index in np.flatnonzero((abs(slopes) > PERIODS[0]) & (abs(slopes) < PERIODS[1])):
        if np.ptp(design[:, index] - slopes[index] * toas) < 1e-4 * abs(slopes[index]) * np.ptp(toas):
            return float(abs(slopes[index]))
    return None
