"""Whether the packages behind the `simulator`, `likelihood` and `integrator` switches are installed."""

import os
import shutil
from importlib.util import find_spec
from pathlib import Path

from ptaselect.errors import InputError

#: What each choice other than "native" imports. Its extra and its environment share its name.
MODULES = {
    "libstempo": ("libstempo",),
    "enterprise": ("enterprise", "sksparse", "six"),
    "dynesty": ("dynesty",),
}
PREREQUISITES = {
    "libstempo": "run `make timing`, or else install tempo2 (`conda install -c conda-forge tempo2`), then ",
    "enterprise": "install SuiteSparse (`apt install libsuitesparse-dev` or `conda install -c conda-forge "
    "scikit-sparse`), then ",
    "dynesty": "",
}


def require(simulator: str, likelihood: str, integrator: str) -> None:
    """Raise one InputError for all that these choices lack. No package is imported."""
    choices = {"simulator": simulator, "likelihood": likelihood, "integrator": integrator}
    faults = [_package_fault(switch, choice) for switch, choice in choices.items() if choice != "native"]
    if (simulator == "libstempo" or likelihood == "enterprise") and find_spec("libstempo"):
        faults.append(_tempo2_fault(simulator == "libstempo"))
    if any(faults):
        raise InputError(". ".join(filter(None, faults)))


def _package_fault(switch: str, choice: str) -> str | None:
    missing = [module for module in MODULES[choice] if find_spec(module) is None]
    if not missing:
        return None
    return (
        f"`{switch}: {choice}` needs the package {missing[0]}, which is not installed; "
        f'{PREREQUISITES[choice]}run `pip install ".[{choice}]"` in a checkout of ptaselect'
    )


def _tempo2_fault(simulating: bool) -> str | None:
    """Importing libstempo fails without tempo2's data, and enterprise imports it if it is installed."""
    runtime = os.environ.get("TEMPO2")
    remedy = "set it to tempo2's runtime folder (with conda, $CONDA_PREFIX/share/tempo2)"
    if runtime:
        usable = not simulating or (Path(runtime) / "ephemeris").is_dir()
        return None if usable else f"TEMPO2 is {runtime}, which has no ephemeris folder; {remedy}"
    # libstempo's own search.
    executable = shutil.which("tempo2")
    if (Path.home() / ".local/share/tempo2").exists() or (
        executable and any(Path(executable).parents[1].glob("share/*/ephemeris"))
    ):
        return None
    if simulating:
        return f"`simulator: libstempo` needs the environment variable TEMPO2; {remedy}"
    return f"enterprise imports libstempo, which needs the environment variable TEMPO2; {remedy}"
