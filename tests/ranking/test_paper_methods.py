from dataclasses import replace

import numpy as np
import pytest
from arrays import uneven_array, white_array
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from scipy.special import sph_harm_y

import ptaselect
from ptaselect.model.snr import PairSnr
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import run

SCORED = ["snr-a", "snr-b", "coupling", "chimera", "coupling-2", "coupling-product"]
ALL = [*SCORED, "coupling-4", "coupling-6", "rms", "timespan", "random", "cgw"]


def real_harmonics(degree, positions):
    polar, azimuth = np.arccos(positions[:, 2]), np.arctan2(positions[:, 1], positions[:, 0])
    rows = [sph_harm_y(degree, 0, polar, azimuth).real]
    for m in range(1, degree + 1):
        harmonic = np.sqrt(2) * (-1) ** m * sph_harm_y(degree, m, polar, azimuth)
        rows += [harmonic.real, harmonic.imag]
    return np.array(rows)


def eigenvalue_ratio(positions, weights, power=2):
    """Eqs. (12) to (14), from the spherical harmonics themselves."""
    harmonics = [real_harmonics(degree, positions) for degree in range(3)]
    values = np.linalg.eigvalsh(
        [[np.mean((a * weights @ b.T) ** power) for b in harmonics] for a in harmonics]
    )
    return values[0] / values[-1]


def score_from_scratch(method, pulsars, subset):
    snr = PairSnr(pulsars)
    positions, weights = (
        np.array([pulsars[a].position for a in subset]),
        snr.self_snr(FIDUCIAL_BACKGROUND)[subset],
    )
    squared = snr.squared(FIDUCIAL_BACKGROUND, "a" if method == "snr-a" else "b").among(subset).sum() / 2
    return {
        "snr-a": np.sqrt(squared),
        "snr-b": np.sqrt(squared),
        "coupling": eigenvalue_ratio(positions, weights),
        "coupling-2": eigenvalue_ratio(positions, weights**2),
        "chimera": squared * eigenvalue_ratio(positions, weights),
        "coupling-product": eigenvalue_ratio(positions, 1.0) * weights.prod(),
    }[method]


@pytest.mark.parametrize("method", SCORED)
@pytest.mark.parametrize("pulsars", [white_array(8), uneven_array(8, seed=3)], ids=["white", "uneven"])
def test_each_greedy_step_is_the_best_by_brute_force(method, pulsars):
    ranking = run(method, Candidates(pulsars), Request())
    order, fixed = list(ranking.order), 1 if method.startswith("snr") else 3
    assert order[:fixed] == list(np.argsort(-PairSnr(pulsars).self_snr(FIDUCIAL_BACKGROUND))[:fixed])
    for step in range(fixed, 8):
        scores = [score_from_scratch(method, pulsars, [*order[:step], other]) for other in order[step:]]
        assert np.argmax(scores) == 0
        if method != "coupling-product":
            assert ranking.score[step] == pytest.approx(scores[0], rel=1e-5)


def test_the_printed_form_is_the_unsquared_sum():
    pulsars = white_array(8)
    ranking = ptaselect.rank(pulsars, "coupling", coupling_form="printed")
    positions, weights = np.array([p.position for p in pulsars]), np.array([p.rms**-2 for p in pulsars])
    assert ranking.pulsars[-1].score == pytest.approx(eigenvalue_ratio(positions, weights, power=1))
    with pytest.raises(ptaselect.InputError, match="squared or printed"):
        ptaselect.rank(pulsars, "chimera", coupling_form="Printed")


@pytest.mark.parametrize("method", ALL)
@settings(max_examples=4)
@given(seed=st.integers(0, 1000), equal=st.booleans())
def test_neither_rotating_the_sky_nor_shuffling_the_input_changes_a_ranking(method, seed, equal):
    pulsars = white_array(15, seed, rms=(1e-7, 1e-7 if equal else 4e-7))
    rotation = Rotation.random(rng=seed)
    turned = [replace(p, position=rotation.apply(p.position)) for p in reversed(pulsars)]
    names = [
        [array[a].name for a in run(method, Candidates(array), Request()).order]
        for array in (pulsars, turned)
    ]
    assert names[0] == names[1]


@pytest.mark.parametrize("method", ALL)
@settings(max_examples=4)
@given(start=st.lists(st.integers(0, 6), unique=True, max_size=5))
def test_starting_pulsars_come_first_and_shares_grow_to_one(method, start):
    ranking = run(method, Candidates(uneven_array(7)), Request(size=7, start=tuple(start)))
    assert list(ranking.order[: len(start)]) == start
    assert sorted(ranking.order) == list(range(7))
    assert np.all(np.diff(ranking.fraction) >= 0)
    assert ranking.fraction[-1] == pytest.approx(1)


def test_the_baselines_sort_by_their_column():
    pulsars = uneven_array(9)
    rms, timespan = (run(method, Candidates(pulsars), Request()).order for method in ("rms", "timespan"))
    assert list(rms) == list(np.argsort([p.white_variance[0] for p in pulsars]))
    assert list(timespan) == list(np.argsort([p.toas[0] for p in pulsars]))


def test_the_seed_decides_ties_and_the_random_order():
    candidates = Candidates(white_array(20, rms=(1e-7, 1e-7)))
    for method in ("random", "rms"):
        first, again, other = (list(run(method, candidates, Request(seed=seed)).order) for seed in (1, 1, 2))
        assert first == again != other
