"""The checks of a config that need its pulsars, made before any job starts."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ptaselect.errors import InputError, InputWarning, noted, warn
from ptaselect.model.pulsar import Pulsar
from ptaselect.readers.lookup import find
from ptaselect.readers.recipes import build
from ptaselect.store.public_releases import PublicRelease
from ptaselect.study.config import Config
from ptaselect.study.dataset import download_of, needs_timing
from ptaselect.study.public import extent_of
from ptaselect.study.resources import Extent
from ptaselect.study.study_file import MEASURED, subset_sizes


def check_studies(config: Config, conda: bool = False) -> dict[str, Extent]:
    """Hold each study's starting pulsars and sizes against its dataset. Gives each dataset's size.

    With `conda`, the timing packages are in the jobs' environments, and none is needed here.
    """
    datasets: dict[str, list[Pulsar]] = {}
    extents: dict[str, Extent] = {}
    for name, study in config["studies"].items():
        dataset, recipe = study["dataset"], config["datasets"][study["dataset"]]
        if found := download_of(recipe):
            with _about(f"datasets.{dataset}"):
                _check_timing(found[0], None if conda else recipe.get("timing"))
            extents[dataset] = extent_of(found[0])
            count = extents[dataset].n_pulsars
        else:
            with _about(f"datasets.{dataset}"):
                is_timed_later = conda and needs_timing(recipe)
                if dataset not in datasets:
                    datasets[dataset] = _read_untimed(recipe) if is_timed_later else _read(recipe)
                    extents[dataset] = Extent.of(datasets[dataset])
            count = _checked_count(name, study, datasets[dataset], is_timed_later)
        largest = max(subset_sizes(study["sizes"]) or [0])
        if largest > count:
            raise InputError(
                f"config: studies.{name}.sizes: {largest} is more than the {count} pulsars of "
                f"{dataset}; lower it"
            )
    return extents


def _checked_count(name: str, study: Config, pulsars: list[Pulsar], is_timed_later: bool) -> int:
    """The number of pulsars that the study can use."""
    if study["statistic"] == MEASURED:
        with _about(f"studies.{name}"):
            pulsars = _measurable(pulsars, study["fit"].get("free") or [], is_timed_later)
    if isinstance(study["start"], list):
        find(pulsars, study["start"], f"config: studies.{name}.start")
    return len(pulsars)


def _check_timing(release: PublicRelease, choice: str | None) -> None:
    """Before a download, which would be in vain."""
    from ptaselect.readers.releases.timing.packages import installed

    if choice and release.needs_timing and not installed(choice):
        raise InputError(
            "its par and tim files need a timing package; run `make timing` in a checkout of ptaselect"
        )


def _read(recipe: Config) -> list[Pulsar]:
    pulsars = build(recipe)
    if recipe.get("red_noise") == "fit":
        from ptaselect.analysis.noise import no_residuals
        from ptaselect.inference.fit.joint import has_real_residuals

        if not any(map(has_real_residuals, pulsars)):
            raise InputError(f"red_noise: fit: {no_residuals(pulsars)}")
    return pulsars


def _read_untimed(recipe: Config) -> list[Pulsar]:
    """For their names and sizes. The job that forms the residuals gives the warnings and skips the files."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return build(recipe | {"timing": None, "skip_unreadable": True})


def _measurable(pulsars: list[Pulsar], free: list[str], is_timed_later: bool) -> list[Pulsar]:
    from ptaselect.analysis.noise import with_residuals
    from ptaselect.inference.fit.projection import is_free

    pulsars = pulsars if is_timed_later else with_residuals(pulsars)
    if len(pulsars) < 3:
        raise InputError("no smaller subset of these pulsars has a pair; give three or more with residuals")
    for name in free:
        if not any(is_free(process, [name]) for p in pulsars for process in p.processes):
            warn(f"fit.free: {name} has no effect, as no pulsar states such noise")
    return pulsars


@contextmanager
def _about(key: str) -> Iterator[None]:
    """Name the config's key in faults and warnings. The user may never open a log, so they are shown here."""
    try:
        with noted(f"{key}: "):
            yield
    except InputError as error:
        raise InputError(f"config: {key}: {error}") from error
