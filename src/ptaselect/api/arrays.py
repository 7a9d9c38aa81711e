"""The inputs that every public function takes."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, Protocol, TypeAlias, get_args

from ptaselect.errors import InputError
from ptaselect.model.pulsar import Pulsar
from ptaselect.readers.arrays import load_array
from ptaselect.readers.loaded import Loaded
from ptaselect.readers.options import ReadOptions
from ptaselect.readers.tables.headings import checked_headings


class EnterprisePulsar(Protocol):
    """Any of enterprise's or discovery's pulsar classes."""

    @property
    def toaerrs(self) -> Any: ...


File: TypeAlias = str | os.PathLike[str]
Input: TypeAlias = File | Pulsar | EnterprisePulsar
Inputs: TypeAlias = Input | Iterable[Input] | Mapping[str, Input | Iterable[Input]]
Files: TypeAlias = File | Iterable[File]
NoiseFiles: TypeAlias = Files | Mapping[str, Files]
Headings: TypeAlias = Mapping[str, str]
DmConvention: TypeAlias = Literal["enterprise", "temponest"]
DM_CONVENTIONS: tuple[str, ...] = get_args(DmConvention)
DmConventions: TypeAlias = DmConvention | Mapping[str, DmConvention] | None
Timing: TypeAlias = Literal["pint", "libstempo", "auto"]
TIMING_PACKAGES: tuple[str, ...] = get_args(Timing)


def load(
    inputs: Inputs,
    *,
    noise: NoiseFiles = (),
    dm_convention: DmConventions = None,
    skip_unreadable: bool = False,
    headings: Headings | None = None,
    timing: Timing | None = None,
    combine: bool = False,
) -> list[Pulsar]:
    """Read an array once, to pass it as `inputs` to several calls.

    Args:
        inputs: Files, folders, names of bundled arrays or enterprise Pulsar objects; one or several.
        noise: Noise JSON files, or folders of them, for the pulsars with real TOAs.
        dm_convention: How DM noise amplitudes are normalised, where the files do not say.
        skip_unreadable: Go on, with a warning, without the pulsars that cannot be read.
        headings: What the tables call a column, such as {"rms_us": "sigma"}. The option is `--column`.
        timing: The timing package that reads par and tim files, which gives them residuals. "auto" takes
            an installed one, and of two the one that wrote the files. That is the default wherever there is
            a fit; elsewhere the default is none.
        combine: Take each input for one release, and join the data sets of a pulsar that is in several. A
            release is named after its folder, or as "NAME=PATH". `inputs`, `noise` and `dm_convention` may
            then be dictionaries by that name.

    Raises:
        InputError: With one line that names the file, the place and the remedy.
    """
    options = read_options(noise, dm_convention, skip_unreadable, headings, timing, combine)
    return [loaded.pulsar for loaded in read(inputs, options)]


def read_options(
    noise: NoiseFiles,
    dm_convention: DmConventions | str,
    skip_unreadable: bool,
    headings: Headings | None,
    timing: str | None,
    combine: bool,
) -> ReadOptions:
    if combine and isinstance(noise, Mapping):
        noise = [f"{name}={file}" for name, files in noise.items() for file in paths(files, "--noise")]
    if isinstance(dm_convention, Mapping):
        dm_convention = ",".join(f"{name}={value}" for name, value in dm_convention.items()) or None
    if combine and isinstance(dm_convention, str):
        for choice in dm_convention.split(","):
            check_convention("--dm-convention", choice.rpartition("=")[2])
    else:
        check_convention("--dm-convention", dm_convention)
    if timing is not None and timing not in TIMING_PACKAGES:
        raise InputError(f"--timing: {timing!r} is unknown; use one of {', '.join(TIMING_PACKAGES)}")
    return ReadOptions(
        tuple(paths(noise, "--noise")),
        dm_convention,
        skip_unreadable,
        checked_headings(headings, "--column"),
        timing,
        combine=bool(combine),
    )


def read(inputs: Inputs, options: ReadOptions) -> list[Loaded]:
    """`load`, with each pulsar's source and notes."""
    return load_array(listed(inputs, options), options)


def listed(inputs: Inputs, options: ReadOptions) -> list[Any]:
    """The inputs one by one. Those of a combination's dictionary come as pairs with their release's name."""
    if not options.combine:
        return several(inputs)
    if isinstance(inputs, Mapping):
        return [(str(name), item) for name, items in inputs.items() for item in several(items)]
    return [
        each
        for number, item in enumerate(several(inputs), 1)
        for each in (
            [(f"release-{number}", part) for part in item] if isinstance(item, list | tuple) else [item]
        )
    ]


def check_convention(option: str, convention: str | None) -> None:
    if convention is not None and convention not in DM_CONVENTIONS:
        raise InputError(f"{option}: {convention!r} is unknown; use {' or '.join(DM_CONVENTIONS)}")


def paths(files: NoiseFiles, option: str) -> list[Path]:
    given = several(files, option)
    for file in given:
        if not isinstance(file, str | os.PathLike):
            raise InputError(f"{option}: cannot read a {type(file).__name__}; give the path of a file")
    return [Path(file).expanduser() for file in given]


def several(given: Any, option: str = "inputs") -> list[Any]:
    """A list, from nothing, one thing or many."""
    if given is None:
        return []
    if isinstance(given, Mapping) or any(hasattr(given, key) for key in ("columns", "colnames")):
        raise InputError(  # its keys would be taken for paths
            f"{option}: cannot read a {type(given).__name__}; save a table as CSV or noise values as JSON, "
            "and give the path"
        )
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]
