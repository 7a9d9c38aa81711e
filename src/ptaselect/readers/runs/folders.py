"""Which files hold a run's samples, its parameters' names and its models."""

import json
import re
from collections.abc import Collection
from pathlib import Path

from ptaselect.errors import InputError, listing, warn
from ptaselect.readers.text import read_text

#: The chain at temperature 1, as a run without and with parallel tempering names it, and as arrays.
CHAIN_FILES = ("chain_1.txt", "chain_1.0.txt", "chain.fits", "chain.npy", "chain_1.npy", "chain_1.0.npy")
#: In order of preference.
NAMES_FILES = ("pars.txt", "pars.npy", "params.txt")
MODELS_FILE = "model_params.json"
CORE_SUFFIXES = (".core", ".h5", ".hdf5")
MAX_NAMES_BYTES = 10_000_000

# Any of these files may have a prefix, as NANOGrav's J1713+0747.nb.chain_1.txt has.
_CHAIN = re.compile(r"(|.*[._-])(chain_(?:[\d.]+|hot)\.(?:txt|npy)|chain\.(?:fits|npy))")
#: PPTA DR3's chain_NAME.npy goes with NAME_pars.txt.
_NAMED_CHAIN = re.compile(r"chain_(.+)\.npy")
_ONE_TELESCOPE = re.compile(r"(?<=\d)(ao|gbt|vla)(?=\.)")


def run_files(path: Path) -> list[Path]:
    """The file of each run that a path names, or holds in itself or one folder down."""
    if path.is_file() and (name := next(filter(path.name.endswith, NAMES_FILES), None)):
        prefix = path.name.removesuffix(name)
        return [file for file in _chains(path.parent) if prefix_of(file) == prefix] or [path]
    if not path.is_dir():
        return [path]
    for find in (_chains, _cores):
        folders = filter(Path.is_dir, _visible(path))
        if files := find(path) or [file for folder in folders for file in find(folder)]:
            wholes = {file: file.with_name(_ONE_TELESCOPE.sub("", file.name)) for file in files}
            if parts := [file for file, whole in wholes.items() if whole != file and whole in files]:
                warn(f"{path}: passed over {listing(file.name for file in parts)}, each for one telescope")
            return [file for file in files if file not in parts]
    raise InputError(
        f"{path}: found no {', '.join(CHAIN_FILES[:4])} or HDF5 core here or one folder down; "
        "name a run or a table"
    )


def prefix_of(path: Path) -> str | None:
    """What a chain's name shares with its run's other files, or None if it is not named as a chain."""
    if _is_heated(path):
        raise InputError(f"{path}: a heated chain is not the posterior; name {' or '.join(CHAIN_FILES[:2])}")
    if named := _CHAIN.fullmatch(path.name):
        return named[1]
    return f"{named[1]}_" if (named := _NAMED_CHAIN.fullmatch(path.name)) else None


def _is_heated(path: Path) -> bool:
    named = _CHAIN.fullmatch(path.name)
    return named is not None and named[2] not in CHAIN_FILES


def beside(chain: Path, *names: str) -> Path | None:
    """The first of these files that the chain's run has."""
    files = (chain.with_name((prefix_of(chain) or "") + name) for name in names)
    return next(filter(Path.is_file, files), None)


def models_beside(chain: Path, columns: Collection[str]) -> dict[int, list[str]]:
    """Each model's parameters, if a hypermodel's run lists them."""
    if "nmodel" not in columns or not (path := beside(chain, MODELS_FILE)):
        return {}
    text = read_text(path, MAX_NAMES_BYTES)
    try:
        return {int(model): [name.strip() for name in names] for model, names in json.loads(text).items()}
    except (ValueError, AttributeError, TypeError, RecursionError):
        raise InputError(
            f'{path}: not like {{"0": ["gw_log10_A"], "1": []}}; use the file that the run wrote'
        ) from None


def _chains(folder: Path) -> list[Path]:
    """One file for each run. An array is taken for a copy where there is text too."""
    runs: dict[str, list[Path]] = {}
    for file in _visible(folder):
        if not _is_heated(file) and (prefix := prefix_of(file)) is not None:
            runs.setdefault(prefix, []).append(file)
    chains = []
    for files in runs.values():
        texts = [file for file in files if file.suffix == ".txt"]
        if len(texts) > 1:
            raise InputError(
                f"{folder}: holds both {texts[0].name} and {texts[1].name}; name the file to use"
            )
        chains += texts or files[:1]
    return chains


def _cores(folder: Path) -> list[Path]:
    return [file for file in _visible(folder) if file.suffix.lower() in CORE_SUFFIXES]


def _visible(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!.]*"))
