"""One array, and the same answers through every door."""

import json
from dataclasses import replace

import numpy as np
import pytest
from arrays import dense_noise
from commands import array_of, run
from runs import STUDY
from runs import run as run_workflow
from timed import clean_array, written_release

import ptaselect
from ptaselect.analysis import noise
from ptaselect.model.pulsar import NoiseProcess
from ptaselect.model.spectra import PowerLaw

pytestmark = pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")

OPTIONS = {"harmonics": 3, "seed": 2022}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return written_release(tmp_path_factory.mktemp("doors") / "data", clean_array(6, spread=0.5, n_toas=30))


@pytest.fixture(scope="module")
def array(folder):
    return ptaselect.Array(folder, **OPTIONS)


@pytest.mark.slow
def test_the_function_the_array_the_command_and_the_workflow_agree(folder, array, tmp_path):
    for question in ("rank", "forecast", "fit", "measure"):
        printed = run(question, folder, "--harmonics", 3, "--seed", 2022, "--format", "json").stdout
        direct = getattr(ptaselect, question)(folder, **OPTIONS)
        assert getattr(array, question)() == direct
        assert json.loads(printed) == json.loads(direct._json())
    study = {
        "dataset": "real",
        "statistic": "measured",
        "methods": ["evidence"],
        "sizes": [6],
        "random_subsets": 0,
    }
    config = {
        "datasets": {"real": {"inputs": [str(folder)]}},
        "studies": {"small": study | {"realizations": 1}},
    }
    run_workflow(tmp_path, STUDY, "--cores", "1", config=json.dumps(config))
    stored, ranking = ptaselect.read_study(tmp_path / STUDY), array.rank()
    assert stored.pulsars["name"][stored.rankings["evidence"]["order"][0]].tolist() == ranking.names
    assert stored.rankings["evidence"]["score"][0] == pytest.approx([step.score for step in ranking.pulsars])
    for figure in ("ln_bayes_curn", "snr", "amplitude_squared"):
        assert stored.evaluations["all"][figure].item() == pytest.approx(getattr(direct, figure), abs=0)
    assert array.inspect() == ptaselect.inspect(folder)


@pytest.mark.slow
def test_it_reads_once_and_fits_once_on_first_need(folder, monkeypatch):
    fits, fit_jointly = [], noise.fit_jointly
    monkeypatch.setattr(noise, "fit_jointly", lambda *given: fits.append(given) or fit_jointly(*given))
    array = ptaselect.Array(folder, **OPTIONS)
    monkeypatch.setattr("ptaselect.analysis.array.load_array", None)
    array.inspect(), array.rank("cgw")
    assert not fits
    array.rank(size=2), array.forecast(), array.fit(), array.measure(), array.compare(measure=False)
    assert len(fits) == 1
    assert array.rank(red_noise="total").red_noise == "total"
    assert array.fit(gamma=3).gamma.high == 3
    assert len(fits) == 2


@pytest.mark.slow
def test_questions_take_each_others_results(array):
    best = array.rank(size=3)
    assert array.forecast(best).ln_ratio_curn == pytest.approx(best.pulsars[-1].score)
    assert sorted(array.subset(best).names) == sorted(best.names) == sorted(array.forecast(best).names)
    assert array.subset(best).measure().snr == array.measure(best).snr
    assert array.rank(start=array.measure(best), fit=array.fit()).names[:3] == best.names
    assert len(array.subset(best).subset(best.names[:2])) == 2 and len(array) == 6
    with pytest.raises(TypeError, match="unexpected keyword argument 'combine'"):
        array.rank(combine=True)


def test_a_ranking_of_data_sets_names_a_subset_too():
    pulsars = clean_array(3, spread=0.5)
    later = [replace(p, toas=p.toas + p.span + 1e6) for p in pulsars]
    array = ptaselect.Array({"old": pulsars, "new": later}, combine=True, red_noise="total")
    best = array.rank(by="data-set", size=4)
    assert sum(pulsar.n_toas for pulsar in array.subset(best).pulsars) == array.measure(best).n_toas == 240
    with pytest.raises(ptaselect.InputError, match="is a data set"):
        array.forecast(best)


def test_editing_the_samples_changes_no_later_result(array):
    fit = array.fit()
    before = fit.noise_dictionary()
    for values in fit.samples().values():
        values[:] = 0
    assert array.fit().noise_dictionary() == before


@pytest.mark.slow
def test_the_seed_acts_on_a_measurement_with_a_fit(folder, array):
    first, again, other = (ptaselect.measure(folder, fit=array.fit(), seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert first.ln_bayes_curn != other.ln_bayes_curn


@pytest.mark.slow
def test_compare_measures_as_measure_does_where_nothing_is_detected():
    array = ptaselect.Array(clean_array(3, background=None), harmonics=3)
    assert array.fit().detected is False
    compared, measured = array.compare().measurement, array.measure()
    assert (compared.snr, compared.gamma) == (measured.snr, measured.gamma)


@pytest.mark.parametrize("source", ["fit", "posterior"])
def test_a_fitted_background_is_noise_to_a_continuous_wave(folder, array, tmp_path, source):
    """Against each pulsar's dense covariance, at the fit's medians."""
    fit, frequency = array.fit(), 4e-9
    fit.save(tmp_path / "fit.h5")
    options = {"posterior": tmp_path / "fit.h5", "draws": 200} if source == "posterior" else {"fit": fit}
    ranking = ptaselect.rank(folder, "cgw", frequency=frequency, size=6, **options)

    def response(pulsar, *processes):
        laws = (PowerLaw(each.log10_amplitude.median, each.gamma.median) for each in processes)
        inverse = np.linalg.inv(
            dense_noise(replace(pulsar, processes=tuple(NoiseProcess("red", law) for law in laws)))
        )
        fitted = inverse @ pulsar.design
        inverse -= fitted @ np.linalg.solve(pulsar.design.T @ fitted, fitted.T)
        wave = np.exp(2j * np.pi * frequency * pulsar.toas)
        return (wave.conj() @ inverse @ wave).real

    def shares(*common):
        values = np.array(
            [response(p, own, *common) for p, own in zip(array.pulsars, fit.pulsars, strict=True)]
        )
        return values / values.sum()

    found = [step.score for step in sorted(ranking.pulsars, key=lambda step: step.name)]
    tolerance = 1e-6 if source == "fit" else 0.01  # the medians of 200 draws, not of all
    assert found == pytest.approx(shares(fit), abs=tolerance)
    assert found != pytest.approx(shares(), abs=2 * tolerance)


def test_a_plot_may_be_drawn_twice_in_the_folder_of_a_table_with_other_headings(tmp_path):
    table = array_of(tmp_path / "a.csv", "ABC")
    table.write_text(table.read_text().replace("rms_us", "wibble").replace("name", "wobble"))
    words = (
        "rank",
        tmp_path,
        "--column",
        "rms_us=wibble",
        "--column",
        "name=wobble",
        "--plot",
        tmp_path / "p.png",
    )
    assert [run(*words).exit_code for _ in range(2)] == [0, 0]
