"""What a data set's source holds that no method here needs, and that an export hands on.

These are the flags, the times at the observatory, the planets' positions and the like.
"""

import json
import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ptaselect.errors import InputError, InputWarning
from ptaselect.model.pulsar import Origin, Pulsar
from ptaselect.model.units import DAY
from ptaselect.readers.releases.enterprise_arrays import NOT_CUT, text_of
from ptaselect.readers.releases.enterprise_forms import HDF5_NAMES, feather_columns, hdf5_member
from ptaselect.readers.releases.partim.pulsar import read_par_tim
from ptaselect.store.export.flat import Extras

_ARRAYS = ("toaerrs", "stoas", "telescope", "pos_t", "sunssb", "planetssb")
_METADATA = ("dm", "dmx", "pdist", "setpars")
_COLUMN = re.compile(rf"({'|'.join(_ARRAYS)})(_\d+)*|flags_.+")
_HDF5_NAMES = {
    **{key: HDF5_NAMES[key] for key in ("toaerrs", "dm")},
    "stoas": "Raw TOAs in seconds",
    "telescope": "Telescope names",
    "pos_t": "Pulsar sky position as a function of time",
    "sunssb": "Sun positions",
    "planetssb": "Planet positions",
    "pdist": "Estimated distance",
    "setpars": "Set parameters",
}


def extras_of(data_set: Pulsar, objects: Sequence[object] = ()) -> Extras | None:
    """Read from its files again, or from among the enterprise `objects`. None if they lack its TOAs."""
    if (origin := data_set.known_origin()) is None:
        return None
    files = list(map(Path, origin.files))
    for source in [files] if files else objects:
        with (
            suppress(InputError, OSError, ValueError, KeyError, TypeError, IndexError),
            warnings.catch_warnings(action="ignore", category=InputWarning),  # the first reading gave them
        ):
            if extras := _at_toas(_values(source), origin):
                return extras
    return None


def _values(source: Any) -> dict[str, Any]:
    """By enterprise's names of attributes, or of feather columns."""
    if not isinstance(source, list):
        values = {}
        for key in (*_ARRAYS, *_METADATA, "flags"):
            with suppress(AttributeError, TypeError, ValueError):  # its properties fail on data never loaded
                values[key] = getattr(source, key)
        return values | {f"flags_{name}": flag for name, flag in (values.get("flags") or {}).items()}
    if len(source) == 2:
        pair = read_par_tim(*source)
        values = {"toaerrs": pair.toas.errors, "stoas": pair.toas.mjd * DAY, "telescope": pair.toas.sites}
        return values | {f"flags_{name}": pair.toas.flag(name) for name in pair.toas.flag_names}
    if source[0].suffix.lower() == ".feather":
        metadata, columns = feather_columns(source[0], _COLUMN.fullmatch)
        return json.loads(metadata[b"json"]) | columns
    return _hdf5_values(source[0])


def _hdf5_values(path: Path) -> dict[str, Any]:
    import h5py

    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        datasets = {key: hdf5_member(path, file, name) for key, name in _HDF5_NAMES.items()}
        flags, windows = (hdf5_member(path, file, name, h5py.Group) or {} for name in ("Flags", "DMX"))
        datasets |= {f"flags_{name}": hdf5_member(path, flags, name) for name in flags}
        groups = {name: hdf5_member(path, windows, name, h5py.Group) for name in windows}
        dmx = {name: dict(group.attrs) for name, group in groups.items() if group is not None}
        return {key: found[()] for key, found in datasets.items() if found is not None} | {"dmx": dmx or None}


def _at_toas(values: Mapping[str, Any], origin: Origin) -> Extras | None:
    count = len(values["toaerrs"])
    rows = np.flatnonzero(np.isin(text_of(values.get("flags_cut", [""] * count)), NOT_CUT))[origin.rows]
    columns = {}
    for key, array in ((key, np.asarray(values[key])) for key in values if _COLUMN.fullmatch(key)):
        if array.shape[:1] == (count,):
            array = text_of(array) if key.startswith(("flags_", "telescope")) else array.astype(float)
            for index in np.ndindex(array.shape[1:]):
                columns["_".join([key, *map(str, index)])] = array[rows, *index]
    if not np.array_equal(columns.pop("toaerrs"), origin.errors):
        return None
    return Extras(columns, {key: _plain(values[key]) for key in _METADATA if values.get(key) is not None})


def _plain(value: Any) -> Any:
    """As JSON holds it."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    array = np.asarray(value)
    if array.dtype.kind == "f":
        array = array.astype(float)  # JSON has no long double
    return (array if array.dtype.kind in "fiub" else text_of(array)).tolist()
