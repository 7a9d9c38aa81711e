"""The dataset stage: a recipe's pulsars with their own noise, and their compression."""

from dataclasses import asdict
from pathlib import Path

from ptaselect.errors import InputError, noted
from ptaselect.model.compression import compress
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import Tree
from ptaselect.readers.recipes import build, recipe_files
from ptaselect.store.cache import file_digest
from ptaselect.store.public_releases import PublicRelease, is_whole, public_releases
from ptaselect.store.pulsar_trees import processes_tree, to_tree
from ptaselect.study.batch import Batch
from ptaselect.study.notes import notes_tree
from ptaselect.study.stored_release import release_tree

#: It stands for the timing package among a step's parameters, where a conda environment provides that.
IN_CONDA = "conda"


def prepare(batch: Batch) -> Tree:
    given = batch.parameters
    pulsars, unseen = unchanged_pulsars(given)
    data = notes_tree([], unseen)
    if "background" in given:  # which the stated red noise may hold
        pulsars, data = _with_own_noise(pulsars, given, unseen)
    return data | {
        "pulsars": to_tree(pulsars),
        "compressed": asdict(compress(pulsars, given["n_frequencies"])),
    }


def read(batch: Batch) -> Tree:
    """The release stage: those of the pulsars that have real residuals, as they were read."""
    from ptaselect.analysis.noise import with_residuals

    pulsars, unseen = unchanged_pulsars(batch.parameters)
    return release_tree(with_residuals(pulsars)) | notes_tree([], unseen)


def unchanged_pulsars(given: dict) -> tuple[list[Pulsar], list[str]]:
    """The recipe's pulsars, from the files that the run began with, and warnings that it could not give."""
    with noted() as said:
        pulsars = build(given["recipe"])
    check_unchanged(given)
    return pulsars, said if IN_CONDA in given.get("timing", {}) else []


def check_unchanged(given: dict) -> None:
    """Refuse a dataset whose files are no longer those that the run began with."""
    found = download_of(given["recipe"])
    if file_digests(given["recipe"]) != given["sha256"] or (found and not is_whole(*found)):
        raise InputError(
            f"datasets.{given['name']}: a file changed before it was read; run the workflow again"
        )


def download_of(recipe: dict) -> tuple[PublicRelease, Path] | None:
    """The release that a rule downloads for this dataset, and its folder."""
    return (public_releases()[recipe["release"]], Path(*recipe["inputs"])) if recipe.get("download") else None


def file_digests(recipe: dict) -> list[str]:
    """Of each file that the recipe reads. Those of a download are known before it."""
    if found := download_of(recipe):
        noise = recipe_files({"inputs": [], "noise": recipe.get("noise")})
        return [*(file.git_hash for file in found[0].files), *map(file_digest, noise)]
    return list(map(file_digest, recipe_files(recipe)))


def local_files(recipe: dict) -> list[Path]:
    """Those that the recipe reads, unless they are to be downloaded."""
    return [] if download_of(recipe) else recipe_files(recipe)


def needs_timing(recipe: dict) -> bool:
    """Whether a timing package is to give some of its pulsars their residuals."""
    if not recipe.get("timing"):
        return False
    if found := download_of(recipe):
        return found[0].needs_timing
    return any(path.suffix.lower() == ".par" for path in recipe_files(recipe))


def timing_digests(recipe: dict) -> dict[str, str]:
    """Of each timing package that may read the recipe's par files, with its clock files and ephemerides."""
    from ptaselect.readers.releases.timing.packages import installed, setting_digest

    files = local_files(recipe)
    return {package.name: setting_digest(package, files) for package in installed(recipe["timing"])}


def _with_own_noise(pulsars: list[Pulsar], given: dict, unseen: list[str]) -> tuple[list[Pulsar], Tree]:
    """Pulsars to which the config's background can be added, and what else the file says of their noise."""
    from ptaselect.analysis.noise import NoiseChoice
    from ptaselect.inference.fit.joint import FitSettings

    settings = FitSettings(given["background"], n_common=given["n_frequencies"], seed=given["seed"])
    with noted() as said:
        noise = NoiseChoice(treatment=treatment_of(given["recipe"]), settings=settings).noise_of(pulsars)
    return noise.own, {"totals": processes_tree(noise.totals), **notes_tree([noise.reason], unseen + said)}


def treatment_of(recipe: dict) -> str:
    """Its `red_noise`, as `--red-noise` would have it."""
    return choice if isinstance(choice := recipe.get("red_noise"), str) else "auto"
