"""Datasets as the config describes them. config/datasets.yaml holds examples."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ptaselect.model.pulsar import Pulsar
from ptaselect.readers.inputs import assemble, load, source_files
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
    noise = tuple(map(Path, listed(recipe, "noise")))
    options = ReadOptions(
        noise, recipe.get("dm_convention"), skip_unreadable, recipe_headings(recipe), recipe.get("timing")
    )
    readings = load(listed(recipe, "inputs"), options)
    pulsars = selected([reading.pulsar for reading in readings], recipe)
    if recipe.get("red_noise", True):
        return pulsars
    return [
        replace(p, processes=tuple(term for term in p.processes if not term.is_spin_noise)) for p in pulsars
    ]


def recipe_files(recipe: Mapping[str, Any]) -> list[Path]:
    """Every file whose content `build` depends on."""
    recipe = in_effect(recipe)
    if "inputs" in recipe:
        return source_files(listed(recipe, "inputs"), listed(recipe, "noise"), recipe_headings(recipe))
    tables = [table_path(recipe["table"])] if "table" in recipe else []
    return [*tables, *filter(None, map(cds_readme, tables))]
