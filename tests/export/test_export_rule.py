"""The workflow's rule `export`."""

import json
from contextlib import chdir

import pytest
from export_runs import chain_of, manifest
from runs import RESULTS, jobs, run
from studies import settings
from timed import clean_array, written_release

from ptaselect.errors import InputError
from ptaselect.store.result_files import read_result
from ptaselect.study.exports import export

STUDIED = {
    "dataset": "real",
    "statistic": "measured",
    "methods": ["evidence"],
    "sizes": [2],
    "realizations": 1,
}


def config(**study):
    datasets = {"real": {"inputs": ["data"], "exclude": ["P0"]}}
    return json.dumps({"datasets": datasets, "studies": {"small": STUDIED | study}})


@pytest.mark.slow
def test_it_exports_the_rankings_best_and_never_replaces_a_folder(tmp_path):
    written_release(tmp_path / "data", clean_array(4, spread=0.5))
    exports, given = tmp_path / RESULTS / "exports", config(export=2, fit={"gamma": 3.5})
    (exports / "small").mkdir(parents=True)
    (mine := exports / "small/mine.txt").touch()
    run(tmp_path, str(RESULTS / "exports/small.latest.txt"), "--cores", "1", config=given)
    assert mine.exists() and (exports / "small.latest.txt").read_text() == "small.2\n"
    (order,), folder = (tmp_path / RESULTS).glob("orders/*/*.h5"), exports / "small.2"
    assert list(manifest(folder)["pulsars"]) == [f"P{a + 1}" for a in read_result(order).data["order"][0, :2]]
    assert "gw_gamma" not in chain_of(folder)[0] and "first 2 of 3" in (folder / "README.md").read_text()
    changed = config(export=3, fit={"gamma": 3.5})
    assert jobs(run(tmp_path, "--dry-run", config=changed))["export"] == 1

    (fit,), ranking = (tmp_path / RESULTS).glob("fits/*/*.h5"), read_result(order).parameters
    min((tmp_path / "data").iterdir()).write_text("edited")
    with chdir(tmp_path), pytest.raises(InputError, match="a file changed before it was read"):
        export(2, ranking, {"order": str(order), "fit": str(fit)}, [str(exports / "small.latest.txt")])


@pytest.mark.parametrize("study", [{"statistic": "none"}, {"methods": []}])
def test_it_needs_a_measured_ranking(study):
    with pytest.raises(InputError, match=r"studies\.small\.export"):
        settings(config(export=2, **study))
