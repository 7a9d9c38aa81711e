import csv
import io
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ttest_rel
from studies import COUNT, made_up

from ptaselect.paper.summaries.gain import gain_table, verdict
from ptaselect.paper.summaries.overview import overview_table
from ptaselect.paper.summaries.selections import selections_table

pytestmark = pytest.mark.filterwarnings("error")


def rows_of(table):
    return list(csv.DictReader(io.StringIO(table[".csv"])))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(2, 30), st.floats(-2, 2), st.integers(0, 1000))
def test_the_gain_verdict_is_a_paired_t_test(count, shift, seed):
    ours, other = np.random.default_rng(seed).normal([[shift], [0]], 1, (2, count))
    test = ttest_rel(ours, other)
    assert verdict(ours - other) == (
        "tie" if test.pvalue > 0.05 else "gain" if test.statistic > 0 else "loss"
    )


def test_what_the_realizations_share_drops_out_of_the_paired_error():
    study = made_up(statistic="bayes_factor", methods=["evidence-curn", "rms"], sizes=[4], realizations=3)
    shared = np.array([[0.0], [50], [-80]])
    study.evaluations["rms"]["ln_bf_curn"] = shared
    study.evaluations["evidence-curn"]["ln_bf_curn"] = shared + np.array([[9], [10], [11]])
    (row,) = rows_of(gain_table({"mine": study}))
    assert (float(row["difference"]), float(row["standard_error"])) == pytest.approx((10, 3**-0.5), rel=1e-4)
    assert row["verdict"] == "gain"
    study.rankings["rms"] = study.rankings["evidence-curn"]
    assert rows_of(gain_table({"mine": study}))[0]["verdict"] == "tie"
    assert verdict(np.array([5.0])) == "undecided"


def two_selections(names=None):
    first, second = made_up(names, methods=["cgw"]), made_up(names, methods=["snr-b"])
    first.rankings["cgw"]["order"], second.rankings["snr-b"]["order"] = (
        np.array([[2, 0]]),
        np.array([[3, 2, 1]]),
    )
    return selections_table(first, second)


def test_table_1_marks_the_pulsars_of_every_method():
    table = two_selections()
    assert table[".csv"].split() == [
        "pulsar,cgw,snr-b,all_methods",
        *("J1000-2000,1,0,0", "J1007-2001,0,1,0", "J1014-2002,1,1,1", "J1021-2003,0,1,0"),
    ]
    assert r"\textbf{J1014$-$2002} & \textbf{J1014$-$2002} \\" in table[".tex"]
    assert table[".tex"].count("textbf") == 2


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_table_1_compiles_whatever_the_names(tmp_path):
    tex = two_selections(["[a_b", "50% & #1", r"\x{$^~", "*<é>", *map(str, range(COUNT - 4))])[".tex"]
    (tmp_path / "t.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{tex}\end{{document}}")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, input="", capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout


def test_a_summary_names_the_pulsars_of_each_size():
    study = made_up(statistic="bayes_factor", sizes=[2, 5], methods=["snr-b"])
    rows = {(r["method"], r["size"], r["quantity"]): r for r in rows_of(overview_table(study))}
    row = rows["snr-b", "2", "ln_bf_curn"]
    assert set(row["pulsars"].split()) == set(study.pulsars["name"][study.rankings["snr-b"]["order"][0, :2]])
    assert float(row["mean"]) == pytest.approx(study.evaluations["snr-b"]["ln_bf_curn"][0, 0], rel=1e-4)
    assert row["sd"] == ""
    assert ("all", str(COUNT), "ln_bf_systematics") in rows


@pytest.mark.parametrize(
    ("statistic", "column", "expected"),
    [
        ("none", "quantity", "fraction"),
        ("cgw_coverage", "size", "26"),
        ("cgw_shares", "cumulative_share", "1"),
    ],
)
def test_every_statistic_has_a_summary(statistic, column, expected):
    assert rows_of(overview_table(made_up(statistic=statistic)))[-1][column] == expected
