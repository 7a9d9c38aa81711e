"""The checks of a config that need its pulsars, made before any job starts."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ptaselect.errors import InputError, InputWarning, noted
from ptaselect.model.pulsar import Pulsar
from ptaselect.readers.lookup import find
from ptaselect.readers.recipes import build
from ptaselect.study.config import Config
from ptaselect.study.resources import Extent
from ptaselect.study.study_file import MEASURED, subset_sizes


def check_studies(config: Config) -> dict[str, Extent]:
    """Hold each study's starting pulsars and sizes against its dataset. Gives each dataset's size."""
    datasets: dict[str, list[Pulsar]] = {}
    for name, study in config["studies"].items():
        dataset = study["dataset"]
        if dataset not in datasets:
            with _about(f"datasets.{dataset}"):
                datasets[dataset] = _read(config["datasets"][dataset])
        pulsars, start, sizes = datasets[dataset], study["start"], study["sizes"]
        if study["statistic"] == MEASURED:
            with _about(f"studies.{name}"):
                pulsars = _measurable(pulsars, study["fit"].get("free") or [])
        if isinstance(start, list):
            find(pulsars, start, f"config: studies.{name}.start")
        largest = max(subset_sizes(sizes) or [0])
        if largest > len(pulsars):
            raise InputError(
                f"config: studies.{name}.sizes: {largest} is more than the {len(pulsars)} pulsars of "
                f"{dataset}; lower it"
            )
    return {name: Extent.of(pulsars) for name, pulsars in datasets.items()}


def _read(recipe: Config) -> list[Pulsar]:
    pulsars = build(recipe)
    if recipe.get("red_noise") == "fit":
        from ptaselect.inference.fit.joint import has_real_residuals
        from ptaselect.inference.fit.own_noise import no_residuals

        if not any(map(has_real_residuals, pulsars)):
            raise InputError(f"red_noise: fit: {no_residuals(pulsars)}")
    return pulsars


def _measurable(pulsars: list[Pulsar], free: list[str]) -> list[Pulsar]:
    from ptaselect.inference.fit.projection import is_free
    from ptaselect.inference.fit.subsets import with_residuals

    pulsars = with_residuals(pulsars)
    if len(pulsars) < 3:
        raise InputError("no smaller subset of these pulsars has a pair; give three or more with residuals")
    for name in free:
        if not any(is_free(process, [name]) for p in pulsars for process in p.processes):
            warnings.warn(f"fit.free: {name} has no effect, as no pulsar states such noise", InputWarning, 1)
    return pulsars


@contextmanager
def _about(key: str) -> Iterator[None]:
    """Name the config's key in faults and warnings. The user may never open a log, so they are shown here."""
    try:
        with noted(f"{key}: "):
            yield
    except InputError as error:
        raise InputError(f"config: {key}: {error}") from error
