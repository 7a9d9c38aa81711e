"""The keys of a dataset's recipe, and the table rows that they describe."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from ptaselect.errors import InputError
from ptaselect.model.pulsar import INTRINSIC_FREQUENCIES, TIMING_MODELS, Pulsar
from ptaselect.model.seeds import stream
from ptaselect.model.sky import isotropic_positions, ra_dec_deg
from ptaselect.model.units import YEAR
from ptaselect.readers.bundled import bundled_tables
from ptaselect.readers.lookup import find
from ptaselect.readers.options import Reading
from ptaselect.readers.skipping import Skipped
from ptaselect.readers.tables.columns import RANGES, SETTABLE, range_fault
from ptaselect.readers.tables.headings import checked_headings
from ptaselect.readers.tables.pulsar_sheets import MAX_PULSARS, missing_columns
from ptaselect.readers.tables.pulsars import TableRow, read_table, table_row

Member = TypeVar("Member", TableRow, Pulsar)

_ANY_SOURCE = ("seed", "draw", "exclude", "red_noise")
#: These say where the `inputs` come from.
_ORIGIN = ("release", "download")
_ROWS = ("columns", "extend_yr", "timing_model", "red_frequencies")
#: The sources in order of precedence, each with the keys that apply to it.
SOURCES = {
    "inputs": (*_ANY_SOURCE, *Reading.__annotations__),
    "table": (*_ANY_SOURCE, *_ROWS, "skip_unreadable", "headings"),
    "uniform_sky": (*_ANY_SOURCE, *_ROWS),
}


def in_effect(recipe: Mapping[str, Any]) -> dict[str, Any]:
    """The recipe with one source, and without the keys that a later config has set to null."""
    given = {key: value for key, value in recipe.items() if value is not None and key not in _ORIGIN}
    source = next((key for key in SOURCES if key in given), None)
    if source is None:
        raise InputError(f"the dataset has no source; give one of {', '.join(SOURCES)}")
    for key in given:
        if key not in SOURCES and key not in SOURCES[source]:
            if any(key in keys for keys in SOURCES.values()):
                raise InputError(
                    f"{key}: does not apply to a dataset from `{source}`; remove it or set it to null"
                )
            raise InputError(f"{key}: not a key of a dataset; use {', '.join(SOURCES[source])}")
    return {key: value for key, value in given.items() if key == source or key not in SOURCES}


def table_path(table: str | Path) -> Path:
    """The bundled table of this name, or else the user's file."""
    tables = bundled_tables()
    path = tables.get(str(table), Path(table).expanduser())
    if not path.is_file():
        raise InputError(f"table: {table} is not a file; give a path or one of {', '.join(tables)}")
    return path


def recipe_rows(recipe: Mapping[str, Any], skipped: Skipped | None = None) -> list[TableRow]:
    """The rows of a recipe whose source is `table` or `uniform_sky`."""
    recipe = in_effect(recipe)
    constants = _constants(recipe.get("columns", {}))
    if "table" in recipe:
        rows = read_table(
            table_path(recipe["table"]),
            constants,
            skipped,
            recipe_headings(recipe),
        )
    else:
        rows = _uniform_rows(recipe, constants)
    timing_model, extension = recipe.get("timing_model", "spin+annual"), recipe.get("extend_yr", 0)
    if timing_model not in TIMING_MODELS:
        raise InputError(f"timing_model: {timing_model!r} is unknown; use one of {', '.join(TIMING_MODELS)}")
    if not _is_number(extension) or not 0 <= extension <= RANGES["span_yr"][1]:
        raise InputError(f"extend_yr: {extension!r} is impossible; give 0 to {RANGES['span_yr'][1]:g} years")
    keep_red = recipe.get("red_noise", True)
    red_frequencies = _count({"red_frequencies": INTRINSIC_FREQUENCIES} | recipe, "red_frequencies", 500)
    return [
        replace(
            row,
            span=row.span + extension * YEAR,
            red=row.red if keep_red else None,
            timing_model=timing_model,
            red_frequencies=red_frequencies,
        )
        for row in selected(rows, recipe)
    ]


def selected(members: Sequence[Member], recipe: Mapping[str, Any]) -> list[Member]:
    """What `exclude` and then `draw` leave, in the source's order."""
    excluded = find(members, listed(recipe, "exclude"), "exclude")
    kept = [member for index, member in enumerate(members) if index not in excluded]
    if not kept:
        raise InputError("the dataset has no pulsar left; exclude fewer, or mend those that were skipped")
    if "draw" not in recipe:
        return kept
    drawn = stream(recipe.get("seed", 0), "draw").permutation(len(kept))[: _count(recipe, "draw", len(kept))]
    return [kept[index] for index in sorted(drawn)]


def recipe_headings(recipe: Mapping[str, Any]) -> dict[str, str]:
    """The key `headings`, without the columns that a later config has set to null."""
    given = recipe.get("headings", {})
    return checked_headings({ours: given[ours] for ours in given if given[ours] is not None}, "headings")


def listed(recipe: Mapping[str, Any], key: str) -> list[Any]:
    """A key's list. One name or path may stand for a list of one."""
    value = recipe.get(key, [])
    return [value] if isinstance(value, str | Path) else list(value)


def _uniform_rows(recipe: Mapping[str, Any], constants: dict[str, float]) -> list[TableRow]:
    if missing := missing_columns({"name", "ra_deg", "dec_deg", *constants}):
        raise InputError(f"columns: no column {' or '.join(missing[0])}; give it a value")
    count = _count(recipe, "uniform_sky", MAX_PULSARS)
    positions = isotropic_positions(count, stream(recipe.get("seed", 0), "uniform_sky"))
    return [
        table_row(f"U{number:04d}", "uniform sky", {"ra_deg": ra, "dec_deg": dec, **constants})
        for number, (ra, dec) in enumerate(zip(*ra_dec_deg(positions), strict=True), 1)
    ]


def _constants(columns: Mapping[str, Any]) -> dict[str, float]:
    constants = {column: value for column, value in columns.items() if value is not None}
    for column, value in constants.items():
        if column not in SETTABLE:
            raise InputError(f"columns: {column} cannot be set; use {', '.join(SETTABLE)}")
        if fault := range_fault(column, value) if _is_number(value) else f"{value!r} is text; give a number":
            raise InputError(f"columns.{column}: {fault}")
    if "n_toas" in constants and "cadence_days" in constants:
        raise InputError("columns: n_toas and cadence_days are both set; set one of them to null")
    return constants


def _count(recipe: Mapping[str, Any], key: str, highest: int) -> int:
    value = recipe[key]
    if not _is_number(value) or not 1 <= value <= highest or value != int(value):
        raise InputError(f"{key}: {value!r} is impossible; give a whole number from 1 to {highest}")
    return int(value)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
