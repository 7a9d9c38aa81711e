"""Checks of the arguments that the public functions share. Messages name them as the command line does."""

import re
import warnings
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Literal, TypeAlias

from ptaselect.errors import InputError, InputWarning
from ptaselect.inference.forecast.expectation import TESTS
from ptaselect.ranking.registry import METHODS

Names: TypeAlias = str | Iterable[str]
Test: TypeAlias = Literal["curn", "systematics"]


def number(option: str, value: object, low: float, high: float, remedy: str) -> float:
    """`value`, if it is a number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{option}: {value!r} is not a number from {low:g} to {high:g}; {remedy}")
    return float(value)


def whole_number(option: str, value: object, low: int, high: int | None = None) -> int:
    """`value`, if it is an integer of at least `low`, and of at most any `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < low:
        raise InputError(f"{option}: {value!r} is impossible; give a whole number of at least {low}")
    if high is not None and int(value) > high:
        raise InputError(f"{option}: {value} is above the limit of {high:,}; give less")
    return int(value)


def known_method(method: str, option: str = "--method") -> str:
    if method not in METHODS:
        raise InputError(f"{option}: {method!r} is unknown; use one of {', '.join(METHODS)}")
    return method


def known_test(test: str) -> str:
    if test not in TESTS:
        raise InputError(f"--test: {test!r} is unknown; use {' or '.join(TESTS)}")
    return test


def fitted_size(size: int, start: Sequence[int], array_size: int) -> int:
    """A subset's size, checked against its starting pulsars and the array."""
    if size < len(start):
        raise InputError(f"--size: {size} is less than the {len(start)} of --start; raise it")
    if size > array_size:
        warn(f"--size is {size}, but the array has only {array_size}")
    return min(size, array_size)


def names(given: Names | None) -> list[str]:
    """Names from one string with commas or line breaks, or from a list of names or of pulsars."""
    if isinstance(given, str):
        parts = re.split(r"[,\n]", given)
    elif isinstance(given, Iterable | None):
        parts = [str(getattr(item, "name", item)) for item in (() if given is None else given)]
    else:
        raise InputError(f"cannot take pulsar names from a {type(given).__name__}; give a list of names")
    return [part.strip() for part in parts if part.strip()]


def subset_names(pulsars: Names | None) -> list[str]:
    """The names of `--pulsars`; none for the whole array."""
    if pulsars is not None and not (pulsars := names(pulsars)):
        raise InputError("--pulsars: the list is empty; name some, or leave it out for the whole array")
    return names(pulsars)


def warn(message: str) -> None:
    """Tell the user of an argument that was changed or had no effect."""
    warnings.warn(message, InputWarning, stacklevel=4)


def unused(where: str, **options: object) -> None:
    """Warn of those of these options that were given."""
    for name, value in options.items():
        if value is not None:
            warn(f"--{name.replace('_', '-')} has no effect {where}")
