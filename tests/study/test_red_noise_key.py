"""A dataset's `red_noise`: what is stored, and what the later stages make of it."""

import json
from dataclasses import replace

import numpy as np
import pytest
from arrays import observed_array
from studies import settings
from timed import clean_array, written_release

import ptaselect
from ptaselect.errors import InputError
from ptaselect.model.continuous import BAND, normalised_snr_squared
from ptaselect.model.red_noise import less_background
from ptaselect.model.spectra import PowerLaw
from ptaselect.readers.recipes import build
from ptaselect.store.result_files import Result, write_result
from ptaselect.study.aggregation import aggregate
from ptaselect.study.batch import Batch
from ptaselect.study.dataset import prepare
from ptaselect.study.plan import Plan
from ptaselect.study.preflight import check_studies
from ptaselect.study.ranking import rank
from ptaselect.study.waves import cgw_shares

pytestmark = pytest.mark.filterwarnings("ignore:.*cannot be right")  # the files state no background

BACKGROUND = PowerLaw(-13.6, 4.0)
RED = PowerLaw(-13.2, 2.5)


@pytest.fixture
def release(tmp_path, monkeypatch):
    """Four pulsars with residuals, of which the first two state red noise."""
    monkeypatch.chdir(tmp_path)
    written_release(tmp_path / "data", clean_array(4, spread=0.5))
    noise = {f"P{index}_red_noise_{key}": value for index in (0, 1) for key, value in vars(RED).items()}
    (tmp_path / "noise.json").write_text(json.dumps(noise))
    return {"inputs": "data", "noise": "noise.json"}


def prepared(recipe):
    """The batch of a ranking for continuous waves, once its dataset is stored."""
    study = {"dataset": "mine", "methods": ["cgw"], "sizes": 3}
    given = {"background": vars(BACKGROUND), "datasets": {"mine": recipe}, "studies": {"mine": study}}
    ranking = Plan(settings(json.dumps(given))).studies["mine"].needs["rankings/cgw"]
    dataset = ranking.needs["dataset"]
    write_result(
        *dataset.files(range(1)), Result("dataset", dataset.parameters, prepare(dataset.batch(range(1))))
    )
    return ranking.batch(range(1))


def notes(batch):
    return aggregate(Batch({}, range(1), {"pulsars": batch.files["dataset"]})).get("notes", [])


def test_total_takes_the_background_out_but_not_for_continuous_waves(release):
    batch, stated = prepared(release | {"red_noise": "total"}), build(release)
    frequencies = np.arange(1, 31) / stated[0].span
    wanted = np.maximum(RED.density(frequencies) - BACKGROUND.density(frequencies), 0)
    assert wanted[0] == 0 < wanted[-1]
    np.testing.assert_array_equal(batch.pulsars[0].processes[0].spectrum.density(frequencies), wanted)
    shares = cgw_shares(replace(batch, parameters={"frequency": 5e-9}))["band_shares"][0]
    np.testing.assert_allclose(shares, normalised_snr_squared(stated, BAND))
    direct = ptaselect.rank(stated, "cgw", size=3)
    np.testing.assert_allclose(rank(batch)["fraction"][0], [pulsar.fraction for pulsar in direct.pulsars])
    assert notes(batch) == ["Red noise: total, as asked. Background: log10 A = -13.60, γ = 4.00"]


def test_true_fits_residuals_and_stores_the_medians(release):
    batch = prepared(release | {"red_noise": True})
    fit = ptaselect.fit("data", noise="noise.json", seed=2022)
    for ours, theirs in zip(batch.pulsars, fit.pulsars, strict=True):
        (red,) = ours.processes
        assert (red.spectrum.log10_A, red.spectrum.gamma) == pytest.approx(
            (theirs.log10_amplitude.median, theirs.gamma.median)
        )
    assert [p.processes for p in batch.totals] == [p.processes for p in build(release)]
    assert notes(batch)[0].startswith("Red noise: fit, as there are residuals")


@pytest.mark.parametrize(("choice", "spectra"), [(False, []), ("False", []), ("intrinsic", [RED, RED])])
def test_the_other_choices_fit_nothing(release, choice, spectra):
    batch = prepared(release | {"red_noise": choice})
    for pulsars in (batch.pulsars, batch.totals):
        assert [process.spectrum for pulsar in pulsars for process in pulsar.processes] == spectra


@pytest.mark.parametrize(("choice", "depends"), [("true", False), ("auto", False), ("total", True)])
def test_a_table_depends_on_the_background_only_if_that_is_taken_out_of_it(choice, depends):
    plan = Plan(settings(f"datasets: {{ipta: {{red_noise: {choice}}}}}"))
    assert ("background" in plan.studies["ipta_shares"].needs["pulsars"].parameters) == depends


@pytest.mark.parametrize(
    ("choice", "words"), [("fit", "table rows have no residuals"), ("all", "not one of")]
)
def test_an_impossible_choice_is_refused_before_any_job(choice, words):
    with pytest.raises(InputError, match=f"config: datasets.galaxy.*red_noise.*{words}"):
        check_studies(settings(f"datasets: {{galaxy: {{red_noise: {choice}}}}}"))


def test_no_peer_is_handed_the_excess_as_a_power_law():
    pulsar = observed_array(1, 0)[0]
    less = less_background(pulsar, BACKGROUND)
    assert all(map(pulsar.is_ordinary, pulsar.processes))
    assert [p.name for p in less.processes if not less.is_ordinary(p)] == ["red"]
