"""The checks of a config that need its pulsars, made before any job starts."""

import warnings

from ptaselect.errors import InputError, InputWarning
from ptaselect.model.pulsar import Pulsar
from ptaselect.readers.lookup import find
from ptaselect.readers.recipes import build
from ptaselect.study.config import Config
from ptaselect.study.resources import Extent
from ptaselect.study.study_file import subset_sizes


def check_studies(config: Config) -> dict[str, Extent]:
    """Hold each study's starting pulsars and sizes against its dataset. Gives each dataset's size."""
    datasets: dict[str, list[Pulsar]] = {}
    for name, study in config["studies"].items():
        dataset = study["dataset"]
        if dataset not in datasets:
            datasets[dataset] = _read(dataset, config["datasets"][dataset])
        pulsars, start, sizes = datasets[dataset], study["start"], study["sizes"]
        if isinstance(start, list):
            find(pulsars, start, f"config: studies.{name}.start")
        largest = max(subset_sizes(sizes) or [0])
        if largest > len(pulsars):
            raise InputError(
                f"config: studies.{name}.sizes: {largest} is more than the {len(pulsars)} pulsars of "
                f"{dataset}; lower it"
            )
    return {name: Extent.of(pulsars) for name, pulsars in datasets.items()}


def _read(name: str, recipe: Config) -> list[Pulsar]:
    """What the readers assumed concerns the user, who may never open a log, so it is shown here too."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            pulsars = build(recipe)
        except InputError as error:
            raise InputError(f"config: datasets.{name}: {error}") from error
    for warning in caught:
        warnings.warn(f"datasets.{name}: {warning.message}", warning.category, stacklevel=1)
    return pulsars
