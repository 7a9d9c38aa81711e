"""Datasets as the config describes them. config/datasets.yaml holds examples."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ptaselect.errors import InputError
from ptaselect.model.data_sets import data_sets
from ptaselect.model.pulsar import Pulsar
from ptaselect.readers.arrays import array_files, load_array
from ptaselect.readers.bad_data import checked, problems_of, report, sound
from ptaselect.readers.inputs import assemble
from ptaselect.readers.lookup import without
from ptaselect.readers.options import ReadOptions
from ptaselect.readers.recipe_rows import (
    in_effect,
    listed,
    recipe_headings,
    recipe_rows,
    selected,
    table_path,
)
from ptaselect.readers.skipping import Skipped
from ptaselect.readers.tables.astropy_formats import cds_readme


def build(recipe: Mapping[str, Any]) -> list[Pulsar]:
    """The dataset's pulsars. Its source is `inputs`, or else `table`, or else `uniform_sky`."""
    recipe = in_effect(recipe)
    skip_unreadable = recipe.get("skip_unreadable", False)
    if "inputs" not in recipe:
        skipped = Skipped(skip_unreadable)
        return [reading.pulsar for reading in assemble([], recipe_rows(recipe, skipped), skipped)]
    convention = recipe.get("dm_convention", "").replace(" ", "") or None
    if not recipe.get("combine") and "=" in (convention or ""):
        raise InputError("dm_convention: only a combination has several releases; add `combine: true`")
    options = ReadOptions.of(recipe | {"dm_convention": convention, "headings": recipe_headings(recipe)})
    choice = options.bad_data or "mend"
    readings = checked(load_array(listed(recipe, "inputs"), options), choice)
    pulsars = [reading.pulsar for reading in readings]
    if options.combine:  # where `exclude` may name data sets too
        pulsars, recipe = (
            without(pulsars, (), listed(recipe, "exclude"), "exclude")[0],
            recipe | {"exclude": []},
        )
    pulsars = selected(pulsars, recipe)
    problems, names = problems_of(pulsars, readings), {pulsar.name for pulsar in pulsars}
    pulsars = sound(pulsars, problems, choice)
    report(problems, [reading for reading in readings if reading.pulsar.name in names])
    return pulsars if recipe.get("red_noise", True) else list(map(_without_spin_noise, pulsars))


def _without_spin_noise(pulsar: Pulsar) -> Pulsar:
    names = {term.name for part in data_sets(pulsar) for term in part.processes if term.is_spin_noise}
    return replace(pulsar, processes=tuple(term for term in pulsar.processes if term.name not in names))


def recipe_files(recipe: Mapping[str, Any]) -> list[Path]:
    """Every file whose content `build` depends on."""
    recipe = in_effect(recipe)
    if "inputs" in recipe:
        return array_files(
            listed(recipe, "inputs"),
            listed(recipe, "noise"),
            recipe.get("combine", False),
            recipe_headings(recipe),
        )
    tables = [table_path(recipe["table"])] if "table" in recipe else []
    return [*tables, *filter(None, map(cds_readme, tables))]
