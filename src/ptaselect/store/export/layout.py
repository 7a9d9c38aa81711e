"""The places in an exported folder."""

import re
from collections.abc import Iterable

#: Says what the folder holds, and marks it as an export.
MANIFEST = "ptaselect.json"
PULSARS, WITHOUT_RESIDUALS, PAR_TIM, CHAIN = "pulsars", "without_residuals", "partim", "chain"
NOISE, SCRIPT, README = "noise.json", "run_enterprise.py", "README.md"
LONGEST_STEM = 100


def stems(names: Iterable[str]) -> list[str]:
    """A file name for each, which stays in its folder and differs from the others even in lower case."""
    plain = (re.sub(r"^[.-]|[^A-Za-z0-9.+_-]", "_", name)[:LONGEST_STEM] or "_" for name in names)
    return distinct(plain)


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with a number after each that repeats an earlier one."""
    taken: dict[str, str] = {}
    for name in names:
        own, number = name, 1
        while own.lower() in taken:
            own = f"{name}_{(number := number + 1)}"
        taken[own.lower()] = own
    return list(taken.values())
