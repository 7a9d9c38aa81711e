"""The inputs that every public function takes."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, Protocol, TypeAlias, get_args

from ptaselect.errors import InputError
from ptaselect.io import inputs as reader
from ptaselect.io.reading import Reading
from ptaselect.model.pulsar import Pulsar


class EnterprisePulsar(Protocol):
    """Any of enterprise's or discovery's pulsar classes."""

    @property
    def toaerrs(self) -> Any: ...


File: TypeAlias = str | os.PathLike[str]
Input: TypeAlias = File | Pulsar | EnterprisePulsar
Inputs: TypeAlias = Input | Iterable[Input]
Files: TypeAlias = File | Iterable[File]
DmConvention: TypeAlias = Literal["enterprise", "temponest"]
DM_CONVENTIONS: tuple[str, ...] = get_args(DmConvention)


def load(
    inputs: Inputs,
    *,
    noise: Files = (),
    dm_convention: DmConvention | None = None,
    skip_unreadable: bool = False,
) -> list[Pulsar]:
    """Read an array once, to pass it as `inputs` to several calls.

    Args:
        inputs: Files, folders, names of bundled arrays or enterprise Pulsar objects; one or several.
        noise: Noise JSON files for the pulsars with real TOAs.
        dm_convention: How DM noise amplitudes are normalised, where the files do not say.
        skip_unreadable: Go on, with a warning, without the pulsars that cannot be read.

    Raises:
        InputError: With one line that names the file, the place and the remedy.
    """
    return [reading.pulsar for reading in read(inputs, noise, dm_convention, skip_unreadable)]


def read(inputs: Inputs, noise: Files, dm_convention: str | None, skip_unreadable: bool) -> list[Reading]:
    """`load`, with each pulsar's source and notes."""
    check_convention("--dm-convention", dm_convention)
    return reader.load(several(inputs), several(noise), dm_convention, skip_unreadable)


def check_convention(option: str, convention: str | None) -> None:
    if convention is not None and convention not in DM_CONVENTIONS:
        raise InputError(f"{option}: {convention!r} is unknown; use {' or '.join(DM_CONVENTIONS)}")


def paths(files: Files) -> list[Path]:
    return [Path(file).expanduser() for file in several(files)]


def several(given: Any) -> list[Any]:
    """A list, from one thing or from many."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]
