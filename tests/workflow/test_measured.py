"""The study of real residuals, against `ptaselect measure`."""

import csv
import json
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from runs import RESULTS, STUDY, jobs, run
from studies import settings
from timed import clean_array, written_release

import ptaselect
from ptaselect.errors import InputError
from ptaselect.paper.summaries.measured import measured_subsets
from ptaselect.study.plan import Plan
from ptaselect.study.preflight import check_studies

pytestmark = pytest.mark.filterwarnings("ignore:.*cannot be right")  # the files state no background

PULSARS = clean_array(4, spread=0.5)
STUDIED = {
    "dataset": "real",
    "statistic": "measured",
    "methods": ["evidence"],
    "sizes": [2, 4],
    "realizations": 1,
    "random_subsets": 2,
    "fit": {"gamma": 3.5},
}
OPTIONS = {"along": "evidence", "random_subsets": 2, "gamma": 3.5, "harmonics": 3, "seed": 2022}
#: Not in the order of their names, which is that of a fit.
FILES = [f"data/P{index}.feather" for index in (2, 0, 3, 1)]


def config(dataset=(), **study):
    datasets = {"real": {"inputs": FILES, **dict(dataset)}}
    return json.dumps({"datasets": datasets, "studies": {"small": STUDIED | study}})


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("measured")
    written_release(folder / "data", PULSARS)
    output = run(folder, "--cores", "1", config=config())
    (fit,) = (folder / RESULTS).glob("fits/*/*.h5")
    return SimpleNamespace(folder=folder, output=output, fit=fit, study=ptaselect.read_study(folder / STUDY))


def assert_same(study, direct):
    wanted = [subset for subset in direct.curve if subset.size in study.sizes] + list(direct.random)
    found = measured_subsets(study, "evidence") + measured_subsets(study, "random_subsets")
    assert len(found) == 4
    for ours, theirs in zip(found, map(vars, wanted), strict=True):
        assert sorted(ours["names"]) == sorted(theirs["names"])
        figures = theirs.keys() - {"names"}
        assert {key: ours[key] for key in figures} == pytest.approx({key: theirs[key] for key in figures})
    whole, losses = study.evaluations["all"], {pulsar.name: pulsar.loss for pulsar in direct.pulsars}
    for key in ("ln_bayes_curn", "snr"):
        assert whole[key].item() == pytest.approx(getattr(direct, key))
        assert whole[f"loss_{key}"][0] == pytest.approx([losses[name][key] for name in study.pulsars["name"]])
    assert whole["pairs_correlation"][0] == pytest.approx(direct.correlations["correlation"])
    assert whole["log10_A"][0] == pytest.approx(list(vars(direct.log10_amplitude).values()))


@pytest.mark.slow
def test_the_numbers_are_those_of_the_command(made):
    assert_same(made.study, ptaselect.measure(made.folder / "data", **OPTIONS))


@pytest.mark.slow
def test_so_they_are_at_the_stated_noise(made, tmp_path):
    shutil.copytree(made.folder / "data", tmp_path / "data")
    assert "fit" not in jobs(run(tmp_path, STUDY, "--cores", "1", config=config({"red_noise": "intrinsic"})))
    direct = ptaselect.measure(tmp_path / "data", red_noise="intrinsic", **OPTIONS)
    assert_same(ptaselect.read_study(tmp_path / STUDY), direct)


def test_its_fit_serves_the_commands_and_the_user_is_told_of_it(made):
    data = made.folder / "data"
    ranked = ptaselect.rank(data, fit=made.fit)
    assert ranked.names == list(made.study.pulsars["name"][made.study.rankings["evidence"]["order"][0]])
    assert ptaselect.rank(data, size=2, posterior=made.fit, draws=2, harmonics=3).draws == 2
    assert made.output.count("small: Red noise: fit, as there are residuals") == 1
    assert f"--posterior, is {made.fit.relative_to(made.folder)}" in made.output


def test_it_has_a_figure_and_a_summary(made):
    assert (made.folder / RESULTS / "figures/study_small.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader((made.folder / RESULTS / "summaries/small.csv").read_text().splitlines()))
    assert [row["method"] for row in rows] == ["evidence"] * 2 + ["random_subsets"] * 2 + ["all"]
    assert (
        [len(row["pulsars"].split()) for row in rows] == [int(row["size"]) for row in rows] == [2, 4, 2, 3, 4]
    )
    observed = [float(row["ln_bayes_curn"]) for row in rows[:2]]
    np.testing.assert_allclose(observed, made.study.evaluations["evidence"]["ln_bayes_curn"][0], 1e-4)


def test_another_size_costs_one_job_even_without_snakemakes_records(made, tmp_path):
    shutil.copytree(made.folder, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".snakemake"))
    assert jobs(run(tmp_path, STUDY, "--dry-run", config=config(sizes=4))) == {"measure": 1, "aggregate": 1}


@pytest.mark.parametrize(
    ("override", "stages"),
    [
        ("background: {gamma: 4}", set()),
        ("ranking: {snr_integral: discrete}", {"order", "measurement"}),
        ("studies: {small: {fit: {gamma: null}}}", {"fit", "order", "measurement"}),
        ("datasets: {real: {exclude: [P0]}}", {"release", "fit", "order", "measurement"}),
    ],
)
def test_a_change_renames_the_steps_that_depend_on_it(made, monkeypatch, override, stages):
    monkeypatch.chdir(made.folder)
    before, after = (Plan(settings(config(), text)).steps.keys() for text in ("{}", override))
    assert {stage for stage, key in after - before if key.startswith("real.")} == stages


@pytest.mark.parametrize(
    ("dataset", "study", "message"),
    [
        ({}, {"sizes": [1, 2]}, "small.sizes: one pulsar has no pair"),
        ({}, {"sizes": 1}, "small.sizes: one pulsar has no pair"),
        ({}, {"sizes": None}, "small.sizes: missing"),
        ({}, {"sizes": 5}, "small.sizes: 5 is more than the 4 pulsars"),
        ({}, {"realizations": 2}, "small.realizations: it is for simulations"),
        ({}, {"fit": {"free": ["red"]}}, "small.fit.free: 'red' is not one of"),
        ({}, {"statistic": "true_ratio"}, "small.fit: it goes with `statistic: measured`"),
        ({"red_noise": False}, {}, "small.dataset: its `red_noise: false`"),
        (
            {"red_noise": "total"},
            {"fit": {"free": ["dm"]}},
            "small.fit.free: the dataset's `red_noise: total`",
        ),
        ({"inputs": FILES[:2]}, {"sizes": 2}, "small: no smaller subset"),
        ({"inputs": "ipta"}, {}, "small: table rows have no residuals"),
    ],
)
def test_a_fault_is_named_before_any_job(made, monkeypatch, dataset, study, message):
    monkeypatch.chdir(made.folder)
    with pytest.raises(InputError) as raised:
        given = settings(config(dataset, **study))
        check_studies(given | {"studies": {"small": given["studies"]["small"]}})
    assert f"config: studies.{message}" in str(raised.value)


@pytest.mark.slow
def test_its_sources_are_measured_and_ranked_for_without_fitting_again(made, tmp_path):
    shutil.copytree(made.folder, tmp_path, dirs_exist_ok=True, symlinks=True)
    table = tmp_path / "sources.csv"
    table.write_text("name,ra,dec,frequency\nA,40,30,4e-9\nB,200,-50,2e-8\n")
    output = run(tmp_path, "--cores", "1", config=config(sources="sources.csv", methods=["evidence", "cgw"]))
    assert "fit" not in jobs(output)
    study, array = ptaselect.read_study(tmp_path / STUDY), ptaselect.Array(tmp_path / "data", fit=made.fit)
    direct = array.measure(sources=table).sources
    for key in ("two_fe", "p_value", "two_fe_curn", "strain"):
        assert study.sources[key] == pytest.approx(
            [getattr(source, key) for source in direct], rel=1e-6, abs=0
        )
    order = study.pulsars["name"][study.rankings["cgw"]["order"][0]]
    assert (
        order.tolist() == ptaselect.rank(tmp_path / "data", "cgw", sources=table, size=4).names
    )  # at the stated noise
    with (tmp_path / RESULTS / "summaries/small.sources.csv").open() as stream:
        assert [row["name"] for row in csv.DictReader(stream)] == ["A", "B"]


@pytest.mark.parametrize(
    ("study", "fault"),
    [({"sources": "absent.csv"}, "absent.csv"), ({"sources": "s.csv", "statistic": "none"}, "it goes with")],
)
def test_bad_sources_are_refused_before_any_job(study, fault):
    given = {key: value for key, value in (STUDIED | study).items() if key not in ("fit", "random_subsets")}
    with pytest.raises(InputError, match=rf"studies\.small\.sources: .*{fault}"):
        settings(json.dumps({"datasets": {"real": {"inputs": FILES}}, "studies": {"small": given}}))
