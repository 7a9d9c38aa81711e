import csv
import io
import json
import os
import pty
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from commands import refusal, run
from timed import LOUD, clean_array, written_release

import ptaselect
from ptaselect.inference.fit import posterior

PULSARS = clean_array(4, spread=0.5)


def release(folder, pulsars=PULSARS, noise=True):
    return written_release(folder, pulsars, noise)


def result_of(*arguments):
    result = run(*arguments, "--format", "json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    data, fit, medians = release(folder / "data"), folder / "fit.h5", folder / "medians.json"
    summary = result_of("fit", data, "-o", fit, "--noise-out", medians, "--plot", folder / "fit.png")
    return SimpleNamespace(data=data, fit=fit, medians=medians, summary=summary, folder=folder)


def test_a_fit_is_stored_under_enterprises_names(made):
    with h5py.File(made.fit) as file:
        assert file.attrs["format_version"] == 1
        draws = {name: values[()] for name, values in file["draws"].items()}
    summaries = {"gw": made.summary} | {f"{p['name']}_red_noise": p for p in made.summary["pulsars"]}
    assert set(draws) == {f"{signal}_{field}" for signal in summaries for field in ("log10_A", "gamma")}
    for signal, summary in summaries.items():
        expected = dict(
            zip(
                ("median", "low", "high"), np.percentile(draws[f"{signal}_log10_A"], [50, 5, 95]), strict=True
            )
        )
        assert summary["log10_amplitude"] == pytest.approx(expected)
    assert (made.folder / "fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_harmonics_reach_the_fit_under_any_method_and_are_not_called_idle(made):
    few = run("rank", made.data, "--method", "snr-b", "--harmonics", "2", "--format", "json")
    assert "no effect" not in few.stderr
    assert json.loads(few.stdout) != result_of("rank", made.data, "--method", "snr-b", "--fit", made.fit)


@pytest.mark.parametrize("command", ["rank", "forecast", "measure"])
@pytest.mark.slow
def test_a_stored_fit_gives_what_fitting_again_does(made, command):
    assert result_of(command, made.data, "--fit", made.fit) == result_of(command, made.data)


def test_a_fit_serves_as_a_posterior_and_as_noise_values(made):
    assert result_of("rank", made.data, "--size", 2, "--posterior", made.fit, "--draws", 4)["draws"] == 4
    stated, fitted = (
        result_of("forecast", made.data, *more) for more in (("--noise", made.medians), ("--fit", made.fit))
    )
    assert (stated["red_noise"], fitted["red_noise"]) == ("intrinsic", "fit")
    for key in ("snr_b", "log10_amplitude", "gamma"):
        assert stated[key] == pytest.approx(fitted[key])


@pytest.mark.parametrize(
    ("pulsars", "words"),
    [
        (PULSARS[:3], "lack the residuals of P3"),
        ([*PULSARS, replace(PULSARS[0], name="Q", position=np.eye(3)[1])], "has no Q"),
        ([replace(PULSARS[0], residuals=-PULSARS[0].residuals), *PULSARS[1:]], "P0 has other"),
        (
            [*PULSARS[:3], replace(PULSARS[3], white_variance=1.01 * PULSARS[3].white_variance)],
            "P3 has other",
        ),
    ],
)
def test_a_fit_of_other_data_is_refused(made, tmp_path, pulsars, words):
    other = release(tmp_path / "other", pulsars)
    for options in (("measure", "--fit"), ("rank", "--size", 2, "--posterior")):
        line = refusal(*options, made.fit, other)
        assert "made from other data" in line and words in line


def test_mistakes_get_one_line_and_cost_no_file(made):
    feather = made.data / "P0.feather"
    before = feather.read_bytes()
    for arguments, words in [
        (("fit", "meertime"), "table rows have no residuals"),
        (("rank", "meertime", "--red-noise", "fit"), "table rows have no residuals"),
        (("fit", made.data, "-o", feather), "is one of the inputs"),
        (("fit", made.data, "-o", "same", "--noise-out", "same"), "also the file of --output"),
        (("fit", made.data, "--free", "jitter"), "--free: 'jitter' is unknown"),
        (("measure", made.data, "--pulsars", "P1"), "has no pair"),
        (("measure", made.data, "--fit", made.medians), "not a ptaselect result"),
        (("measure", made.data, "--fit", made.fit, "--harmonics", 5), "the fit has 14"),
        (("rank", made.data, "--fit", made.fit, "--red-noise", "total"), "give only one"),
        (("rank", made.data, "--fit", made.fit, "--posterior", made.fit, "--size", 2), "give only one"),
    ]:
        assert words in refusal(*arguments)
    assert feather.read_bytes() == before


@pytest.mark.slow
def test_a_subset_is_measured_as_if_it_were_all(made):
    named = result_of("measure", made.data, "--pulsars", "P0,P2,P3", "--fit", made.fit)
    alone = result_of("measure", *(made.data / f"P{index}.feather" for index in (0, 2, 3)))
    assert named == alone | {"array_size": 4} and set(named["components"]) == {"hd", "monopole", "dipole"}


@pytest.mark.slow
def test_a_curve_follows_the_ranking(made, tmp_path):
    options = (made.data, "--fit", made.fit)
    result = result_of(
        "measure", *options, "--along", "evidence", "--random-subsets", 1, "--plot", tmp_path / "a.pdf"
    )
    ranking = result_of("rank", *options)["pulsars"]
    assert [step["size"] for step in result["curve"]] == [2, 3, 4] and len(result["random"]) == 1
    for step in result["curve"]:
        assert step["names"] == [pulsar["name"] for pulsar in ranking[: step["size"]]]
        assert step["expected_ln_ratio_curn"] == pytest.approx(ranking[step["size"] - 1]["score"])
    assert result["curve"][-1]["ln_bayes_curn"] == result["ln_bayes_curn"]
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_stated_values_give_the_ratio_and_exact_losses(made):
    options = (
        "measure",
        made.data,
        "--red-noise",
        "intrinsic",
        "--log10-amplitude",
        LOUD.log10_A,
        "--gamma",
        LOUD.gamma,
    )
    whole, rest = result_of(*options), result_of(*options, "--exclude", "P1")
    assert whole["ln_bayes_curn"] == whole["ln_ratio_curn"] and whole["snr_spread"] == 0
    for key in ("snr", "ln_bayes_curn"):
        assert whole["pulsars"][1]["loss"][key] == pytest.approx(whole[key] - rest[key], abs=1e-3)
    along = (*options, "--along", "rms", "--random-subsets", 2)
    rows = list(csv.DictReader(io.StringIO(run(*along, "--format", "csv").stdout)))
    assert [row["quantity"] for row in rows] == ["subset", *["loss"] * 4, *["along"] * 3, *["random"] * 2]
    assert float(rows[0]["snr"]) == whole["snr"] and f"{whole['snr']:.2f}" in run(*along).stdout


def test_a_release_without_noise_values_is_fitted(tmp_path):
    understated = [replace(p, white_variance=p.white_variance / 9) for p in clean_array(2, n_toas=400)]
    data, fit = release(tmp_path / "data", understated, noise=False), tmp_path / "fit.h5"
    summary = result_of("fit", data, "-o", fit, "--gamma", 3.5)
    assert summary["gamma"] == dict.fromkeys(("median", "low", "high"), 3.5)
    for pulsar, fitted in zip(understated, summary["pulsars"], strict=True):
        level = np.hypot(fitted["white"]["efac"], 10 ** fitted["white"]["log10_tnequad"] / pulsar.rms)
        assert level == pytest.approx(3, rel=0.15)
    assert result_of("forecast", data, "--fit", fit)["gamma"] == 3.5


def test_a_fit_that_has_not_converged_says_so(made, monkeypatch):
    monkeypatch.setattr(posterior, "MOST_SWEEPS", 32)
    said = run("fit", made.data).stderr
    assert "NOT converged" in said and "Warning: the fit has not converged" in said


def test_progress_shows_on_a_terminal_and_cores_change_nothing(made):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "ptaselect", "fit", made.data, "--format", "json"]
    output = subprocess.check_output(command, stderr=theirs, env=os.environ | {"OMP_NUM_THREADS": "1"})
    assert b"Fitting the noise [###" in os.read(ours, 100_000) and json.loads(output) == made.summary
    assert "[###" not in run("fit", made.data).stderr


@pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")
@pytest.mark.slow
def test_the_statistic_of_ng15_is_that_of_defiant_and_discovery(releases):
    """Theirs has two pulsars at the B1950 positions that the files hold, which the reader corrects."""
    pulsars = ptaselect.load(
        releases / "ng15_array", noise=releases / "ng15/optstat_ml_gamma4p33.json", bad_data="keep"
    )
    for index, pulsar in enumerate(pulsars):
        with h5py.File(releases / "ng15_array" / f"{pulsar.name}.hdf5") as file:
            pulsars[index] = replace(pulsar, position=file["Pulsar sky position"][()])
    result = ptaselect.measure(pulsars, bad_data="keep")
    assert result.snr == pytest.approx(5.7648, abs=5e-5)
    assert (result.amplitude_squared, result.amplitude_squared_error) == pytest.approx(
        (8.830e-30, 1.532e-30), abs=5e-34
    )
