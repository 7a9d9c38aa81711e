"""The option `bad_data`, and how problems are shown."""

import json
from dataclasses import replace

import numpy as np
import pytest
from commands import refusal, run
from faults import SKY, array_of, observed, red
from release_files import PAR, write_feather, write_pair

import ptaselect
from ptaselect.inference.checks.outcomes import at_edges
from ptaselect.readers.recipes import build
from ptaselect.store.result_files import read_result, write_result

pytestmark = pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")
AS_STATED = ("--red-noise", "total", "--format", "json")


def written(folder, offset):
    for name in SKY:
        source = observed(name, visits=60)
        source.residuals[100] += offset * (name == "J1320-3000")
        write_feather(folder / f"{name}.feather", source)
    return folder


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    return written(tmp_path_factory.mktemp("faulty"), 2e-4)


def test_clean_data_have_an_empty_list(tmp_path):
    result = run("measure", written(tmp_path, 0), *AS_STATED)
    assert json.loads(result.stdout)["problems"] == [] and "Warning" not in result.stderr


@pytest.mark.parametrize(
    ("choice", "action", "count"), [("mend", "TOAs left out", 719), ("keep", "kept", 720)]
)
def test_the_fault_is_named_and_the_red_noise_is_not_blamed(faulty, choice, action, count):
    before = [path.read_bytes() for path in sorted(faulty.iterdir())]
    result = run("measure", faulty, "--bad-data", choice, *AS_STATED)
    answer, (line,) = json.loads(result.stdout), [x for x in result.stderr.splitlines() if "J1320" in x]
    problem = answer["problems"][0]
    assert (problem["pulsar"], problem["kind"], problem["action"]) == ("J1320-3000", "outlier", action)
    assert answer["n_toas"] == count and problem["message"] in line
    assert before == [path.read_bytes() for path in sorted(faulty.iterdir())]


@pytest.mark.parametrize("command", ["inspect", "rank", "forecast", "fit", "measure"])
def test_stop_refuses_the_data(faulty, command):
    assert "J1320-3000: the TOA of A at MJD" in refusal(command, faulty, "--bad-data", "stop")


def test_an_excluded_pulsar_stops_nothing(faulty):
    assert len(ptaselect.Array(faulty, bad_data="stop", exclude="J1320-3000")) == 3


def test_a_dataset_of_the_workflow_takes_the_same_choices(faulty):
    recipe = {"inputs": [str(faulty)]}
    assert [build(recipe | more)[2].n_toas for more in ({}, {"bad_data": "keep"})] == [179, 180]
    with pytest.raises(ptaselect.InputError, match="J1320-3000"):
        build(recipe | {"bad_data": "stop"})


def test_a_fit_from_before_the_checks_serves_for_its_data(tmp_path, tmp_path_factory):
    faulty, path = written(tmp_path_factory.mktemp("mild"), 1e-5), tmp_path / "fit.h5"
    fit = ptaselect.fit(faulty, bad_data="keep", gamma=13 / 3)
    assert fit.problems[0].kind == "outlier"
    fit.save(path)
    stored = read_result(path)
    del stored.parameters["bad_data"]
    write_result(path, stored)
    assert ptaselect.forecast(faulty, fit=path).n_toas == 720
    with pytest.raises(ptaselect.InputError, match="other data"):
        ptaselect.forecast(faulty, fit=path, bad_data="mend")


def test_many_problems_take_a_few_lines_with_the_worst_first(tmp_path):
    for index, name in enumerate(SKY):
        source = observed(name)
        source.residuals[[0, 9]] += 3e-5 * (index + 1)
        write_feather(tmp_path / f"{name}.feather", source)
    lines = [x for x in run("rank", tmp_path, *AS_STATED).stderr.splitlines() if x.startswith("Warning")]
    assert len(lines) == 6 and "J1920+1500" in lines[0] and "3 smaller problems" in lines[-1]


def test_the_figure_circles_the_faulty_toa(faulty, tmp_path):
    marks = [
        (index // 2, line.get_xydata())
        for index, axes in enumerate(ptaselect.inspect(faulty).plot().axes)
        for line in axes.lines
        if line.get_label() == "Faulty"
    ]
    (first, residual), (second, whitened) = marks
    assert first == second == 2 and residual[0, 1] == pytest.approx(200, abs=10) and whitened[0, 1] > 100
    assert run("inspect", faulty, "--plot", tmp_path / "residuals.png").exit_code == 0
    assert (tmp_path / "residuals.png").read_bytes().startswith(b"\x89PNG")
    assert "no real residuals" in refusal("inspect", "epta_simplified", "--plot", tmp_path / "none.png")


def test_the_page_has_the_problems(faulty):
    page = ptaselect.compare(faulty, red_noise="total", size=2).html()
    assert 'id="problems"' in page and "TOAs left out" in page and "Residuals by backend" in page


@pytest.mark.parametrize("kind", ["monopole", "dipole"])
def test_an_error_of_the_clock_or_the_ephemeris_is_not_taken_for_a_background(kind):
    (one,), rng = array_of(observed()).pulsars, np.random.default_rng(2)
    shared = np.array([red(one.toas, rng, -13.3, 3) for _ in range(3)])
    places, pulsars = rng.normal(size=(12, 3)), []
    for index, place in enumerate(places / np.linalg.norm(places, axis=1)[:, None]):
        white = rng.normal(0, 1e-6, 360) + np.repeat(rng.normal(0, 5e-7, 120), 3)
        residuals = white + (shared[0] if kind == "monopole" else place @ shared)
        pulsars.append(replace(one, name=f"P{index}", position=place, residuals=residuals, processes=()))
    with pytest.warns(ptaselect.InputWarning, match=f"a {kind} explains"):
        result = ptaselect.measure(pulsars, red_noise="intrinsic", log10_amplitude=-13.3, gamma=3)
    assert result.problems[0].kind == kind


def test_a_loud_process_without_correlations_is_unlike_a_background():
    (one,), rng = array_of(observed()).pulsars, np.random.default_rng(2)
    places, pulsars = rng.normal(size=(25, 3)), []
    for index, place in enumerate(places / np.linalg.norm(places, axis=1)[:, None]):
        white = rng.normal(0, 1e-6, 360) + np.repeat(rng.normal(0, 5e-7, 120), 3)
        residuals = white + red(one.toas, rng, -13, 3)
        pulsars.append(replace(one, name=f"P{index}", position=place, residuals=residuals, processes=()))
    result = ptaselect.measure(pulsars, red_noise="intrinsic", log10_amplitude=-13, gamma=3)
    assert [problem.kind for problem in result.problems] == ["evidence"] and result.ln_bayes_curn < 0


def test_only_a_posterior_that_piles_up_at_a_limit_is_at_the_edge():
    rng = np.random.default_rng(0)
    flat = rng.uniform((-20, 0), (-14, 7), (500, 2))
    own = {"none": flat, "steep": rng.normal((-15, 6.85), 0.05, (500, 2)), "loud": flat * (0, 1) - (11.1, 0)}
    fit = type("Fit", (), {"own": {name: {"red": draws} for name, draws in own.items()}})
    found = [(problem.pulsar, problem.message.split(", ")[1].split(";")[0]) for problem in at_edges(fit)]
    assert found == [("steep", "γ = 7"), ("loud", "log10 A = -11")]


def test_a_fit_goes_on_without_the_one_pulsar_that_lacks_its_tim_file(tmp_path, monkeypatch):
    monkeypatch.setattr("ptaselect.readers.releases.timing.packages.installed", lambda _: [])
    for hour in range(10, 21):
        name = f"J{hour}09-3744"
        _, tim = write_pair(tmp_path, PAR.replace("J19", f"J{hour}").replace("19:", f"{hour}:"), stem=name)
    tim.unlink()
    with pytest.warns(ptaselect.InputWarning, match="left out, as no tim file.*J2009-3744.par"):
        assert len(ptaselect.load(tmp_path, timing="auto")) == 10
    for options in ({}, {"timing": "auto", "bad_data": "stop"}):
        with pytest.raises(ptaselect.InputError, match="no tim file"):
            ptaselect.load(tmp_path, **options)
