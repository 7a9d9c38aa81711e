"""Public releases in the workflow, and our values beside the published ones."""

import csv
import io
import os
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from pulses import small_release, write_clocks
from runs import RESULTS, jobs, run
from studies import settings

from ptaselect.errors import InputError
from ptaselect.paper.figures.published import published_figure
from ptaselect.paper.summaries.published import published_table
from ptaselect.paper.targets import targets
from ptaselect.readers.bundled import project_root
from ptaselect.store.public_releases import public_releases
from ptaselect.study.plan import Plan
from ptaselect.study.public import located
from ptaselect.study.study_file import Study

PUBLISHED = (project_root() / "config/published.yaml").read_text()
SMALL = """
outputs: [published]
datasets: {epta: {release: epta_dr2, draw: 3}}
studies: {small: {dataset: epta, statistic: measured, methods: [evidence], sizes: [2], random_subsets: 0,
                  realizations: 1}}
"""


def measured(release, names, gamma=None, **values):
    whole = {"ln_bayes_curn": 0, "ln_bayes_curn_error": 0.1, "snr": 0, "snr_spread": 1} | values
    whole |= {"gamma": [3.9, 3.5, 4.3]}
    given = {"release": release, "fit": {"gamma": gamma}, "steps": {"fit": ""}}
    evaluations = {"all": {name: np.atleast_2d(value) for name, value in whole.items()}}
    return Study(given, {"name": np.array(names)}, {}, {}, evaluations)


def test_each_value_gets_its_verdict_and_absent_pulsars_are_named():
    everyone = list(public_releases()["ng15"].pulsars)
    names = [name.replace("B1855+09", "J1857+0943") for name in everyone if name != "J1909-3744"]
    studies = {
        "free": measured("ng15", names, ln_bayes_curn=4.7, snr=2.9, log10_A=[-14, -14.1, -13.9]),
        "fixed": measured("ng15", everyone, 13 / 3, log10_A=np.log10([4e-15, 3.2e-15, 5e-15])),
    }
    rows = list(csv.DictReader(io.StringIO(published_table(studies)[".csv"])))
    assert [(row["ours"], row["published"], row["absent"], row["verdict"]) for row in rows] == [
        ("4.7", "5.298", "J1909-3744", "agrees"),
        ("2.9", "5", "J1909-3744", "differs without 1 pulsars"),
        ("4", "2.4", "", "differs"),
        ("10", "", "J1909-3744", "nothing to compare"),
        ("3.9", "3.2", "J1909-3744", "agrees"),
    ]
    snr = published_figure(studies).axes[1]
    assert [line.get_xdata()[0] for line in snr.lines] == [2.9, 5]


@pytest.mark.parametrize(
    ("p_value", "verdict"), [(4e-3, "agrees"), (2e-4, "agrees"), (0.01, "differs"), (1e-4, "differs")]
)
def test_a_p_value_agrees_within_half_a_sigma(p_value, verdict):
    study = measured("epta_dr2", public_releases()["epta_dr2"].pulsars, p_value=p_value, log10_A=[-14] * 3)
    rows = csv.DictReader(io.StringIO(published_table({"free": study})[".csv"]))
    assert [row["verdict"] for row in rows if row["published"] == "0.001"] == [verdict]


def test_the_shipped_config_is_planned_before_any_download(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = located(settings(PUBLISHED))
    (figure, table) = targets(config)["all"]
    assert (
        {need.study for need in table.needs}
        == {need.study for need in figure.needs}
        <= {*Plan(config).studies}
    )
    assert config["datasets"]["ppta_dr3"]["inputs"] == ["results/published/downloads/ppta_dr3"]
    with pytest.raises(InputError, match="'ppta_dr4' is unknown; did you mean ppta_dr3"):
        located(settings(PUBLISHED, "datasets: {ppta_dr3: {release: ppta_dr4}}"))


def test_a_copy_is_known_by_its_content(releases):
    datasets = located(settings(PUBLISHED, f"release_copies: {releases}"))["datasets"]
    assert datasets["ng15"]["inputs"] == [str(releases / "ng15_array")]
    assert not any(recipe.get("download") for recipe in datasets.values())


@pytest.mark.slow
def test_a_release_is_downloaded_measured_and_resumed(releases, tmp_path):
    for file in public_releases()["epta_dr2"].files:
        served = tmp_path / "mirror" / file.repository / file.commit / file.origin_path
        served.parent.mkdir(parents=True, exist_ok=True)
        served.symlink_to(releases / "epta_dr2" / file.path)
    hidden = served.rename(tmp_path / "hidden")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "mirror")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        environment = os.environ | {"PTASELECT_MIRROR": f"http://127.0.0.1:{server.server_port}"}
        assert file.path in run(tmp_path, config=SMALL, env=environment, fails=True)
        assert len(list((tmp_path / RESULTS).glob("downloads/epta_dr2/*.feather"))) == 24
        hidden.rename(served)
        assert jobs(run(tmp_path, config=SMALL, env=environment))["download"] == 1
        server.shutdown()
    with (tmp_path / RESULTS / "published.csv").open() as table:
        row = next(csv.DictReader(table))
    assert (row["pulsars"], len(row["absent"].split()), row["published"]) == ("3", 22, "4.094")
    shutil.rmtree(tmp_path / RESULTS / "downloads")
    assert not jobs(run(tmp_path, "--dry-run", config=SMALL))


def test_a_study_of_par_files_is_never_reused_with_other_clocks(tempo2, tmp_path):
    config = f"""
    datasets: {{own: {{inputs: [{small_release(tmp_path / "data")}]}}}}
    studies: {{own: {{dataset: own, statistic: measured, sizes: [2]}}}}
    """

    def step():
        return Plan(settings(config)).studies["own"].needs["pulsars"]

    before = step()
    assert before.own["recipe"]["timing"] == "auto"
    assert step().key == before.key
    write_clocks(tmp_path / "clock")
    assert step().key != before.key
