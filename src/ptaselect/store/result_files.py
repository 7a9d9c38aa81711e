"""The workflow's HDF5 files. Each is complete or absent, and says what made it."""

import io
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ptaselect import __version__
from ptaselect.errors import InputError
from ptaselect.model.units import Tree
from ptaselect.store.whole_files import write_whole

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Result:
    """The content of one result file."""

    stage: str
    parameters: dict[str, Any]  #: all that the numbers depend on, with the parameters of earlier stages
    data: Tree
    package_version: str = __version__
    origin: dict[str, Any] = field(default_factory=dict)  #: digests of its code, its inputs and its own rows


def write_result(path: str | Path, result: Result) -> None:
    # Made in memory: HDF5 then takes no locks, and never meets a full disk, after which it can crash.
    content = io.BytesIO()
    with h5py.File(content, "w", libver=("v110", "v110")) as file:
        file.attrs.update(
            format_version=FORMAT_VERSION,
            package_version=result.package_version,
            stage=result.stage,
            parameters=json.dumps(result.parameters, sort_keys=True),
            origin=json.dumps(result.origin),
            seed=result.parameters["seed"],
        )
        _write_tree(file, result.data)
    write_whole(Path(path), content.getbuffer())


def read_result(path: str | Path, only: str | None = None) -> Result:
    """Read a result file whole, or only one of its top-level entries, or with "" none."""
    try:
        with Path(path).open("rb") as stream, h5py.File(stream, "r") as file:
            version = int(file.attrs["format_version"])
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path}: format version {version} is from a later ptaselect; upgrade to read it"
                )
            data = _read_tree({name: file[name] for name in file if only in (None, name)})
            attrs = {"origin": "{}", **file.attrs}
            parameters, origin = json.loads(attrs["parameters"]), json.loads(attrs["origin"])
            return Result(attrs["stage"], parameters, data, attrs["package_version"], origin)
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"{path}: {error.strerror}; give a readable result file") from error
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{path}: damaged, or not a ptaselect result; delete it and run the workflow again to remake it"
        ) from error


def _write_tree(group: h5py.Group, tree: Mapping[str, Any]) -> None:
    for name, value in tree.items():
        if isinstance(value, Mapping):
            _write_tree(group.create_group(name, track_order=True), value)
            continue
        array = np.asarray(value)
        if array.dtype.kind == "U":
            array = np.char.encode(array, "utf-8")
        # The checksum turns silent corruption into an error. HDF5 has none for scalars or empty arrays.
        group.create_dataset(name, data=array, fletcher32=array.ndim > 0 and array.size > 0)


def _read_tree(group: Mapping[str, Any]) -> Tree:
    tree: Tree = {}
    for name in group:
        item = group[name]
        if isinstance(item, h5py.Group):
            tree[name] = _read_tree(item)
        else:
            tree[name] = np.char.decode(item[()], "utf-8") if item.dtype.kind == "S" else item[()]
    return tree
