import pytest
from studies import settings

from ptaselect.readers.bundled import project_root
from ptaselect.study.plan import Plan
from ptaselect.study.resources import MOST_MINUTES, Extent, memory_mb, runtime_minutes

EPTA = Extent(40, 20_000)


def steps(*overrides):
    return Plan(settings((project_root() / "config/paper.yaml").read_text(), *overrides)).steps.values()


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_step_asks_for_more_at_a_retry_and_no_less_for_more_work():
    for step in steps():
        for need in (memory_mb, runtime_minutes):
            usual = need(step.stage, step.parameters, 5, EPTA, 1)
            assert need(step.stage, step.parameters, 5, EPTA, 2) == 2 * usual
            assert need(step.stage, step.parameters, 50, EPTA, 1) >= usual
            assert need(step.stage, step.parameters, 5, Extent(100, 500_000), 1) > usual


def test_a_measured_study_asks_for_more_for_larger_subsets_and_releases():
    study = "studies: {real: {dataset: ipta, statistic: measured, methods: [rms], sizes: [5, 40]}}"
    by_label = {(step.stage, step.label): step.parameters for step in steps(study)}
    for need in (memory_mb, runtime_minutes):
        small, large, whole = (
            need("measurement", by_label["measurement", f"ipta.{label}"], 1, Extent(60, 500_000), 1)
            for label in ("rms.5", "rms.40", "all")
        )
        assert small < large < whole
        fit = by_label["fit", "ipta.all"]
        assert need("fit", fit, 1, EPTA, 1) < need("fit", fit, 1, Extent(60, 500_000), 1)


def test_a_peer_gets_more_time_but_never_above_a_day():
    native, peer = (
        next(step for step in steps(text) if step.label == "meertime.rms.bayes_factor")
        for text in ("likelihood: native", "likelihood: enterprise")
    )
    minutes = [runtime_minutes("evaluation", step.parameters, 20, EPTA, 1) for step in (native, peer)]
    assert minutes[0] < 120 < minutes[1] == MOST_MINUTES
