from pathlib import Path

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
