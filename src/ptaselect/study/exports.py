"""The job of the rule `export`: a measured study's best pulsars, as `ptaselect export` writes them."""

import os
from itertools import count
from pathlib import Path

from ptaselect.analysis.array import Array
from ptaselect.analysis.exporting import Chosen
from ptaselect.errors import warn
from ptaselect.options import declared
from ptaselect.readers.options import Reading
from ptaselect.readers.recipe_rows import in_effect, listed, recipe_headings
from ptaselect.store.result_files import read_result
from ptaselect.store.whole_files import write_whole
from ptaselect.study.config import Config
from ptaselect.study.dataset import check_unchanged
from ptaselect.study.stored_release import summary


def export(size: int, ranking: Config, files: dict[str, str], outputs: list[str]) -> None:
    """Write a new folder beside the output file, and its name in that file.

    `ranking` holds the parameters of that step. Snakemake would delete a folder that was the output, with
    any chains that the user has made in it.
    """
    check_unchanged(ranking["dataset"])
    recipe, (mark,) = in_effect(ranking["dataset"]["recipe"]), map(Path, outputs)
    names, order = summary(files["dataset"])["name"], read_result(files["order"]).data["order"][0, :size]
    if len(order) < size:
        warn(f"export is {size}, but the ranking has only {len(order)} pulsars")
    options = {key: recipe[key] for key in declared(Reading) if key in recipe}
    options["headings"] = recipe_headings(recipe)
    options["dm_convention"] = recipe.get("dm_convention", "").replace(" ", "") or None
    array = Array._unread(listed(recipe, "inputs"), options | {"exclude": listed(recipe, "exclude")})
    folders = (
        mark.with_name(mark.name.partition(".")[0] + f".{number}" * (number > 1)) for number in count(1)
    )
    folder = next(each for each in folders if not os.path.lexists(each))
    why = (
        f"They are the first {len(order)} of {len(names)} in the workflow's ranking by `{ranking['method']}`."
    )
    array.export(
        folder,
        Chosen(names[order].tolist(), why),
        fit=files.get("fit"),
        red_noise=ranking["red_noise"],
        log10_amplitude=ranking["fixed"].get("log10_A"),
        gamma=ranking["fixed"].get("gamma"),
        harmonics=ranking["n_common"],
        seed=ranking["seed"],
    )
    write_whole(mark, f"{folder.name}\n".encode())
