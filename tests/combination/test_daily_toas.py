"""Transit telescopes, whose TOAs coincide just as well when shifted by sidereal days."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from commands import HEADER, refusal, run

import ptaselect
from ptaselect.model.pulsar import Pulsar
from ptaselect.readers.combination.merging import load_combined
from ptaselect.readers.options import ReadOptions

DAYS = np.arange(1000)


def daily(days, delays=0.0):
    toas = 58400 * 86400 + 86164.09 * days + delays
    ones = np.ones(len(days))
    return Pulsar("A", np.array([1.0, 0, 0]), toas, 1e-12 * ones, 600 * ones, np.vander(days / 1e3, 3))


def n_combined(old, new):
    with warnings.catch_warnings(action="ignore", category=ptaselect.InputWarning):
        (loaded,) = load_combined([("old", old), ("new", new)], ReadOptions(combine=True))
    return loaded.pulsar.n_toas


def some(share, seed=0):
    return DAYS[np.random.default_rng(seed).random(len(DAYS)) < share]


@pytest.mark.parametrize("share", [1, 0.95, 0.6])
@pytest.mark.parametrize("delay", [0, 5, 400], ids=["identical", "another form", "reduced again"])
def test_a_later_release_that_lacks_one_toa_holds_the_rest(share, delay):
    days = some(share)
    assert n_combined(daily(days[days < 750], delay), daily(np.delete(days, 100))) == len(days) - 1


def test_releases_that_each_cut_their_own_toas_hold_the_rest_once():
    old, new = some(0.9, 1), some(0.9, 2)
    assert n_combined(daily(old, 3), daily(new)) == len({*old, *new})


@pytest.mark.parametrize("share", [0.95, 0.5])
def test_two_telescopes_keep_their_toas(share):
    ours, theirs = some(share, 1), some(share, 2)
    assert n_combined(daily(ours, 900), daily(theirs)) == len(ours) + len(theirs)


def test_a_few_identical_toas_among_independent_ones_count_once():
    ours, theirs = daily(some(0.8, 1)[:-50], 900), daily(some(0.8, 2))
    ours = replace(ours, toas=np.append(ours.toas[:-5], theirs.toas[-5:]))
    assert n_combined(ours, theirs) == ours.n_toas + theirs.n_toas - 5


@pytest.fixture
def budgeted(tmp_path):
    for name, rms in (("epta_dr2", 0.1), ("ppta", 0.3)):
        (tmp_path / f"{name}.csv").write_text(HEADER + f"A,0,0,{rms},10,60\nB,20,0,{rms},10,60\n")

    def arguments(release, *more):
        (tmp_path / "costs.csv").write_text(f"name,release,cost\nA,,1\nB,,1\nA,{release},10\n")
        inputs = [tmp_path / "epta_dr2.csv", *(more and (tmp_path / "ppta.csv", "--combine", *more))]
        return "rank", *inputs, "--budget", 20, "--costs", tmp_path / "costs.csv"

    return arguments


@pytest.mark.parametrize("release", ["epta_dr2", "EPTA_DR2", "EPTA DR2"])
def test_a_cost_finds_its_release_in_any_case(budgeted, release):
    assert "Cost: 13." in run(*budgeted(release, "--by", "data-set")).output


def test_a_cost_of_no_release_is_refused(budgeted):
    assert "'EPTA'; use one of epta_dr2, ppta" in refusal(*budgeted("EPTA", "--by", "pulsar"))
    assert "add --combine" in refusal(*budgeted("epta_dr2"))
    assert "Cost: 2." in run(*budgeted("ppta", "--exclude", "A:ppta,B:ppta")).output
