"""Selection over draws of the noise."""

from dataclasses import replace

import numpy as np
import pytest
from arrays import uneven_array, white_array
from scipy.stats import binomtest, norm

from ptaselect.model.pulsar import NoiseProcess
from ptaselect.model.spectra import PowerLaw
from ptaselect.ranking.posterior import binomial_error, rank_draws
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import run


def consensus(arrays, method, request, **options):
    return rank_draws(((Candidates(pulsars, **options), request) for pulsars in arrays), method)


def test_probabilities_match_a_known_distribution():
    base, rng = white_array(4, rms=(1e-6, 1e-6), n_toas=20), np.random.default_rng(0)

    def draw():
        levels = np.exp([-9, rng.normal(0, 1), 0.5, 9])
        return [replace(p, white_variance=p.white_variance * x) for p, x in zip(base, levels, strict=True)]

    result = consensus((draw() for _ in range(120)), "rms", Request(size=2))
    expected = np.array([1, norm.cdf(0.5), norm.sf(0.5), 0])
    assert np.all(np.abs(result.probability - expected) < 3 * result.error)
    assert list(result.order) == [0, 1, 2, 3]
    assert result.mean_place == pytest.approx([1, 2, 2, np.nan], nan_ok=True)
    assert result.probability.sum() == pytest.approx(2)


def test_red_noise_in_some_draws_costs_a_pulsar_those_draws():
    pulsars, request = white_array(6), Request(size=3)
    first = run("evidence", Candidates(pulsars, n_frequencies=4), request).order[0]
    noisy = list(pulsars)
    noisy[first] = replace(pulsars[first], processes=(NoiseProcess("red", PowerLaw(-12, 4)),))
    result = consensus([pulsars, noisy, pulsars], "evidence", request, n_frequencies=4)
    assert result.probability[first] == pytest.approx(2 / 3) and result.probability.sum() == pytest.approx(3)


def test_a_draw_brings_its_own_background_and_one_draw_gives_its_own_order():
    pulsars, background = uneven_array(8), PowerLaw(-13.5, 2)
    own, fiducial = (
        run("evidence", Candidates(pulsars), r) for r in (Request(background=background), Request())
    )
    assert list(own.order) != list(fiducial.order)
    assert list(consensus([pulsars], "evidence", Request(background=background)).order) == list(own.order)
    assert list(consensus([pulsars], "evidence", Request()).order) == list(fiducial.order)


@pytest.mark.parametrize("count", [0, 7, 20])
def test_the_error_is_wilsons(count):
    low, high = binomtest(count, 20).proportion_ci(2 * norm.cdf(1) - 1, "wilson")
    assert binomial_error(np.array([count]), 20) == pytest.approx((high - low) / 2)
