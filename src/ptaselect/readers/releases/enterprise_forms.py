"""The three forms of an enterprise pulsar: the object itself, a feather file and an HDF5 file."""

import json
import math
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ptaselect.errors import InputError
from ptaselect.readers.releases.enterprise_arrays import FLAGS, observations_from
from ptaselect.readers.releases.hdf5_chunks import read_whole
from ptaselect.readers.releases.observations import Observations, check_size
from ptaselect.readers.releases.references import references_in, references_in_name

HDF5_NAMES = {
    "toas": "TOAs in seconds",
    "toaerrs": "TOA uncertainties",
    "freqs": "Radio frequencies",
    "Mmat": "Design matrix",
    "pos": "Pulsar sky position",
    "name": "Name",
    "residuals": "Residuals",
    "fitpars": "Fit parameters",
    "dm": "DM",
}
_HDF5_TRACK = "Pulsar sky position as a function of time"
_METADATA = ("name", "pos", "theta", "phi", "noisedict", "fitpars", "dm", "dmx")
_COLUMNS = ("toas", "toaerrs", "freqs", "residuals", "backend_flags")


@contextmanager
def reading(path: Path, form: str, fault: type[Exception] = OSError) -> Iterator[None]:
    """Turn whatever a library makes of a damaged file into one line."""
    if not path.is_file():
        raise InputError(f"{path}: no such file; check the path")
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, IndexError, RuntimeError, fault) as error:
        cause = " ".join(str(error).split())[:120]
        raise InputError(
            f"{path}: not a readable {form} file ({cause}); fetch it again if it was cut short"
        ) from None


def feather_columns(
    path: Path, is_wanted: Callable[[str], object]
) -> tuple[dict[bytes, bytes], dict[str, np.ndarray]]:
    """A feather file's metadata, and the wanted columns. No other is read."""
    import pyarrow
    import pyarrow.ipc

    with reading(path, "feather", pyarrow.ArrowException), pyarrow.OSFile(str(path)) as file:
        schema = pyarrow.ipc.open_file(file).schema
        fields = [i for i, name in enumerate(schema.names) if is_wanted(name)]
        options = pyarrow.ipc.IpcReadOptions(included_fields=fields, use_threads=False)
        reader, batches, rows = pyarrow.ipc.open_file(file, options=options), [], 0
        for index in range(reader.num_record_batches if fields else 0):
            batches.append(reader.get_batch(index))
            rows += batches[-1].num_rows
            check_size(str(path), rows, sum(map(_is_design, schema.names)))
        table = pyarrow.Table.from_batches(batches, reader.schema)
        return schema.metadata or {}, {name: _array(table[name]) for name in table.column_names}


def _is_design(name: str) -> bool:
    return bool(re.fullmatch(r"Mmat_\d+", name))


def read_feather(path: Path) -> Observations:
    """A feather file of enterprise or discovery. Only the columns in use are read."""
    track = [f"pos_t_{axis}" for axis in range(3)]
    wanted = {*_COLUMNS, *track, *(f"flags_{name}" for name in FLAGS)}
    stored, columns = feather_columns(path, lambda name: name in wanted or _is_design(name))
    with reading(path, "feather"):
        metadata = json.loads(stored.get(b"json", "{}"))
        values = {key: metadata[key] for key in _METADATA if key in metadata}
        values |= {name: columns[name] for name in _COLUMNS if name in columns}
        if design := list(filter(_is_design, columns)):
            values["Mmat"] = np.column_stack([columns[name] for name in design])
        if all(name in columns for name in track):
            values["pos_t"] = np.column_stack([columns[name][:1] for name in track])
        values["flags"] = {name: columns[f"flags_{name}"] for name in FLAGS if f"flags_{name}" in columns}
    places = {"Mmat": "column Mmat_0", "name": "metadata 'name'", "pos": "metadata 'pos'"}
    values["references"] = references_in_name(path.name)
    return observations_from(values, str(path), "feather", lambda key: places.get(key, f"column {key!r}"))


def _array(column: Any) -> np.ndarray:
    """An Arrow column in NumPy, with NaN or "" for nulls. `to_numpy` would spend time importing pandas."""
    if str(column.type) == "double" and not column.null_count:
        return np.concatenate([np.empty(0), *(np.from_dlpack(chunk) for chunk in column.chunks)])
    blank = "" if re.search("string|binary|null", str(column.type)) else np.nan
    return np.array([blank if value is None else value for value in column.to_pylist()])


def hdf5_member(path: Path, group: Any, name: str, kind: type | None = None) -> Any:
    """A dataset, or another `kind`. Links and external storage would reach other files, and do not count."""
    import h5py

    found: Any = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
    if not isinstance(found, kind or h5py.Dataset):
        return None
    if isinstance(found, h5py.Dataset):
        if found.external or found.is_virtual:
            return None
        rows, *rest = found.shape or (1,)
        check_size(str(path), rows, math.prod(rest))
    return found


def read_hdf5(path: Path) -> Observations:
    """A "derivative file" of the NANOGrav 15-year release."""
    import h5py

    member = partial(hdf5_member, path)
    # Given a stream, HDF5 takes no lock, which many clusters' file systems would refuse.
    with reading(path, "HDF5", zlib.error), path.open("rb") as stream, h5py.File(stream, "r") as file:
        datasets = {key: member(file, name) for key, name in HDF5_NAMES.items()}
        values = {key: read_whole(found) for key, found in datasets.items() if found is not None}
        if (track := member(file, _HDF5_TRACK)) is not None:
            values["pos_t"] = track[:1]
        values["references"] = references_in_name(path.name)
        if (par := member(file, "Par file")) is not None and h5py.check_string_dtype(par.dtype) is not None:
            rows = np.ravel(par.asstr(errors="replace")[()])
            values["references"] |= references_in("\n".join(rows).split("\n"))
        if (group := member(file, "Flags", h5py.Group)) is not None:
            flags = {name: member(group, name) for name in FLAGS}
            values["flags"] = {name: found[()] for name, found in flags.items() if found is not None}
            if flags["pp_dm"] is not None and (group := member(file, "DMX", h5py.Group)) is not None:
                windows = {name: member(group, name, h5py.Group) for name in group}
                values["dmx"] = {
                    name: dict(found.attrs) for name, found in windows.items() if found is not None
                }
    return observations_from(values, str(path), "HDF5", lambda key: f"dataset {HDF5_NAMES.get(key, key)!r}")


def read_object(pulsar: object) -> Observations:
    """Anything with the attributes of enterprise's Pulsar."""
    values = {}
    for key in (*_COLUMNS, *_METADATA, "Mmat", "pos_t", "flags"):
        with suppress(AttributeError, TypeError, ValueError):  # its properties fail on data never loaded
            values[key] = getattr(pulsar, key)
    if isinstance(par := getattr(pulsar, "parfile", None), str):
        values["references"] = references_in(par.split("\n"))
    source = f"{type(pulsar).__name__} object {values.get('name', '')}".strip()
    return observations_from(values, source, "enterprise object", lambda key: f"attribute {key!r}")
