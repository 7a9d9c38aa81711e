import os
import shutil

import numpy as np
from runs import RESULTS, STUDY, assert_same_numbers, batches, jobs, numbers, run

from ptaselect.readers.bundled import project_root

PRODUCTS = {"study_small": 1, "summary_small": 1}


def test_jobs_keep_to_their_threads_and_log_their_use(reference):
    logs = [path.read_text() for path in (reference / RESULTS / "logs").rglob("*.log")]
    assert len(logs) == 8
    assert all("BLAS threads: 1\nCPU time: " in log for log in logs)


def test_more_realizations_compute_only_the_new_ones(finished, reference):
    before = batches(finished)
    run(finished, STUDY, config="studies: {small: {realizations: 3}}")
    after = batches(finished)
    assert before.items() <= after.items()
    assert [path.name for path in after.keys() - before.keys()] == ["0002-0002.h5"] * 4
    assert len(numbers(finished)["evaluations"]["all"]["ln_bf_curn"]) == 3
    assert_same_numbers(finished, reference, rows=2)


def test_an_added_method_reruns_no_other_even_without_the_simulations(finished):
    shutil.rmtree(finished / RESULTS / "simulations")
    output = run(finished, "--dry-run", config="studies: {small: {methods: [random, rms]}}")
    assert jobs(output) == {"simulate": 1, "rank_once": 1, "evaluate": 1, "aggregate": 1, **PRODUCTS}
    assert "evaluations/five.rms" in output


def test_a_changed_plot_reruns_no_science(finished, tmp_path):
    for name in ("src", "workflow", "config", "scripts", "envs"):
        shutil.copytree(project_root() / name, tmp_path / "edited" / name)
    for name in ("src/ptaselect/paper/figures/bayes.py", "scripts/evaluate.py"):
        (tmp_path / "edited" / name).touch()
    for path in (finished / RESULTS / "simulations").glob("*/*.h5"):
        path.touch()  # as a copy to another disk does
    output = run(finished, "--dry-run", env=os.environ | {"PYTHONPATH": str(tmp_path / "edited/src")})
    assert jobs(output) == {"study_small": 1}


def test_a_parameter_changed_and_changed_back_leaves_nothing_stale(finished, reference):
    figure = RESULTS / "figures/study_small.png"
    shutil.rmtree(finished / ".snakemake")
    output = run(finished, STUDY, config="background: {log10_A: -14}")
    assert jobs(output) == {"simulate": 1, "rank": 1, "evaluate": 2, "aggregate": 1}
    louder, usual = (numbers(folder)["evaluations"]["all"]["ln_z_hd"] for folder in (finished, reference))
    assert np.all(louder > usual)
    assert not (finished / figure).exists()

    # As if the louder run had drawn it.
    shutil.copytree(reference / figure.parent, finished / figure.parent, dirs_exist_ok=True)
    (finished / figure).write_text("stale")
    shutil.rmtree(finished / ".snakemake")
    assert jobs(run(finished)) == {"aggregate": 1, **PRODUCTS}
    assert_same_numbers(finished, reference)
    assert (finished / figure).read_bytes() == (reference / figure).read_bytes()
    assert jobs(run(finished, "--dry-run")) == {}


def test_a_damaged_batch_is_named_with_a_remedy_that_works(finished, reference):
    (batch,) = (finished / RESULTS).glob("rankings/*/*.h5")
    for path in (batch, finished / STUDY):
        path.write_bytes(path.read_bytes()[:-100])
    output = run(finished, STUDY, fails=True)
    assert f"Error: {batch.relative_to(finished)}: damaged" in output
    assert "delete it and run the workflow again" in output
    batch.unlink()
    assert jobs(run(finished, STUDY)) == {"rank": 1, "aggregate": 1}
    assert_same_numbers(finished, reference)


def test_a_figure_is_not_trusted_without_its_study(finished):
    (finished / STUDY).unlink()
    assert jobs(run(finished, "study_small", "--dry-run")) == {"aggregate": 1, "study_small": 1}
