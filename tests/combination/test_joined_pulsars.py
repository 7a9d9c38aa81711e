import logging
import warnings
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from arrays import YEAR, beyond_timing_model, dense_common, dense_noise, observed_array, uneven_array
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag
from timed import LOUD, with_residuals

import ptaselect
from ptaselect.inference.fit.projection import project
from ptaselect.model.compression import Basis
from ptaselect.model.data_sets import at_toas, joined
from ptaselect.model.noise import InverseNoise
from ptaselect.model.pulsar import NoiseProcess, array_span
from ptaselect.model.spectra import PowerLaw, fourier_basis
from ptaselect.ranking.data_sets import DataSets, Joining
from ptaselect.ranking.problem import Candidates
from ptaselect.readers.combination.shared_toas import shared

RED = NoiseProcess("red", PowerLaw(-14, 3), span=16 * YEAR)
STATED = {"red_noise": "intrinsic", "log10_amplitude": LOUD.log10_A, "gamma": LOUD.gamma, "combine": True}


def release(seed, names):
    """Other TOAs, white and DM noise for the same pulsars, whose red noise is on the same frequencies."""
    sky = observed_array(5)
    return [
        replace(p, name=sky[index].name, position=sky[index].position, processes=(RED, p.processes[1]))
        for p, index in zip(observed_array(len(names), seed), names, strict=True)
    ]


RELEASES = {"a": release(1, [0, 1, 2, 3]), "b": release(2, [0, 1, 4]), "c": release(3, [1, 2])}
SETS = {f"{p.name}:{name}": p for name, pulsars in RELEASES.items() for p in pulsars}


def dense_covariances(labels):
    """Under CURN and Hellings-Downs.

    Data sets of one pulsar share its red noise and all of the background.
    """
    sets, span = [SETS[label] for label in labels], array_span(list(SETS.values()))
    owner = np.repeat([p.name for p in sets], [p.n_toas for p in sets])
    same = owner[:, None] == owner
    own = block_diag(*(dense_noise(replace(p, processes=p.processes[1:])) for p in sets))
    curn = own + same * (
        dense_common(sets, "monopole", RED.spectrum, RED.span, 30)
        + dense_common(sets, "monopole", LOUD, span, 14)
    )
    with np.errstate(all="ignore"):
        apart = np.where(same, 0, dense_common(sets, "hd", LOUD, span, 14))
    g = beyond_timing_model(sets)
    return g, g.T @ curn @ g, g.T @ (curn + apart) @ g


def dense_value(labels):
    _, curn, hd = dense_covariances(labels)
    return (np.linalg.slogdet(curn)[1] - np.linalg.slogdet(hd)[1]) / 2


@pytest.fixture(autouse=True)
def quiet_dense_overlap():
    with np.errstate(all="ignore"):
        yield


def test_a_combined_forecast_is_the_dense_one():
    result = ptaselect.forecast(RELEASES, **STATED)
    assert result.ln_ratio_curn == pytest.approx(dense_value(SETS), rel=1e-5)
    assert [p.releases for p in result.pulsars] == [("a", "b"), ("a", "b", "c"), ("a", "c"), ("a",), ("b",)]
    rest = [label for label in SETS if label != "P1:b"]
    assert ptaselect.forecast(RELEASES, exclude="P1:b", **STATED).ln_ratio_curn == pytest.approx(
        dense_value(rest), rel=1e-2
    )


def test_a_combined_measurement_is_the_dense_one():
    timed = dict(zip(SETS, with_residuals(list(SETS.values()), LOUD, "curn"), strict=True))
    g, *covariances = dense_covariances(SETS)
    data = g.T @ np.concatenate([p.residuals for p in timed.values()])
    curn, hd = (-(data @ np.linalg.solve(c, data) + np.linalg.slogdet(c)[1]) / 2 for c in covariances)
    inputs = {name: [p for label, p in timed.items() if label.endswith(name)] for name in RELEASES}
    assert ptaselect.measure(inputs, **STATED).ln_bayes_curn == pytest.approx(hd - curn, abs=1e-3)


def test_data_sets_are_ranked_by_their_dense_value():
    ranking = ptaselect.rank(RELEASES, by="data-set", **STATED)
    assert sorted(ranking.names) == sorted(SETS) and ranking.pulsars[-1].fraction == pytest.approx(1)
    for count in (2, 5, 9):
        assert ranking.pulsars[count - 1].score == pytest.approx(dense_value(ranking.names[:count]), rel=1e-5)


@pytest.fixture(scope="module")
def sets():
    return DataSets(Candidates(ptaselect.load(RELEASES, combine=True)), LOUD)


def test_the_search_finds_the_best_within_a_size_and_a_budget(sets, tmp_path):
    values = {members: sets.value(members) for size in (2, 3, 4) for members in combinations(range(9), size)}
    for limit in ({"size": 4}, {"budget": 4, "budget_unit": "data-sets"}, {"budget": 4 * 120}):
        best = ptaselect.rank(RELEASES, by="data-set", **limit, **STATED).pulsars[-1].score
        assert best == pytest.approx(max(values.values()), rel=1e-3)
    costs = tmp_path / "costs.csv"
    costs.write_text("name,release,cost\n" + "".join(f"P{i},,1\n" for i in range(5)) + "P0,a,9\nP1,a,9\n")
    cheap = ptaselect.rank(RELEASES, by="data-set", budget=4, costs=costs, start="P2", **STATED)
    assert (
        set(cheap.names[:2]) == {"P2:a", "P2:c"}
        and len(cheap.names) == 4
        and not {"P0:a", "P1:a"} & {*cheap.names}
    )
    assert ptaselect.rank(RELEASES, budget=12, costs=costs, start="P1", **STATED).pulsars[0].cost == 11


@given(st.lists(st.sets(st.integers(0, 8), min_size=1), min_size=1, max_size=4))
def test_the_objective_stays_exact_as_it_moves(sets, walk):
    objective = Joining(sets, 0.0)
    for members in map(sorted, walk):
        outsider = min({*range(10)} - {*members})
        assert objective.value(members) == pytest.approx(sets.value(members), abs=1e-7)
        assert objective.without_each(members)[0] == pytest.approx(sets.value(members[1:]), abs=1e-7)
        if outsider < 9:
            swapped = objective.with_each(members, members[0])[outsider]
            assert swapped == pytest.approx(sets.value([*members[1:], outsider]), abs=1e-7)
            assert objective.with_each(members)[outsider] >= objective.value(members) - 1e-9


@given(st.integers(0, 10**6))
def test_a_data_set_never_lowers_the_sensitivity(seed):
    parts = [replace(release(seed + k, [0])[0], release=str(k)) for k in range(3)]
    frequencies = np.geomspace(1e-9, 1e-7, 20)
    responses = [InverseNoise(joined(parts[:count])).sinusoid_response(frequencies) for count in (1, 2, 3)]
    assert (np.diff(responses, axis=0) > 0).all()


def test_the_sum_over_data_sets_is_the_joined_pulsars_own_operator():
    pulsar = ptaselect.load(RELEASES, combine=True)[1]
    basis = Basis.of([pulsar])
    projected, filtered = (
        project(pulsar, basis, ()),
        InverseNoise(pulsar).filter(fourier_basis(pulsar.toas - basis.origin, basis.common)),
    )
    root = projected.whitened(projected.stated, 28)[0]
    np.testing.assert_allclose(root @ root.T, filtered.T @ filtered, atol=1e-8 * np.sum(filtered**2))


def test_a_release_given_twice_changes_nothing():
    for pulsars in (RELEASES["a"], uneven_array(3)):
        with pytest.warns(
            ptaselect.InputWarning, match=f"{sum(p.n_toas for p in pulsars)} TOAs were dropped"
        ):
            twice = ptaselect.forecast({"a": pulsars, "again": pulsars}, combine=True)
        assert twice == ptaselect.forecast({"a": pulsars}, combine=True)
        assert twice.whole == ptaselect.forecast(pulsars).whole


@pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")
@given(st.integers(0, 10**6), st.integers(1, 30))
def test_shared_observations_are_found_between_barycentric_and_topocentric_times(seed, visits):
    (whole,) = release(seed, [0])
    phase = 2 * np.pi * whole.toas / YEAR
    moved = replace(
        whole,
        toas=whole.toas + 69 + 499 * np.sin(phase),
        radio_mhz=whole.radio_mhz * (1 + 1e-4 * np.cos(phase)),
    )
    early, late = at_toas(whole, np.arange(3 * (visits + 5))), at_toas(moved, np.arange(15, 120))
    (pulsar,) = ptaselect.load({"early": early, "late": late}, combine=True)
    assert [part.n_toas for part in sorted(pulsar.parts, key=lambda part: part.release)] == [15, 105]


def test_sub_bands_match_their_band_but_other_bands_and_times_do_not():
    (pulsar,) = release(1, [0])

    def observed(mhz, hours=0):
        return replace(pulsar, toas=pulsar.toas + 3600 * hours, radio_mhz=np.resize(mhz, 120))

    band, sub_bands = observed([1400.0]), observed([1250.0, 1420, 1620])
    assert shared(band, sub_bands).all() and shared(sub_bands, band).all()
    assert (
        not shared(band, observed([1520.0])).any() and not shared(observed([700.0, 3000, 3000]), band).any()
    )
    assert not shared(band, observed([1400.0], hours=1)).any()


def test_telescopes_that_coincide_by_chance_keep_their_toas():
    rng, (pulsar,) = np.random.default_rng(0), release(1, [0])
    big = at_toas(replace(pulsar, ecorr=None, radio_mhz=np.full(120, 1400.0)), np.arange(600) % 120)
    days = (rng.choice(1500, 600, replace=False) for _ in range(2))
    ours, theirs = (replace(big, toas=5e9 + 86164.09 * day + rng.uniform(0, 2e4, 600)) for day in days)
    assert shared(ours, theirs).sum() > 20
    assert ptaselect.load({"a": ours, "b": theirs}, combine=True)[0].n_toas == 1200


def test_b_and_j_names_join_under_the_red_noise_of_the_more_sensitive(caplog):
    caplog.set_level(logging.INFO, "ptaselect")
    (a, other), (b,) = release(1, [0, 1]), release(2, [0])
    loud = replace(RED, spectrum=PowerLaw(-13, 2))
    inputs = {
        "a": [replace(a, name="J1857+0943"), other],
        "b": replace(b, name="B1855+09", processes=(loud,)),
    }
    for factor, spectrum, source in ((1e-4, loud.spectrum, "b"), (1e4, RED.spectrum, "a")):
        inputs["b"] = replace(inputs["b"], white_variance=b.white_variance * factor, ecorr=None)
        pulsar = ptaselect.load(inputs, combine=True)[0]
        assert (pulsar.name, pulsar.processes[0].spectrum) == ("J1857+0943", spectrum)
        assert f"red noise is that of {source}" in ptaselect.inspect(inputs, combine=True)[0].notes[0]
    ptaselect.forecast(inputs, combine=True)
    assert "J1857+0943 is from the most sensitive" in caplog.text


def test_other_ephemerides_matter_only_with_residuals():
    def inputs(timed):
        a, b = (with_residuals(RELEASES[name], None) if timed else RELEASES[name] for name in "ab")
        return {
            k: [replace(p, references={"ephemeris": v}) for p in ps]
            for k, ps, v in (("a", a, "DE440"), ("b", b, "DE436"))
        }

    with pytest.warns(ptaselect.InputWarning, match=r"ephemeris \(DE440 in a, DE436 in b\)"):
        ptaselect.load(inputs(True), combine=True)
    with warnings.catch_warnings(action="error", category=ptaselect.InputWarning):
        assert len(ptaselect.load(inputs(False), combine=True)) == 5


def test_a_fit_uses_the_data_sets_with_residuals_and_serves_the_others():
    a, b = with_residuals(RELEASES["a"], LOUD), with_residuals(RELEASES["b"], LOUD, seed=1)
    b[0] = replace(b[0], bare_backends=np.full(120, "X"), ecorr=None)
    fit = ptaselect.fit({"a": a, "b": b}, combine=True, gamma=LOUD.gamma, harmonics=5)
    assert fit.pulsars[0].releases == ("a", "b") and "X_efac" in fit.pulsars[0].white
    two, three = (
        ptaselect.rank({"a": a, "b": b, **more}, by="data-set", fit=fit, combine=True)
        for more in ({}, {"c": RELEASES["c"]})
    )
    assert (
        three.red_noise == "fit" and three.array_size == 9 and three.pulsars[-1].score > two.pulsars[-1].score
    )
    whole = ptaselect.forecast({"a": a, "b": b}, fit=fit, combine=True).ln_ratio_curn
    assert two.pulsars[-1].score == pytest.approx(whole, rel=1e-6)
    with pytest.raises(ptaselect.InputError, match="made from other data"):
        ptaselect.rank({"a": a, "b": b}, exclude="P1:b", fit=fit, combine=True)
