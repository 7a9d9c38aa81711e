"""The same jobs and files, with the paper's own packages or a real release."""

import contextlib
import json
import os
import signal
import sys

import numpy as np
import psutil
import pytest
from runs import RESULTS, STUDY, flat, jobs, numbers, run, started, wait_for

from ptaselect.errors import InputError
from ptaselect.readers.recipes import build
from ptaselect.store.result_files import read_result
from ptaselect.study import backends

HYPOTHESES = ("hd", "curn", "systematics")
WHOLE_ONCE = "outputs: [fig01]\nstudies: {small: {methods: [], realizations: 1}}\n"


def need(simulator="native", likelihood="native", integrator="native"):
    try:
        backends.require(simulator, likelihood, integrator)
    except InputError as absent:
        if (
            os.environ.get(f"PTASELECT_REQUIRE_{'ENTERPRISE' if simulator == 'native' else 'LIBSTEMPO'}")
            == "1"
        ):
            raise
        pytest.skip(str(absent))


def layout(tree):
    return {name: (values.dtype, values.shape[1:]) for name, values in flat(tree).items()}


def assert_agree(ours, theirs):
    assert layout(ours) == layout(theirs)
    for name in HYPOTHESES:
        error = np.hypot(ours[f"ln_z_{name}_error"][0], theirs[f"ln_z_{name}_error"][0])
        assert abs(ours[f"ln_z_{name}"][0] - theirs[f"ln_z_{name}"][0]) < 4 * error < 1.5


@pytest.mark.slow
def test_enterprise_agrees_on_the_same_simulations(finished, reference):
    need(likelihood="enterprise")
    assert jobs(run(finished, STUDY, config=WHOLE_ONCE + "likelihood: enterprise")) == {
        "evaluate": 1,
        "aggregate": 1,
    }
    assert_agree(*(numbers(folder)["evaluations"]["all"] for folder in (reference, finished)))


@pytest.mark.slow
def test_dynesty_resumes_from_its_checkpoint_and_agrees(finished, reference):
    need(integrator="dynesty")
    config = WHOLE_ONCE + "integrator: dynesty"
    with started(finished, STUDY, config=config) as process:
        (checkpoint,) = wait_for(lambda: list(finished.glob("results/**/*.checkpoints/hd-0-0")), process)
    # A mark that can reach the result only by way of the checkpoint.
    with np.load(checkpoint) as stored:
        marked = {**stored, "result": stored["result"] + [1000, 0, 0]}
    with checkpoint.open("wb") as file:
        np.savez(file, **marked)

    run(finished, STUDY, config=config)
    theirs = numbers(finished)["evaluations"]["all"]
    theirs["ln_z_hd"] -= 1000
    assert_agree(numbers(reference)["evaluations"]["all"], theirs)
    assert not checkpoint.parent.exists()


@pytest.mark.slow
def test_a_study_runs_on_the_papers_own_three_packages(tmp_path):
    """The evidence of libstempo's residuals is the same by enterprise and dynesty as by our own code."""
    need("libstempo", "enterprise", "dynesty")
    config = WHOLE_ONCE + "simulator: libstempo\ndatasets: {five: {uniform_sky: 3}}\n"
    run(tmp_path, STUDY, config=config)
    ours = numbers(tmp_path)["evaluations"]["all"]
    output = run(tmp_path, STUDY, config=config + "likelihood: enterprise\nintegrator: dynesty")
    assert jobs(output) == {"evaluate": 1, "aggregate": 1}
    assert_agree(ours, numbers(tmp_path)["evaluations"]["all"])


@pytest.mark.slow
def test_a_crash_of_tempo2_is_retried(finished, reference):
    need(simulator="libstempo")

    def tempo2():
        with contextlib.suppress(psutil.Error):
            children = psutil.Process(process.pid).children(recursive=True)
            return [child for child in children if "ptaselect.simulation.tempo2" in child.cmdline()]

    with started(finished, STUDY, config="simulator: libstempo") as process:
        wait_for(tempo2, process)[0].send_signal(signal.SIGSEGV)
        assert process.wait() == 0
    assert "Trying to restart job" in (finished / "run.log").read_text()
    assert layout(numbers(finished)) == layout(numbers(reference))
    first, second = (read_result(path).data for path in (finished / RESULTS).glob("simulations/*/*.h5"))
    assert layout(first) == layout(second)


def test_a_missing_package_is_reported_before_any_job(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['libstempo'] = None\n")
    hidden = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    output = run(tmp_path, config="simulator: libstempo", fails=True, env=hidden)
    assert "Error: `simulator: libstempo` needs the package libstempo" in output
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
def test_a_release_is_simulated_on_its_real_epochs(tmp_path, releases):
    files = sorted(map(str, (releases / "epta_dr2").glob("*J1[89]*.feather")))[:3]
    recipe = {"inputs": files, "dm_convention": "temponest"}
    study = {"dataset": "real", "statistic": "true_ratio", "methods": ["rms"], "sizes": [2]}
    run(tmp_path, STUDY, config=json.dumps({"datasets": {"real": recipe}, "studies": {"small": study}}))
    epochs = np.concatenate([pulsar.toas for pulsar in build(recipe)])
    dataset, simulation = (
        read_result(*(tmp_path / RESULTS).glob(f"{stage}/*/*.h5")).data
        for stage in ("datasets", "simulations")
    )
    np.testing.assert_array_equal(dataset["pulsars"]["toas"], epochs)
    assert simulation["residuals"].shape == (2, len(epochs))
    assert np.isfinite(numbers(tmp_path)["evaluations"]["all"]["ln_ratio"]).all()
