import numpy as np
import pytest
from arrays import observed_array, uneven_array, white_array
from hypothesis import given
from hypothesis import strategies as st

from ptaselect.model.continuous import BAND, normalised_snr_squared
from ptaselect.ranking.cgw import rank_shares
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import run


def plain_union(shares, threshold):
    """Section 2.4, word for word."""
    union = set()
    for column in shares.T:
        total = 0
        for index in sorted(range(len(column)), key=lambda index: -column[index]):
            if total < threshold:
                union.add(index)
            total += column[index]
    return union


@given(st.integers(0, 10**6), st.integers(1, 15), st.integers(1, 6), st.floats(0.05, 0.999))
def test_a_target_gives_the_union_of_the_lists(seed, n_pulsars, n_frequencies, threshold):
    rng = np.random.default_rng(seed)
    shares = rng.dirichlet(np.full(n_pulsars, 0.5), n_frequencies).T
    ranking = rank_shares(shares, (), rng.random(n_pulsars))
    assert set(ranking.order[: ranking.needed_for(threshold)]) == plain_union(shares, threshold)


@pytest.mark.parametrize("pulsars", [uneven_array(20), observed_array(12)])
def test_the_default_is_the_95_percent_union(pulsars):
    shares = normalised_snr_squared(pulsars, BAND)
    union = plain_union(shares, 0.95)
    order = run("cgw", Candidates(pulsars), Request()).order
    assert set(order) == union
    assert shares[order].sum(axis=0).min() >= 0.95
    weakest = int(np.argmin(shares.max(axis=1)))
    started = run("cgw", Candidates(pulsars), Request(start=(weakest,))).order
    assert started[0] == weakest and set(started) == union | {weakest}


def test_in_white_noise_the_shares_are_the_inverse_variances():
    pulsars = white_array(8)
    weights = np.array([pulsar.rms**-2 for pulsar in pulsars])
    ranking = run("cgw", Candidates(pulsars), Request(frequency=5e-9))
    assert list(ranking.order) == list(np.argsort(-weights))
    np.testing.assert_allclose(ranking.fraction, np.cumsum(weights[ranking.order]) / weights.sum())
