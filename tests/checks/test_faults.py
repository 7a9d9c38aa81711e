"""Each kind of fault is named, and mended as if the files had never held it."""

from dataclasses import replace

import numpy as np
import pytest
from faults import PERIOD, SKY, array_of, observed, red, rows_of
from hypothesis import given, settings
from hypothesis import strategies as st
from release_files import tim_text, toa_lines, write_pair

import ptaselect
from ptaselect.model.pulsar import Wideband
from ptaselect.model.units import DAY, YEAR

pytestmark = pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")
with_and_without_values = pytest.mark.parametrize("stated", [True, False])


def kinds(array):
    return [(problem.kind, problem.backend, problem.action) for problem in array.problems]


def assert_lacks(array, source, rows):
    (ours,), (clean,) = array.pulsars, array_of(rows_of(source, np.delete(np.arange(360), rows))).pulsars
    assert np.array_equal(ours.toas, clean.toas) and np.array_equal(ours.residuals, clean.residuals)
    assert np.array_equal(ours.white_variance, clean.white_variance) and ours.processes == clean.processes


@with_and_without_values
def test_sound_data_have_no_problems(stated):
    array = array_of(*(observed(name, stated=stated) for name in SKY))
    assert array.problems == () and [pulsar.n_toas for pulsar in array.pulsars] == [360] * 4


@settings(max_examples=15)
@given(st.integers(0, 359), st.floats(1.2, 3), st.sampled_from([-1, 1]), st.booleans())
def test_an_outlier_of_any_size_is_named_and_left_out(row, decades, sign, stated):
    source = observed(stated=stated)
    source.residuals[row] += sign * 1e-6 * 10**decades
    array = array_of(source)
    assert kinds(array) == [("outlier", source.backend_flags[row], "TOAs left out")]
    assert array.problems[0].mjd == pytest.approx([source.toas[row] / DAY], abs=1e-6)
    assert_lacks(array, source, [row])


@with_and_without_values
def test_an_epoch_goes_whole(stated):
    source = observed(stated=stated)
    source.residuals[150:153] += 9e-6
    array = array_of(source)
    assert kinds(array) == [("epoch", "A", "TOAs left out")]
    assert_lacks(array, source, [150, 151, 152])


@with_and_without_values
@pytest.mark.parametrize(("turns", "words"), [(1, "a whole turn"), (-0.5, "half a turn")])
def test_a_third_of_a_backend_may_have_lost_a_turn(stated, turns, words):
    source = observed(stated=stated)
    rows = np.flatnonzero(source.backend_flags == "B")[::3]
    source.residuals[rows] += turns * PERIOD
    array = array_of(source)
    assert kinds(array) == [("turn", "B", "TOAs left out")] and words in array.problems[0].message
    assert_lacks(array, source, rows)


@pytest.mark.parametrize("efac", [0.3, 3, 20])
def test_a_backend_with_a_wrong_efac_is_refitted_and_keeps_its_toas(efac):
    source = observed(visits=200, ecorr=1e-8)
    source.toaerrs = np.where(source.backend_flags == "B", 1e-6 / efac, 1e-6)
    array = array_of(source)
    assert kinds(array) == [("backend", "B", "backend refitted")]
    errors, is_b = np.sqrt(array.pulsars[0].white_variance), source.backend_flags == "B"
    assert errors[is_b] == pytest.approx(1e-6, rel=3 / np.sqrt(2 * 100))  # 150 TOAs, less 50 epochs
    assert errors[~is_b] == pytest.approx(1e-6, rel=1e-12)


def test_a_missing_ecorr_is_fitted_for_its_backend_alone():
    source = observed(visits=200, ecorr=2e-6)
    del source.noisedict[f"{source.name}_B_log10_ecorr"]
    array = array_of(source)
    assert kinds(array) == [("backend", "B", "backend refitted")] and "ECORR" in array.problems[0].message
    ecorr, is_b = array.pulsars[0].ecorr, source.backend_flags == "B"
    shared = np.sqrt(ecorr.delays(ecorr.variance))
    assert shared[is_b] == pytest.approx(2e-6, rel=3 / np.sqrt(2 * 50))
    assert shared[~is_b] == pytest.approx(2e-6, rel=1e-12)


def test_repeated_toas_count_once():
    source = observed()
    array = array_of(rows_of(source, np.r_[:360, 0, 1, 1]))
    assert kinds(array) == [("duplicate", "A", "TOAs left out")] and len(array.problems[0].mjd) == 3
    assert_lacks(array, source, [])


def test_repeated_toas_count_once_without_residuals(tmp_path):
    write_pair(tmp_path, tim=tim_text(toa_lines(), toa_lines()[:2]))
    assert "repeated" in ptaselect.Array(tmp_path).problems[0].message
    assert [ptaselect.load(tmp_path, bad_data=choice)[0].n_toas for choice in ("mend", "keep")] == [40, 42]


def test_toas_that_two_releases_share_are_named():
    source = observed()
    array = ptaselect.Array(
        {"old": rows_of(source, np.r_[:240]), "new": rows_of(source, np.r_[120:360])}, combine=True
    )
    (problem,) = array.problems
    assert (problem.subject, problem.kind, len(problem.mjd)) == ("J0120+1000:old", "duplicate", 120)


def test_a_data_set_is_mended_within_its_combination():
    early, late = rows_of(observed(), np.r_[:180]), rows_of(observed(), np.r_[180:360])
    late.residuals[30] += 1e-4
    array = ptaselect.Array({"early": early, "late": late}, combine=True)
    assert [(each.subject, each.kind) for each in array.problems] == [("J0120+1000:late", "outlier")]
    assert array.pulsars[0].n_toas == 359


@with_and_without_values
@pytest.mark.parametrize(
    ("factor", "unit"), [(1e3, "milliseconds"), (1e6, "microseconds"), (1e9, "nanoseconds")]
)
def test_residuals_in_another_unit_are_refused_by_its_name(stated, factor, unit):
    source = observed(stated=stated)
    source.residuals *= factor
    with pytest.raises(ptaselect.InputError, match=f"not {unit}"):
        ptaselect.fit([source])
    assert ptaselect.inspect([source])[0].problems[0].kind == "unit"


@with_and_without_values
def test_a_pulsar_that_has_lost_phase_is_left_out(stated):
    lost = observed(stated=stated)
    lost.toaerrs *= 8
    lost.residuals = np.random.default_rng(0).uniform(-PERIOD / 2, PERIOD / 2, 360)
    array = array_of(lost, observed("J0720+4000"))
    assert kinds(array) == [("white-noise", None, "pulsar left out")] and array.names == ["J0720+4000"]
    assert len(array.inspect()) == 2
    with pytest.raises(ptaselect.InputError, match="lost phase"):
        array.forecast(["J0120+1000"])


def test_a_backend_that_has_lost_phase_is_left_out():
    source = observed(stated=False)
    rows = np.flatnonzero(source.backend_flags == "B")
    source.residuals[rows] = np.random.default_rng(0).uniform(-PERIOD / 2, PERIOD / 2, len(rows))
    array = array_of(source)
    assert kinds(array) == [("white-noise", "B", "TOAs left out")]
    assert_lacks(array, source, rows)


def test_a_line_in_the_spectrum_is_named_and_kept():
    source = observed()
    source.residuals += 2e-6 * np.sin(2 * np.pi * 17 * source.toas / np.ptp(source.toas))
    (problem,) = array_of(source).problems
    assert (problem.kind, problem.action) == ("spectrum", "kept")
    assert f"{17e9 / np.ptp(source.toas):.1f} nHz" in problem.message


def test_red_noise_that_is_not_stated_makes_no_outliers():
    source = observed()
    source.residuals += red(source.toas, np.random.default_rng(1), -12, 5, 13 * YEAR)
    assert array_of(source).problems == ()


@pytest.mark.parametrize("kind", ["ephemeris", "clock"])
def test_mixed_references_are_named_within_one_release(kind):
    pulsars = array_of(*map(observed, SKY)).pulsars
    pulsars = [replace(p, references={kind: "other" if p is pulsars[1] else "usual"}) for p in pulsars]
    (problem,) = array_of(*pulsars).problems
    assert problem.kind == kind and "other in J0720+4000)" in problem.message
    assert array_of(*pulsars, exclude="J0720+4000").problems == ()


@settings(max_examples=40)
@given(
    st.integers(6, 30), st.integers(1, 9), st.booleans(), st.booleans(), st.floats(0, 4), st.integers(0, 99)
)
def test_scanty_data_lose_only_the_toas_that_are_named(count, n_backends, stated, wideband, decades, seed):
    rng = np.random.default_rng(seed)
    source = rows_of(observed(stated=stated), np.sort(rng.choice(360, count, replace=False)))
    (pulsar,) = array_of(source, bad_data="keep").pulsars
    names = rng.integers(n_backends, size=count).astype(str)
    residuals = pulsar.residuals + 1e-6 * 10**decades * (rng.random(count) < 0.2)
    pulsar = replace(pulsar, residuals=residuals, backends=names, bare_backends=None if stated else names)
    if wideband:  # with a DM for each TOA, which only its DM measurement tells from a delay
        design = np.hstack([pulsar.design, np.eye(count)])
        measured = Wideband(
            np.arange(count),
            np.full(count, 1e-12),
            design * (np.arange(count + 4) > 3),
            1e-6 * rng.normal(size=count),
        )
        pulsar = replace(pulsar, design=design, wideband=measured)
    array = array_of(pulsar)
    named = {mjd for each in array.problems for mjd in each.mjd or ()}
    assert set((np.setdiff1d(pulsar.toas, array.pulsars[0].toas) / DAY).round(6)) <= named
    assert np.isfinite(array.pulsars[0].white_variance).all()
