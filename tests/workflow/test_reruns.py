import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
from runs import RESULTS, STUDY, assert_same_numbers, batches, jobs, numbers, run

from ptaselect.readers.bundled import project_root
from ptaselect.store.result_files import read_result, write_result

PRODUCTS = {"study_small": 1, "summary_small": 1}
ANOTHER_DRAW = """
def rank_random(candidates, request):
    return _rank_sorted(candidates, request, -candidates.lots(request.seed), "random lot")
"""


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Later runs use a copy of the code. This changes one of its files, and not that file's date."""
    for name in ("src", "workflow", "config", "scripts", "envs"):
        shutil.copytree(project_root() / name, tmp_path / "edited" / name)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "edited/src"))

    def append(name, text):
        path = tmp_path / "edited/src/ptaselect" / name
        path.write_text(f"{path.read_text()}\n{text}\n")
        shutil.copystat(project_root() / "src/ptaselect" / name, path)

    return append


def computed(folder, output):
    """The steps that a run computed. Its other jobs kept their numbers."""
    logs = {word for word in output.split() if word.endswith(".log") and word.count("/") == 5}
    done = (log.split("/")[3:5] for log in logs if "Kept" not in (folder / log).read_text())
    return {f"{stage}/{step.rsplit('.', 1)[0]}" for stage, step in done}


def test_jobs_keep_to_their_threads_and_log_their_use(reference):
    logs = [path.read_text() for path in (reference / RESULTS / "logs").rglob("*.log")]
    assert len(logs) == 8
    assert all("BLAS threads: 1\nCPU time: " in log for log in logs)


@pytest.mark.slow
def test_more_realizations_compute_only_the_new_ones(finished, reference):
    before = batches(finished)
    run(finished, STUDY, config="studies: {small: {realizations: 3}}")
    after = batches(finished)
    assert before.items() <= after.items()
    assert [path.name for path in after.keys() - before.keys()] == ["0002-0002.h5"] * 4
    assert len(numbers(finished)["evaluations"]["all"]["ln_bf_curn"]) == 3
    assert_same_numbers(finished, reference, rows=2)


@pytest.mark.slow
def test_an_added_method_reruns_no_other_even_without_the_simulations(finished):
    shutil.rmtree(finished / RESULTS / "simulations")
    assert jobs(run(finished, "--dry-run", config="studies: {small: {batch_size: 1}}")) == {}
    output = run(finished, STUDY, config="studies: {small: {methods: [random, rms]}}")
    wanted = {"simulations/five.hd", "rankings/five.rms", "evaluations/five.rms.bayes_factor"}
    assert computed(finished, output) == wanted


def test_a_changed_plot_reruns_no_science(finished, edit):
    edit("paper/figures/bayes.py", "# edited")
    assert jobs(run(finished, "--dry-run")) == {"study_small": 1}


@pytest.mark.slow
def test_an_edited_ranking_remakes_the_rankings_and_then_what_read_one_that_changed(
    finished, reference, edit
):
    edit("ranking/simple.py", "# no new order")
    output = run(finished, STUDY, "--rerun-triggers", "mtime")
    assert jobs(output) == {}
    assert "Warning: keeping results that other code made" in output
    output = run(finished, STUDY)
    assert jobs(output) == {"rank": 1, "evaluate": 1, "aggregate": 1}
    assert computed(finished, output) == {"rankings/five.random"}

    # With neither Snakemake's records nor the old rankings to compare with.
    shutil.rmtree(finished / ".snakemake")
    shutil.rmtree(finished / RESULTS / "rankings")
    edit("ranking/simple.py", ANOTHER_DRAW)
    output = run(finished, STUDY)
    assert computed(finished, output) == {"rankings/five.random", "evaluations/five.random.bayes_factor"}
    new, old = numbers(finished), numbers(reference)
    moved = np.any(new["rankings"]["random"]["members"] != old["rankings"]["random"]["members"], axis=2)
    assert moved.any()
    ours, before = (data["evaluations"]["random"]["ln_z_hd"] for data in (new, old))
    np.testing.assert_array_equal(~np.isclose(ours, before), moved)


@pytest.mark.slow
def test_a_partial_rerun_never_pairs_a_new_order_with_old_bayes_factors(finished, reference):
    (path,) = (finished / RESULTS).glob("rankings/*/*.h5")
    ranking = read_result(path)
    swapped = {name: rows[::-1] for name, rows in ranking.data.items()}
    assert np.any(swapped["members"] != ranking.data["members"])
    write_result(
        path, replace(ranking, data=swapped, origin=ranking.origin | {"rows": ranking.origin["rows"][::-1]})
    )
    shutil.copystat(reference / path.relative_to(finished), path)
    assert computed(finished, run(finished, STUDY)) == {"evaluations/five.random.bayes_factor"}
    ours, usual = (numbers(folder)["evaluations"]["random"]["ln_z_hd"] for folder in (finished, reference))
    assert not np.allclose(ours, usual)

    output = run(finished, STUDY, "--forcerun", "rank", "simulate")
    assert computed(finished, output) == {
        "simulations/five.hd",
        "rankings/five.random",
        "evaluations/five.random.bayes_factor",
    }
    assert_same_numbers(finished, reference)


@pytest.mark.slow
def test_results_that_record_no_origin_are_remade(finished, reference):
    for path in (finished / RESULTS).rglob("*.h5"):
        with h5py.File(path, "r+") as file:
            del file.attrs["origin"]
        shutil.copystat(reference / path.relative_to(finished), path)
    assert len(computed(finished, run(finished, STUDY))) == 5
    assert_same_numbers(finished, reference)


@pytest.mark.slow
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


def test_a_damaged_batch_is_remade(finished, reference):
    (batch,) = (finished / RESULTS).glob("rankings/*/*.h5")
    for path in (batch, finished / STUDY):
        path.write_bytes(path.read_bytes()[:-100])
    assert computed(finished, run(finished, STUDY)) == {"rankings/five.random"}
    assert_same_numbers(finished, reference)


def test_a_figure_is_not_trusted_without_its_study(finished):
    (finished / STUDY).unlink()
    assert jobs(run(finished, "study_small", "--dry-run")) == {"aggregate": 1, "study_small": 1}
