from fractions import Fraction
from math import prod

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import k0, logsumexp
from scipy.stats import chi2, norm

from ptaselect.inference.chi_squared import gaussian_sigma, log_tail


@given(st.sets(st.integers(1, 9), min_size=1), st.sets(st.integers(-9, -1), min_size=1), st.floats(0, 3000))
def test_weights_in_pairs_give_a_sum_of_exponentials(positive, negative, value):
    weights = [*positive, *negative]
    factors = [float(prod(Fraction(w, w - other) for other in weights if other != w)) for w in positive]
    exact = logsumexp([-value / (2 * w) for w in positive], b=factors)
    assert log_tail(np.repeat(weights, 2) * 1.0, value) == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize("value", [0, 1e-6, 0.3, 5, 26, 300])
def test_one_pair_of_modes_gives_the_product_of_two_normals(value):
    exact = quad(k0, value, value + 60, epsabs=0, epsrel=1e-10, limit=200)[0] / np.pi
    assert np.exp(log_tail(np.array([0.5, -0.5]), value)) == pytest.approx(exact, rel=1e-8, abs=0)
    assert np.exp(log_tail(np.array([0.5, -0.5]), -value)) == pytest.approx(1 - exact)


@pytest.mark.parametrize("sigma", [-2, 0, 1, 3, 5, 7.1, 12])
@pytest.mark.parametrize(("few", "many"), [(6, 6), (3, 1500), (900, 4)])
def test_the_tail_is_that_of_a_difference_of_chi_squared(sigma, few, many):
    weights = np.repeat([1 / few, -1 / many], [few, many])
    value = brentq(lambda value: gaussian_sigma(log_tail(weights, value)) - sigma, -30, 80)
    ends = max(chi2.ppf(1e-60, many), -value * many), chi2.isf(1e-20, many)
    tail = quad(
        lambda x: chi2.pdf(x, many) * chi2.sf(few * (value + x / many), few), *ends, epsabs=0, limit=500
    )
    below = chi2.cdf(-value * many, many)
    assert norm.isf(tail[0] + below) == pytest.approx(sigma, abs=1e-5)


@given(st.integers(0, 1000), st.integers(2, 300), st.floats(-40, 1e4))
def test_the_tail_falls_with_the_value(seed, count, value):
    weights = np.random.default_rng(seed).standard_normal(count) ** 5
    weights = (weights - weights.mean()) / np.linalg.norm(weights)
    lower, higher = log_tail(weights, value), log_tail(weights, value + 0.1)
    assert -np.inf < higher <= lower <= 0 and np.isfinite(gaussian_sigma(lower))
