import csv
import io

import numpy as np
import pytest
from scipy.stats import binom
from studies import made_up, settings

from ptaselect.paper.catalog import PAPER
from ptaselect.paper.summaries.statistics import median_tail
from ptaselect.paper.verdicts.measures import bootstrap, read_rows
from ptaselect.paper.verdicts.rule import TOO_FEW, Measured, Quoted, verdict
from ptaselect.paper.verdicts.table import PAPER_VALUES, comparison_table, tally

pytestmark = pytest.mark.filterwarnings("error")


def studies_with(**changes):
    """Only those that the comparison's rule would be given."""
    studies = settings()["studies"]
    return {need.study: made_up(**studies[need.study] | changes) for need in PAPER[-1].needs}


def rows_of(studies):
    return {row["id"]: row for row in csv.DictReader(io.StringIO(comparison_table(studies)[".csv"]))}


@pytest.fixture(autouse=True)
def few_resamples(monkeypatch, request):
    if "bootstrap" not in request.node.name:
        monkeypatch.setattr("ptaselect.paper.verdicts.measures.RESAMPLES", 10)


@pytest.mark.parametrize(
    ("paper", "ours", "expected"),
    [
        (Quoted("22"), Measured(22), "agrees"),
        (Quoted("22"), Measured(23), "close"),
        (Quoted("22"), Measured(25), "differs"),
        (Quoted("0.9"), Measured(0.94), "agrees"),
        (Quoted("0.90"), Measured(0.94), "close"),
        # The paper's error is 8/√16 = 2, so the margin is 2 √(2² + 1.5²) + 0.5 = 5.5.
        (Quoted("20", 16, 8), Measured(25.4, 1.5, 16), "agrees"),
        (Quoted("20", 16, 8), Measured(25.6, 1.5, 16), "differs"),
        # One realization of the paper's scatters by our 10 √24, so the margin is 100.5.
        (Quoted("198", 1), Measured(298, 10, 24), "agrees"),
        (Quoted("198", 1), Measured(299, 10, 24), "differs"),
        (Quoted("20", 20, 6), Measured(90, 1, 3), TOO_FEW),
        (Quoted("5.88", 1000), Measured(5.88, 1, 20), TOO_FEW),
        (Quoted("5.88", 1000), Measured(9, 1, 20), "differs"),
        (Quoted(">0", 20), Measured(0.1, 1, 20), "agrees"),
        (Quoted(">0", 20), Measured(-2, 1, 20), "undecided"),
        (Quoted(">0", 20), Measured(-3, 1, 20), "differs"),
        (Quoted("<0.001", 1000), Measured(0.02, 0.004, 1000), "differs"),
        (Quoted("2", 20), Measured(2.1, 5.6, 20), "undecided"),
        (Quoted("0.0", 20), Measured(0.02, 0.02, 20), "agrees"),
        (Quoted("2.0", 20), Measured(np.inf, np.nan, 20), "undecided"),
    ],
)
def test_verdicts(paper, ours, expected):
    assert verdict(paper, ours) == expected


def test_the_bootstrap_gives_the_error_of_a_mean_and_keeps_pairs():
    values = np.random.default_rng(0).normal(10, 2, 400)
    assert bootstrap(np.mean, values).error == pytest.approx(values.std() / 20, rel=0.1)
    paired = bootstrap(lambda a, b: a.mean() / b.mean(), 3 * values[:100], values)
    assert (paired.value, paired.error, paired.realizations) == pytest.approx((3, 0, 100))


def test_a_bound_is_the_p_value_that_would_leave_the_tail_empty_one_time_in_twenty():
    tail = median_tail(np.array([5.0]), np.zeros(1000))
    assert tail.is_bound
    assert binom.pmf(0, 1000, tail.p_value) == pytest.approx(0.05)
    assert median_tail(np.array([0.0, 2, 9]), np.arange(4.0)).p_value == 0.5


def test_rows_hold_the_numbers_of_their_studies():
    studies = studies_with()
    rows = rows_of(studies)

    def last(study, method, quantity):
        return studies[study].evaluations[method][quantity][:, -1]

    median = {
        name: np.median(last("epta_realistic", name, "ln_ratio")) for name in ("snr-b", "random", "all")
    }
    galaxy = {name: last("galaxy", name, "ln_bf_curn").mean() for name in ("snr-b", "random")}
    curve = studies["galaxy"].evaluations["snr-b"]["ln_bf_curn"].mean(axis=0)
    expected = {
        "epta_realistic.snr_b.ratio_to_full": ("0.89", median["snr-b"] / median["all"]),
        "epta_realistic.snr_b.ratio_to_random": ("1.9", median["snr-b"] / median["random"]),
        "epta_simplified.curn.full": ("2.5", last("epta_simplified", "all", "ln_bf_curn").mean()),
        "galaxy.curn.snr_b_over_random": ("2.0", galaxy["snr-b"] / galaxy["random"]),
        "galaxy.curn.snr_b.slope": ("0.8", np.polyfit(studies["galaxy"].sizes, curve, 1)[0]),
        "ipta.cgw.mean_coverage": ("0.97", last("ipta_cgw", "cgw", "coverage").mean()),
    }
    # These two need the release's own pulsars.
    assert [name for name, row in rows.items() if not row["ours"]] == ["ipta.toas", "ipta.cgw.toa_share"]
    for name, (paper, ours) in expected.items():
        assert (rows[name]["paper"], float(rows[name]["ours"])) == (paper, pytest.approx(ours, rel=1e-4))
    assert list(rows["ipta.pulsars"]) == ["id", "description", "paper", "ours", "uncertainty", "verdict"]


def test_no_other_size_method_or_dataset_stands_in():
    rows = rows_of(studies_with(sizes=[2, 5], realizations=1))
    assert rows["galaxy.curn.snr_b"]["verdict"] == "not run (galaxy has no size 25)"
    assert rows["galaxy.curn.snr_b"]["ours"] == rows["galaxy.curn.snr_b.slope"]["ours"] == ""
    assert rows["ipta.cgw.pulsars"]["verdict"].startswith("not run")
    assert (rows["galaxy.curn.full"]["uncertainty"], rows["galaxy.curn.full"]["verdict"]) == ("", TOO_FEW)
    rows = rows_of(studies_with(methods=["timespan"], baselines=[]))
    assert rows["galaxy.curn.snr_b"]["verdict"] == "not run (galaxy has no method snr-b)"
    assert all(row["verdict"].startswith("not run") for row in rows_of(studies_with(dataset="mine")).values())


def test_values_orders_and_inputs_are_counted_apart():
    entries = read_rows(PAPER_VALUES)
    assert all((entry["kind"] == "order") == (entry["paper"][0] in "<>") for entry in entries)
    verdicts = dict.fromkeys((entry["id"] for entry in entries), "not run (no reason)")
    verdicts |= {"ipta.pulsars": "agrees", "ipta.cgw.coverage_over_95": "agrees", "ipta.cgw.pulsars": TOO_FEW}
    values, orders = tally(verdicts).values()
    assert (values["agrees"], values["undecided"], orders["agrees"], orders["undecided"]) == (0, 1, 1, 0)


def test_the_main_claims_lead_and_no_row_of_the_matched_toas_has_a_verdict():
    rows = rows_of(studies_with())
    assert list(rows).index("epta_realistic.snr_b.ratio_to_full") < 10
    matched = {
        row["verdict"] for name, row in rows.items() if name.startswith("epta_realistic") and "toa" in name
    }
    assert matched == {"input (not counted)"}
