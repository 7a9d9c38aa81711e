"""The evidence method and budgets, against exhaustive search and the other methods."""

import subprocess
import sys
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from arrays import uneven_array, white_array
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from ptaselect.errors import InputError
from ptaselect.inference.forecast.expectation import TESTS, expected_log_ratio
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND as BACKGROUND
from ptaselect.ranking import evidence
from ptaselect.ranking.expected import AgainstCurn
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import METHODS, run
from ptaselect.ranking.search import _best_first
from ptaselect.readers.bundled import bundled_recipes
from ptaselect.readers.recipes import build

PAPER = [name for name, method in METHODS.items() if method.nested and name != "anisotropy"]


def equal_array(count, seed=0):
    """Only the positions differ, which gives the most local optima."""
    return white_array(count, seed, rms=(1e-7, 1e-7))


def worth(candidates, members, test="curn"):
    return expected_log_ratio(candidates.compressed.subset(members), BACKGROUND, test)


@cache
def enumerated(make, count, seed, test):
    candidates = Candidates(make(count, seed), n_frequencies=4)
    subsets = [subset for size in range(2, 6) for subset in combinations(range(count), size)]
    return candidates, {subset: worth(candidates, subset, test) for subset in subsets}


@pytest.fixture
def hasty(monkeypatch):
    """A short search, for what does not depend on its length."""
    monkeypatch.setattr(evidence, "EFFORT", 3e5)


SMALL = [
    (equal_array, 13, 0, "curn"),
    (equal_array, 13, 1, "curn"),
    (white_array, 13, 2, "curn"),
    (uneven_array, 11, 3, "curn"),
    (equal_array, 9, 4, "systematics"),
    (uneven_array, 8, 5, "systematics"),
]


@pytest.mark.parametrize("case", SMALL)
def test_a_size_is_within_one_per_cent_of_exhaustive_search(case):
    candidates, values = enumerated(*case)
    for size in (3, 5):
        order = run("evidence", candidates, Request(size=size, test=case[-1])).order
        assert len(order) == size
        assert values[tuple(sorted(order))] >= 0.99 * max(v for s, v in values.items() if len(s) == size)


@pytest.mark.parametrize("case", SMALL)
def test_a_budget_is_within_one_per_cent_of_exhaustive_search(case):
    candidates, values = enumerated(*case)
    costs = np.random.default_rng(case[2]).uniform(2, 7, len(candidates))
    budget = np.sort(costs)[:6].sum() - 0.1  # no six pulsars fit
    order = run("evidence", candidates, Request(test=case[-1], budget=budget, costs=tuple(costs))).order
    allowed = {subset: value for subset, value in values.items() if costs[list(subset)].sum() <= budget}
    assert allowed[tuple(sorted(order))] >= 0.99 * max(allowed.values())


def gain_over_the_paper(pulsars, size, test):
    candidates, request = Candidates(pulsars), Request(size=size, test=test)
    ours = worth(candidates, run("evidence", candidates, request).order, test)
    return ours / max(worth(candidates, run(name, candidates, request).order, test) for name in PAPER)


@pytest.mark.parametrize(
    ("name", "size", "test", "least"),
    [("galaxy", 25, "curn", 1.15), ("meertime", 15, "systematics", 1), ("epta_realistic", 10, "curn", 1)],
)
def test_no_method_of_the_paper_does_better(name, size, test, least, hasty):
    assert gain_over_the_paper(build(bundled_recipes()[name]), size, test) >= least - 1e-8


@pytest.mark.filterwarnings("ignore::ptaselect.errors.InputWarning")
@pytest.mark.slow
def test_no_method_of_the_paper_does_better_on_real_data(releases, hasty):
    pulsars = build({"inputs": [str(releases / "epta_dr2")], "dm_convention": "temponest"})
    assert gain_over_the_paper(pulsars, 10, "systematics") >= 1 - 1e-8


@pytest.mark.parametrize("make", [white_array, uneven_array])
def test_updates_follow_any_sequence_of_subsets(make):
    candidates, rng = Candidates(make(10)), np.random.default_rng(0)
    objective, members = AgainstCurn(candidates.modes(BACKGROUND)), [0, 1, 2, 3, 4]
    for _ in range(6):
        leaving, entering = rng.choice(members), rng.choice(np.setdiff1d(range(10), members))
        staying = [member for member in members if member != leaving]
        assert objective.without_each(members)[members.index(leaving)] == pytest.approx(
            worth(candidates, staying)
        )
        swapped = objective.with_each(members, leaving)[entering]
        members = [entering, *staying]
        assert swapped == pytest.approx(worth(candidates, members))
        assert objective.value(members) == pytest.approx(swapped)


def test_values_follow_leaps_between_distant_subsets():
    candidates = Candidates(uneven_array(12), n_frequencies=4)
    objective = AgainstCurn(candidates.modes(BACKGROUND))
    for members in ([0, 1, 2, 3, 4], [9, 8], [0, 1, 2, 9, 8], [5, 6, 7], [10, 11], [7, 5, 6, 0], [3, 2, 1]):
        assert objective.value(members) == pytest.approx(worth(candidates, members))


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=1))
def test_starts_come_in_order_of_value_and_only_contenders_are_valued(values_and_slack):
    values, slack = np.transpose(values_and_slack)
    valued, subsets = [], [[index] for index in range(len(values))]
    ranked = _best_first(
        subsets, lambda s: valued.append(s[0]) or values[s[0]], lambda s: (values + slack)[s[0]]
    )
    first = next(ranked)
    assert min((values + slack)[valued]) >= values.max()
    assert [first, *ranked] == sorted(subsets, key=lambda s: -values[s[0]])


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("size", [None, 6])
def test_scores_are_exact_and_the_order_is_greedy(test, size, hasty):
    candidates = Candidates(uneven_array(9), n_frequencies=6)
    ranking = run(f"evidence-{test}", candidates, Request(size=size, start=(8, 2), test="ignored"))
    order = list(ranking.order)
    assert order[:2] == [8, 2] and len(set(order)) == (size or 9)
    exact = np.array([worth(candidates, order[:count], test) for count in range(1, len(order) + 1)])
    assert ranking.score == pytest.approx(exact, abs=1e-8)
    assert ranking.fraction == pytest.approx(exact / worth(candidates, range(9), test), abs=1e-8)
    for count in range(2, len(order)):
        assert exact[count] >= 0.99 * max(worth(candidates, [*order[:count], c], test) for c in order[count:])


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("size", [None, 7])
def test_neither_the_frame_nor_the_order_of_the_input_matters(test, size, hasty):
    pulsars, rotation = equal_array(20), Rotation.random(rng=0)
    turned = [replace(pulsar, position=rotation.apply(pulsar.position)) for pulsar in reversed(pulsars)]
    first, second = (run("evidence", Candidates(p), Request(size=size, test=test)) for p in (pulsars, turned))
    assert list(first.order) == list(19 - second.order)


def test_the_seed_breaks_ties():
    twins = [replace(pulsar, position=np.array([0, 0, 1.0])) for pulsar in equal_array(6)]
    candidates = Candidates(twins)
    for seed in (0, 1):
        by_lot = list(np.argsort(-candidates.lots(seed)))
        assert list(run("evidence", candidates, Request(seed=seed)).order) == by_lot
        assert list(run("evidence", candidates, Request(seed=seed, size=3)).order) == by_lot[:3]


def test_a_target_stops_the_growth(monkeypatch):
    candidates = Candidates(white_array(60))
    full = run("evidence", candidates, Request())
    monkeypatch.setattr(evidence, "MAX_ENTRIES", 28 * 25**2)
    part = run("evidence", candidates, Request(target=0.2))
    assert list(part.order) == list(full.order[: full.needed_for(0.2)])
    for request in (Request(), Request(target=0.9), Request(size=26), Request(budget=26 * 60)):
        with pytest.raises(InputError, match="at most 25 of these"):
            run("evidence", candidates, request)


@settings(max_examples=25)
@given(st.data(), st.integers(1, 6), st.sampled_from(TESTS), st.sampled_from([white_array, uneven_array]))
def test_any_request_is_met_and_no_other_method_does_better(data, count, test, make):
    candidates = Candidates(make(count), n_frequencies=3)
    costs = np.array(data.draw(st.lists(st.integers(0, 4), min_size=count, max_size=count)), float)
    start = tuple(data.draw(st.lists(st.integers(0, count - 1), unique=True, max_size=2)))
    size = data.draw(st.none() | st.integers(max(len(start), 1), 7))
    budget = costs[list(start)].sum() + data.draw(st.integers(4, 9))
    request = Request(size=size, start=start, test=test, budget=budget, costs=tuple(costs))
    ours, theirs = (run(method, candidates, request).order for method in ("evidence", "snr-b"))
    for order in (ours, theirs):
        assert tuple(order[: len(start)]) == start and len(set(order)) == len(order) <= (size or count)
        assert costs[order].sum() <= budget
    assert worth(candidates, ours, test) >= worth(candidates, theirs, test) - 1e-8


@pytest.mark.parametrize("method", ["snr-b", "rms", "anisotropy"])
def test_other_methods_keep_the_longest_start_that_the_toas_allow(method):
    candidates = Candidates(uneven_array(8), n_frequencies=4)
    order = run(method, candidates, Request(size=8)).order
    budget = sum(candidates.pulsars[index].n_toas for index in order[:4])
    assert list(run(method, candidates, Request(budget=budget)).order) == list(order[:4])
    assert list(run(method, candidates, Request(budget=budget - 1)).order) == list(order[:3])


def test_rounding_does_not_break_a_budget():
    request = Request(budget=0.3, costs=(0.1, 0.2, 9))
    assert sorted(run("evidence", Candidates(white_array(3)), request).order) == [0, 1]


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (Request(budget=5, costs=(1, 1)), "2 costs for 3 pulsars"),
        (Request(budget=5, costs=(1, -1, 1)), "P1 costs -1"),
        (Request(budget=5, costs=(1, 1, np.nan)), "P2 costs nan"),
        (Request(budget=np.nan), "the budget is nan"),
        (Request(budget=59), "the cheapest pulsar costs 60"),
        (Request(budget=100, start=(0, 1)), "the starting pulsars cost 120"),
    ],
)
@pytest.mark.parametrize("method", ["evidence", "rms"])
def test_a_bad_budget_is_refused(method, request_, message):
    with pytest.raises(InputError, match=message):
        run(method, Candidates(white_array(3)), request_)


def test_an_order_that_starts_over_the_budget_is_refused():
    pulsars = white_array(3)
    costs = tuple(1e-6 / pulsar.rms for pulsar in pulsars)
    with pytest.raises(InputError, match="first pulsar of rms is over the budget"):
        run("rms", Candidates(pulsars), Request(budget=min(costs), costs=costs))


def test_the_registry_imports_nothing_heavy():
    # SciPy itself is light, and loads its parts on first use.
    heavy = {"scipy.linalg", "scipy.special", "scipy.optimize", "scipy.stats", "numba", "matplotlib"}
    code = f"import sys, ptaselect.ranking.registry; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
