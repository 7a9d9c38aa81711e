from pathlib import Path

import pytest
from runs import flat

import ptaselect


def test_a_study_of_the_quick_run_of_7674ecf_opens_whole():
    study = ptaselect.read_study(Path(__file__).with_name("7674ecf.h5"))
    groups = {name: getattr(study, name) for name in ("pulsars", "estimate", "rankings", "evaluations")}
    assert len(flat(groups)) == 33
    assert (study.parameters["dataset"], study.sizes) == ("epta_realistic", [25])
    assert list(study.evaluations) == ["snr-a", "snr-b", "random", "all"]
    assert list(study.pulsars["name"][study.rankings["snr-b"]["order"][0, :2]]) == [
        "J1909-3744",
        "J1713+0747",
    ]
    assert study.estimate["gamma"][-1] == 4.667967548547647
    assert study.evaluations["snr-b"]["ln_ratio"][9, 0] == 4.067456729520359


def test_a_measured_study_of_13bc549_opens_whole():
    study = ptaselect.read_study(Path(__file__).with_name("13bc549") / "study.h5")
    groups = {name: getattr(study, name) for name in ("pulsars", "estimate", "rankings", "evaluations")}
    assert len(flat(groups)) == 53
    assert study.evaluations["all"]["snr"].item() == -0.635827423255906
    assert study.evaluations["evidence"]["ln_bayes_curn"].tolist() == [
        [-0.9996521860028089, -0.9893702851154798]
    ]
    assert study.notes[0].startswith("Red noise: fit")


@pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")
def test_a_fit_of_13bc549_still_serves_for_its_data():
    folder = Path(__file__).with_name("13bc549")
    array = ptaselect.Array(folder / "data", fit=folder / "fit.h5")
    fit, measurement = array.fit(), array.measure()
    assert (fit.draws, fit.harmonics, fit.log10_amplitude.median) == (2560, 3, -12.965234879085433)
    assert fit.samples()["P1_red_noise_gamma"][-1] == 0.7918268131413496
    assert measurement.ln_bayes_curn == pytest.approx(
        -0.99, abs=4 * 0.038
    )  # what 13bc549 found, with its error
    assert ptaselect.rank(folder / "data", posterior=folder / "fit.h5", size=2, draws=3).draws == 3
