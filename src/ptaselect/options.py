"""How an option is declared once, for the Python API, its documentation and the command line.

A group of options is a TypedDict, whose types are annotated with an `Option`. Type checkers and editors see
the TypedDict. Messages name an option as the command line does.
"""

import inspect
import os
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import wraps
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast, get_args, get_type_hints

from ptaselect.cores import one_blas_thread
from ptaselect.errors import InputError, warn

File: TypeAlias = str | os.PathLike[str]
Files: TypeAlias = File | Iterable[File]
Function = TypeVar("Function", bound=Callable[..., Any])
#: Checked options by name, with the defaults of those that were not given.
Given: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Option:
    help: str  #: other options stand in backticks
    kind: Any = str  #: str, int, float, bool, or a tuple of choices
    metavar: str | None = None
    default: Any = None
    limits: tuple[float, float] | None = None  #: of a number
    remedy: str = ""  #: for a number outside its limits
    check: Callable[[Any, str], Any] | None = None  #: of the value and the flag; gives the value to use
    flag: str | None = None  #: where the name does not spell it
    parse: Callable[[str], Any] | None = None  #: the command line's text, where `kind` will not do
    gather: Callable[[tuple[Any, ...]], Any] | None = None  #: the value of a flag that may be repeated

    def checked(self, value: Any, flag: str) -> Any:
        if self.check:
            return self.check(value, flag)
        if value is None and self.default is None:
            return None
        if isinstance(self.kind, tuple):
            return choice(value, flag, self.kind)
        if self.limits is None:
            return value
        low, high = self.limits
        if self.kind is float:
            if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
                raise InputError(f"{flag}: {value!r} is not a number from {low:g} to {high:g}; {self.remedy}")
        elif isinstance(value, bool) or not isinstance(value, Integral) or int(value) < low:
            raise InputError(f"{flag}: {value!r} is impossible; give a whole number of at least {low}")
        elif int(value) > high:
            raise InputError(f"{flag}: {value} is above the limit of {high:,}; give less")
        return self.kind(value)


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def declared(group: Any) -> dict[str, tuple[Any, Option]]:
    """The type and the declaration of each option of a group, or of a function."""
    found: dict[str, Any] = {}
    for name, hint in get_type_hints(group, include_extras=True).items():
        if name == "options":
            found |= declared(*get_args(hint))
        elif hasattr(hint, "__metadata__"):
            found[name] = get_args(hint)
    return found


def checked(group: Any, values: Mapping[str, Any]) -> Given:
    """Each of the group's options. Values of other groups are passed over."""
    return {
        name: option.checked(values.get(name, option.default), option.flag or flag_of(name))
        for name, (_, option) in declared(group).items()
    }


def public(function: Function) -> Function:
    """Spell out a function's `**options` in its signature, and all its parameters in its docstring.

    Its numbers do not depend on the number of cores.
    """
    options, signature = declared(function), inspect.signature(function)
    parameters = [
        parameter.replace(annotation=options[name][0]) if name in options else parameter
        for name, parameter in signature.parameters.items()
        if name != "options"
    ]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default, annotation=hint)
        for name, (hint, option) in options.items()
        if name not in signature.parameters
    ]
    signature = signature.replace(parameters=parameters)

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        if unknown := keywords.keys() - signature.parameters.keys():
            raise TypeError(f"{function.__qualname__}() got an unexpected keyword argument {min(unknown)!r}")
        with one_blas_thread():
            return function(*arguments, **keywords)

    entries = (f"{name}: {option.help}" for name, (_, option) in options.items())
    lines = (textwrap.fill(each, 100, initial_indent=" " * 4, subsequent_indent=" " * 8) for each in entries)
    summary, heading, result = (inspect.getdoc(function) or "").partition("\n\nReturns:")
    call.__doc__ = "\n".join([summary, "", "Args:", *lines]) + heading + result
    call.__signature__ = signature  # type: ignore[attr-defined]
    return cast(Function, call)


def choice(value: Any, flag: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        known = " or ".join(choices) if len(choices) == 2 else f"one of {', '.join(choices)}"
        raise InputError(f"{flag}: {value!r} is unknown; use {known}")
    return value


def unused(where: str, given: Given, *names: str) -> None:
    """Decline those of these options that were given. Released programs count on our going on."""
    for name in names:
        if given[name] is not None:
            warn(f"{flag_of(name)} has no effect {where}")
            given[name] = None


def paths(files: Any, flag: str) -> list[Path]:
    given = several(files, flag)
    for file in given:
        if not isinstance(file, str | os.PathLike):
            raise InputError(f"{flag}: cannot read a {type(file).__name__}; give the path of a file")
    return [Path(file).expanduser() for file in given]


def several(given: Any, flag: str = "inputs") -> list[Any]:
    """A list, from nothing, one thing or many."""
    if given is None:
        return []
    if isinstance(given, Mapping) or any(hasattr(given, key) for key in ("columns", "colnames")):
        raise InputError(  # its keys would be taken for paths
            f"{flag}: cannot read a {type(given).__name__}; save a table as CSV or noise values as JSON, "
            "and give the path"
        )
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]


def names(given: Any, _: str = "") -> list[str]:
    """Names from one string with commas or line breaks, a list of names or of pulsars, or a result."""
    given = getattr(given, "names", given)
    if isinstance(given, str):
        parts = re.split(r"[,\n]", given)
    elif isinstance(given, Iterable | None):
        parts = [str(getattr(item, "label", getattr(item, "name", item))) for item in several(given)]
    else:
        raise InputError(f"cannot take pulsar names from a {type(given).__name__}; give a list of names")
    return [part.strip() for part in parts if part.strip()]
