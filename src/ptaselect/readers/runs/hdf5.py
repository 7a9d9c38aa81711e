"""la_forge's cores, and the result of `ptaselect fit`."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path

import h5py
import numpy as np

from ptaselect.errors import InputError
from ptaselect.readers.runs.run import (
    CHAIN_BURN,
    TRAILING_COLUMNS,
    Run,
    check_width,
    checked_names,
    numeric_rows,
)
from ptaselect.readers.tables.sheet import Row
from ptaselect.store.result_files import read_result

#: Of a core, only the chunks that hold drawn rows are read. Anything else is read whole.
MAX_READ_BYTES = 1_000_000_000
MAX_CHAIN_BYTES = 100_000_000_000


def read_hdf5(path: Path) -> Run:
    with _opened(path) as file:
        if file.attrs.get("stage") == "fit":
            return _fit(path, file)
        if "chain" in file and "params" in file:
            return _core(path, file)
    raise InputError(f"{path}: neither a core of la_forge nor a result of ptaselect fit; give one of those")


def _core(path: Path, file: h5py.File) -> Run:
    chain = file["chain"]
    length, width = chain.shape if chain.ndim != 1 else (len(chain), 1)
    check_width(path, max(width, file["params"].size))
    _check_size(path, chain.nbytes, MAX_CHAIN_BYTES)
    _check_size(path, prod(chain.chunks or ()) * chain.dtype.itemsize)
    columns = checked_names(path, _texts(path, file["params"]))
    if width not in (len(columns), len(columns) + len(TRAILING_COLUMNS)):
        raise InputError(
            f"{path}: the chain has {width} columns for {len(columns)} names; save the core again"
        )

    def rows(indices: list[int]) -> list[Row]:
        with _opened(path) as file:
            return numeric_rows(path, indices, columns, file["chain"][indices].reshape(len(indices), width))

    stored = file.get("metadata/burn")
    burn = CHAIN_BURN if stored is None else max(float(_texts(path, stored)[0]), 0)
    models = {int(model): _texts(path, names) for model, names in file.get("param_dict", {}).items()}
    dropped = int(burn * length if burn < 1 else burn)
    return Run(path=path, columns=columns, length=length, rows=rows, burn=dropped, models=models)


def _fit(path: Path, file: h5py.File) -> Run:
    check_width(path, len(file["draws"]))
    _check_size(path, sum(values.nbytes for values in file["draws"].values()))
    result = read_result(path, only="draws")
    draws, parameters = result.data["draws"], result.parameters
    ((length,),) = {np.shape(values) for values in draws.values()}
    if not (0 < parameters["span"] < np.inf and parameters["red_frequencies"] in range(1, 1001)):
        raise InputError(f"{path}: its span or number of frequencies is impossible; run the fit again")

    def rows(indices: list[int]) -> list[Row]:
        return numeric_rows(path, indices, list(draws), ([v[i] for v in draws.values()] for i in indices))

    return Run(path=path, columns=tuple(draws), length=length, rows=rows, parameters=parameters)


@contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    """From a stream, through which HDF5 takes no lock and follows no link to another file."""

    def check_local(name: str, item: object) -> None:
        if isinstance(item, h5py.Dataset) and (item.is_virtual or item.external):
            raise InputError(f"{path}: {name} is stored in other files, which are not read; save it whole")

    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            file.visititems(check_local)
            yield file
    except InputError:
        raise
    except (OSError, LookupError, ValueError, RuntimeError, TypeError, AttributeError, OverflowError):
        raise InputError(f"{path}: damaged or incomplete; copy or save it again") from None


def _texts(path: Path, dataset: h5py.Dataset) -> list[str]:
    _check_size(path, dataset.nbytes, MAX_READ_BYTES // 100)
    values = np.ravel(dataset[()])
    return [(value.decode() if isinstance(value, bytes) else str(value)).strip() for value in values]


def _check_size(path: Path, size: int, limit: int = MAX_READ_BYTES) -> None:
    if size > limit:
        raise InputError(f"{path}: holds more than the limit of {limit / 1e9:g} GB; thin the samples")
