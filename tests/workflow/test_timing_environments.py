"""A measured study of par and tim files: on a cluster, and in conda environments."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import yaml
from pulses import small_release, write_clocks
from runs import RESULTS, STUDY, assert_same_numbers, run
from sites import needs_slurm, site
from studies import settings
from timed import clean_array, written_release

from ptaselect.errors import InputError
from ptaselect.readers.releases.timing.packages import Package
from ptaselect.study.environments import environment_file, reading_environment
from ptaselect.study.plan import Plan
from ptaselect.study.preflight import check_studies
from ptaselect.study.stored_release import read_pulsars


def config(timing, dataset="inputs: [data]"):
    return f"""
    datasets: {{own: {{{dataset}, timing: {timing}}}}}
    studies:
      small:
        {{dataset: own, statistic: measured, methods: [rms], sizes: [2], realizations: 1, random_subsets: 0}}
    """


def own(*texts):
    given = settings(*texts)
    return given | {"studies": {"small": given["studies"]["small"]}}


def reading(*texts):
    return Plan(own(*texts), conda=True).studies["small"].needs["pulsars"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """With a release, in a Python that finds no timing package."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Package, "folder", lambda _: None)
    small_release(tmp_path / "data")
    return tmp_path


def packages(name):
    *conda, pip = yaml.safe_load(environment_file(name).read_text())["dependencies"]
    return {*conda, *(pip["pip"] if isinstance(pip, dict) else [pip])}


@pytest.mark.parametrize(
    ("timing", "wanted"),
    [("pint", {"pint-pulsar"}), ("libstempo", {"libstempo"}), ("null", {"pint-pulsar", "libstempo"})],
)
def test_par_files_are_read_in_an_environment_with_their_package(folder, timing, wanted):
    with pytest.raises(InputError):
        check_studies(own(config(timing)))
    assert check_studies(own(config(timing)), conda=True)["own"].n_toas == 300
    held = packages(reading_environment(reading(config(timing)).own))
    assert {line.split()[0] for line in held} & {"pint-pulsar", "libstempo"} == wanted
    assert packages("native") < held <= packages("timing")


def test_a_simulated_study_gets_one_only_where_it_fits_the_red_noise(folder):
    simulated = "studies: {small: {statistic: none, random_subsets: null}}"
    for dataset, name in {"inputs: [data]": "native", "inputs: [data], red_noise: fit": "timing"}.items():
        assert reading_environment(reading(config("null", dataset), simulated).own) == name


def test_files_that_hold_residuals_need_none(folder):
    written_release(folder / "feathers", clean_array(3))
    assert reading_environment(reading(config("pint", "inputs: [feathers]")).own) == "native"


def test_sizes_are_still_checked_first(folder):
    with pytest.raises(InputError, match="4 is more than the 3 pulsars"):
        check_studies(own(config("pint"), "studies: {small: {sizes: 4}}"), conda=True)


def test_other_clock_files_make_another_study(folder, monkeypatch):
    keys = [reading(config("auto")).key for _ in range(2)]
    write_clocks(folder / "clock")
    keys.append(reading(config("auto")).key)
    monkeypatch.setenv("TEMPO2_CLOCK_DIR", str(write_clocks(folder / "mine/newer", 1e-6)))
    keys.append(reading(config("auto")).key)
    assert keys[0] == keys[1] and len(set(keys)) == 3


@needs_slurm
def test_the_profile_gives_the_local_numbers(tempo2, tmp_path):
    for name in ("local", "cluster"):
        small_release(tmp_path / name / "data")
    run(tmp_path / "local", STUDY, "--cores", "1", config=config("libstempo"))
    with site(tmp_path / "cluster") as here:
        here.run(config=config("libstempo"))
        assert sorted(rule for rule, _ in here.history("State")) == [
            "fit",
            "measure",
            "measure",
            "rank_release",
        ]
    assert_same_numbers(tmp_path / "cluster", tmp_path / "local")


@needs_slurm
@pytest.mark.slow
@pytest.mark.skipif(
    not (shutil.which("conda") and shutil.which("micromamba")), reason="needs conda, micromamba"
)
@pytest.mark.parametrize("timing", ["libstempo", "pint", "auto"])
def test_so_it_does_in_conda_environments(tempo2, tmp_path, tmp_path_factory, timing):
    """Some of a study is in single precision, which builds of LAPACK round differently. So the residuals are
    held against this Python's, and the study against a local run in the same environments."""
    plain, local, cluster = (tmp_path / name for name in ("plain", "local", "cluster"))
    for data in (small_release(folder / "data") for folder in (plain, local, cluster)):
        shutil.copy(data / "J0300+1000.par", data / "J2300+5000.par")  # a spare, to be warned of
    run(plain, "--until", "read", "--cores", "1", config=config(timing))

    # Snakemake takes an environment that is in its place, and micromamba is much the quicker to build one.
    prefix = os.environ.get("SNAKEMAKE_CONDA_PREFIX") or tmp_path_factory.getbasetemp() / "conda"
    options = ["--sdm", "conda", "--conda-prefix", prefix]
    listed = run(cluster, STUDY, *options, "--list-conda-envs", config=config(timing))
    places = dict(re.findall(r"^(\S+\.yaml)\t\t(\S+)$", listed, re.MULTILINE))
    assert {Path(file).stem for file in places} == {"native", timing.replace("auto", "timing")}
    for file, place in places.items():
        if not (done := (cluster / place).with_suffix(".env_setup_done")).exists():
            channel = ["--override-channels", "--channel", "conda-forge"]
            build = ["micromamba", "create", "--yes", "--quiet", *channel, "--prefix", cluster / place]
            subprocess.run([*build, "--file", cluster / file], check=True)
            done.touch()

    # This Python's own tempo2 must play no part, and its .pth file sets TEMPO2 unless that is set.
    given = {"config": config(timing), "env": os.environ | {"TEMPO2": ""}}
    run(local, STUDY, "--cores", "1", *options, **given)
    with site(cluster) as here:
        output = here.run(*options, **given)
    assert re.search(r"small: Warning: .*J2300\+5000", output)
    assert_same_numbers(cluster, local, but="notes")  # where that warning names its folder
    ours, theirs = (read_pulsars(*(folder / RESULTS).glob("releases/*/*.h5")) for folder in (cluster, plain))
    for one, other in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(one.residuals, other.residuals, rtol=0, atol=1e-12)
