from itertools import combinations

import pytest
from commands import array_of, ranked, refusal, run

import ptaselect

COSTS = dict(zip("ABCDEF", (9, 4, 2.5, 1, 3, 0), strict=True))


@pytest.fixture
def array(tmp_path):
    path = array_of(tmp_path / "array.csv", COSTS)
    lines = zip(path.read_text().splitlines(), ["Hours", *COSTS.values()], strict=True)
    path.write_text("".join(f"{line},{cost}\n" for line, cost in lines))
    return path


def test_a_budget_buys_the_best_affordable_subset(array):
    pulsars = ptaselect.load(array)
    subsets = [s for n in range(2, 6) for s in combinations(COSTS, n) if sum(map(COSTS.get, s)) <= 8]
    best = max(subsets, key=lambda subset: ptaselect.forecast(pulsars, subset).ln_ratio_curn)
    chosen = ranked(array, "--budget", 8, "--cost-column", "hours")
    assert {p["name"]: p["cost"] for p in chosen} == {name: COSTS[name] for name in best}


@pytest.mark.parametrize("method", ["evidence", "snr-b", "cgw", "anisotropy"])
def test_a_budget_counts_toas_by_default(array, method):
    chosen = ranked(array, "--method", method, "--budget", 200)
    assert len(chosen) == 3 and all(p["cost"] == p["n_toas"] for p in chosen)


def test_a_separate_table_gives_the_same_costs_whatever_is_excluded(array, tmp_path):
    costs = tmp_path / "costs.csv"
    rows = [f"{name};{cost}".replace(".", ",") for name, cost in reversed(COSTS.items()) if name != "B"]
    costs.write_text("\r\n".join(["Pulsar;Cost", "J0000+0000;7", *rows]), encoding="utf-16")
    options = (array, "--budget", 8, "--exclude", "B")
    assert ranked(*options, "--costs", costs) == ranked(*options, "--cost-column", "hours")
    assert "no cost for B;" in refusal("rank", array, "--budget", 8, "--costs", costs)


@pytest.mark.filterwarnings("ignore:.*far from those that the names spell")
def test_costs_are_matched_by_b_or_j_name(tmp_path):
    array, costs = array_of(tmp_path / "array.csv", ["J1857+0943", "J1909-3744"]), tmp_path / "costs.txt"
    costs.write_text("name days\nB1855+09 2\n1909-3744 3\n")
    result = ptaselect.rank(array, budget=5, costs=costs, cost_column="days")
    assert {p.name: p.cost for p in result.pulsars} == {"J1857+0943": 2, "J1909-3744": 3}
    for text, message in [("B1855+09,2\nJ1857+0943,3", "another cost"), ("B1855+09,-2", "zero or more")]:
        costs.write_text(f"name,cost\n{text}\n")
        assert message in refusal("rank", array, "--budget", 5, "--costs", costs)


def test_a_bundled_array_has_its_tables_columns():
    options = ("--method", "rms", "--budget", 1e9, "--cost-column", "release_toas")
    assert "Cost: 210,148." in run("rank", "ipta", *options).stderr
    assert "--costs" in refusal("rank", "uniform", *options)
