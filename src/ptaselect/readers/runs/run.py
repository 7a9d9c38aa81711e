"""One run of a sampler, of which only the rows that are drawn need be read."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ptaselect.errors import InputError
from ptaselect.readers.tables.sheet import Row

#: The share of a chain that is dropped unless the user says otherwise.
CHAIN_BURN = 0.25
MAX_PARAMETERS = 10_000
#: What PTMCMCSampler puts after the parameters, under la_forge's names.
TRAILING_COLUMNS = ("lnpost", "lnlike", "chain_accept", "pt_chain_accept")


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    path: Path
    columns: tuple[str, ...]
    length: int
    rows: Callable[[list[int]], list[Row]]  #: at rising indices
    burn: int = 0  #: the rows to drop, unless the user says otherwise
    models: Mapping[int, Sequence[str]] = field(default_factory=dict)  #: a hypermodel's parameters, by nmodel
    parameters: dict[str, Any] = field(default_factory=dict)  #: of a fit


def checked_names(path: Path, names: Sequence[str]) -> tuple[str, ...]:
    check_width(path, len(names))
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{path}: {name} is listed twice; use the file that the run wrote")
    return tuple(names)


def check_width(path: Path, count: int) -> None:
    if count > MAX_PARAMETERS:
        raise InputError(
            f"{path}: more than the limit of {MAX_PARAMETERS:,} parameters; keep those of the noise"
        )


def numeric_rows(path: Path, indices: list[int], columns: Sequence[str], drawn: Iterable[Any]) -> list[Row]:
    """The rows at `indices`, from the values of each."""
    return [
        Row(f"{path}, row {index + 1}", dict(zip(columns, map(str, values), strict=False)), ".")
        for index, values in zip(indices, drawn, strict=True)
    ]
