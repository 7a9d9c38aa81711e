"""The fit stage: a release's noise and common process, in the file that `ptaselect fit` writes."""

from pathlib import Path

from ptaselect.inference.fit.fit_file import read_fit, to_result
from ptaselect.inference.fit.joint import FitSettings, fit_jointly
from ptaselect.inference.fit.own_noise import RedNoise
from ptaselect.inference.fit.posterior import Effort
from ptaselect.store.result_files import Result
from ptaselect.study.batch import Batch
from ptaselect.study.stored_release import read_pulsars


def fit(batch: Batch) -> Result:
    return to_result(fit_jointly(read_pulsars(batch.files["dataset"][0]), _settings(batch), Effort()))


def red_noise_of(batch: Batch) -> RedNoise:
    """For a later stage: with the study's fit, unless it is made at the stated noise values."""
    made = read_fit(Path(*batch.files["fit"])) if "fit" in batch.files else None
    return RedNoise(batch.parameters["red_noise"], _settings(batch), made)


def _settings(batch: Batch) -> FitSettings:
    given = batch.parameters
    return FitSettings(given["fixed"], tuple(given["free"]), given["n_common"], given["seed"])
