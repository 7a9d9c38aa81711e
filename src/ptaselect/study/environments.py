"""Under `--sdm conda`, par and tim files are read in an environment that has their timing package."""

import hashlib
import os
from pathlib import Path

from ptaselect.readers.bundled import project_root
from ptaselect.readers.releases.timing.clocks import clock_files, folders_in, release_folders
from ptaselect.store.cache import file_digest
from ptaselect.study.config import Config
from ptaselect.study.dataset import IN_CONDA, local_files

#: The file in envs/ for each value of `timing`.
ENVIRONMENTS = {"libstempo": "libstempo", "pint": "pint", "auto": "timing"}


def environment_file(name: str) -> Path:
    return project_root() / "envs" / f"{name}.yaml"


def reading_environment(parameters: Config) -> str:
    """That of the step which reads a dataset."""
    return ENVIRONMENTS[parameters["recipe"]["timing"]] if "timing" in parameters else "native"


def environment_digests(recipe: Config) -> dict[str, str]:
    """Of the environment, which may not be built yet, and of the user's files that come before its own."""
    files = local_files(recipe)
    pars, given = ([path for path in files if path.suffix.lower() == end] for end in (".par", ".clk"))
    folders = [folder for par in pars for folder in release_folders(par, given)]
    folders += [*folders_in("TEMPO2_CLOCK_DIR"), *folders_in("PINT_CLOCK_OVERRIDE")]
    folders += [Path(runtime, "clock") for runtime in filter(None, [os.environ.get("TEMPO2")])]
    supplies = [path for folder in dict.fromkeys(folders) for path in clock_files([folder]).values()]
    supplies += sorted({path for par in pars for path in par.parent.glob("*.bsp")})
    digests = map(file_digest, [environment_file(ENVIRONMENTS[recipe["timing"]]), *supplies])
    return {IN_CONDA: hashlib.sha256(" ".join(digests).encode()).hexdigest()}
