"""A dataset's `combine`, and the stored form that its fit is made from."""

import json
from dataclasses import replace

import numpy as np
import pytest
from arrays import intricate_pulsar
from studies import settings
from timed import clean_array, written_release

import ptaselect
from ptaselect.errors import InputError
from ptaselect.model.data_sets import releases_of
from ptaselect.model.units import DAY
from ptaselect.readers.recipes import build
from ptaselect.store.fit_file import from_result
from ptaselect.store.result_files import Result, write_result
from ptaselect.study import dataset as release
from ptaselect.study import measured
from ptaselect.study.plan import Plan
from ptaselect.study.stored_release import read_pulsars, release_tree

pytestmark = pytest.mark.filterwarnings("ignore::ptaselect.errors.InputWarning")

RECIPE = {
    "combine": True,
    "inputs": ["north", "late=south"],
    "noise": "late=noise.json",
    "dm_convention": "north=enterprise, late=temponest",
}


@pytest.fixture(autouse=True)
def releases_here(tmp_path, monkeypatch):
    """P0 and P1 are in both, observed on other days."""
    monkeypatch.chdir(tmp_path)
    pulsars = clean_array(3, spread=0.5)
    written_release(tmp_path / "north", pulsars)
    written_release(tmp_path / "south", [replace(p, toas=p.toas + 9 * DAY) for p in pulsars[:2]])
    noise = {
        f"P0_{term}_{key}": v
        for term in ("dm_gp", "red_noise")
        for key, v in (("log10_A", -13), ("gamma", 2))
    }
    (tmp_path / "noise.json").write_text(json.dumps(noise))


def planned(recipe=RECIPE):
    study = {"dataset": "both", "statistic": "measured", "sizes": 2}
    return Plan(settings(json.dumps({"datasets": {"both": recipe}, "studies": {"mine": study}}))).studies[
        "mine"
    ]


def test_the_stored_combination_gives_the_fit_of_the_command():
    read, fit = (planned().needs[place] for place in ("pulsars", "fit"))
    write_result(
        *read.files(range(1)), Result("release", read.parameters, release.read(read.batch(range(1))))
    )
    stored = read_pulsars(*read.files(range(1)))
    assert list(map(releases_of, stored)) == [("late", "north"), ("late", "north"), ("north",)]
    options = {"noise": {"late": "noise.json"}, "dm_convention": {"late": "temponest"}, "combine": True}
    direct = ptaselect.fit(RECIPE["inputs"], seed=2022, **options)
    np.testing.assert_allclose(
        from_result(measured.fit(fit.batch(range(1)))).common[:, 0], direct.samples()["gw_log10_A"]
    )


def test_a_release_keeps_what_a_fit_reads():
    pulsar, rng = intricate_pulsar(1, wideband=True), np.random.default_rng(0)
    pulsar = replace(
        pulsar,
        residuals=rng.normal(size=pulsar.n_toas),
        bare_backends=rng.choice(["a", "bé"], pulsar.n_toas),
        wideband=replace(pulsar.wideband, residuals=rng.normal(size=len(pulsar.wideband.toa))),
    )
    write_result("release.h5", Result("release", {"seed": 1}, release_tree([*clean_array(1), pulsar])))
    (back,) = read_pulsars("release.h5", [1])
    np.testing.assert_array_equal(back.measured_residuals(), pulsar.measured_residuals())
    np.testing.assert_array_equal(back.bare_backends, pulsar.bare_backends)
    np.testing.assert_array_equal(back.process_basis(), pulsar.process_basis())


@pytest.mark.parametrize("file", ["noise.json", "south/P1.feather"])
def test_each_named_file_is_hashed(tmp_path, file):
    before = planned().needs["pulsars"].key
    (tmp_path / file).write_bytes((tmp_path / file).read_bytes() + b" ")
    assert planned().needs["pulsars"].key != before


def test_a_data_set_or_the_red_noise_can_be_left_out():
    pulsars = build(RECIPE | {"exclude": ["P1:north", "P2"], "red_noise": False})
    assert list(map(releases_of, pulsars)) == [("late", "north"), ("late",)]
    assert [process.name for process in pulsars[0].processes] == ["dm:late"]


def test_conventions_by_release_need_a_combination_and_a_known_word():
    with pytest.raises(InputError, match="add `combine: true`"):
        build({"inputs": "north", "dm_convention": "north=temponest"})
    with pytest.raises(InputError, match=r"datasets\.both\.dm_convention: .* give enterprise or temponest"):
        planned(RECIPE | {"dm_convention": "north=tempo"})
