"""No ranking may depend on the last digits of its input."""

from dataclasses import replace
from decimal import Decimal, localcontext
from functools import cache

import numpy as np
import pytest
from arrays import uneven_array, white_array

from ptaselect.ranking.greedy import descending
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import METHODS, run
from ptaselect.readers.bundled import bundled_recipes
from ptaselect.readers.recipes import build

ARRAYS = {
    "meertime": lambda: sorted(build(bundled_recipes()["meertime"]), key=lambda p: p.rms)[:40],
    "equal": lambda: white_array(14, rms=(1e-7, 1e-7)),
    "twins": lambda: [replace(p, name=p.name + twin) for p in white_array(6) for twin in "ab"],
    "uneven": lambda: uneven_array(9),
}
POWERS = {"coupling": 1, "coupling-2": 2, "coupling-4": 4, "coupling-6": 6}


@cache
def perturbed(array, seed):
    rng = np.random.default_rng(seed)

    def nearly(values, shape=()):
        return values * (1 + 2.0**-52 * rng.integers(-8, 9, shape))

    return Candidates(
        [
            replace(p, position=nearly(p.position, 3), white_variance=nearly(p.white_variance))
            for p in ARRAYS[array]()
        ]
    )


@pytest.mark.parametrize("array", ARRAYS)
@pytest.mark.parametrize("method", METHODS)
def test_the_last_digits_of_the_input_change_no_ranking(method, array, monkeypatch):
    monkeypatch.setattr("ptaselect.ranking.evidence.EFFORT", 2e5)
    is_costly = "harmonics" in METHODS[method].reads
    for form in ("squared", "printed")[: 1 + ("coupling_form" in METHODS[method].reads)]:
        request = Request(size=5 if is_costly else 40, coupling_form=form)
        first, *others = (
            run(method, perturbed(array, seed), request) for seed in range(2 if is_costly else 5)
        )
        for other in others:
            assert other.order.tolist() == first.order.tolist()
            assert other.score == pytest.approx(first.score, rel=1e-6, abs=1e-9 * is_costly)


def exact_ratio(positions, weights):
    """δ_λ of the squared form in decimal arithmetic: Newton's method from each side of the cubic's roots."""
    cosine = positions @ positions.T
    np.fill_diagonal(cosine, Decimal(1))
    legendre = [cosine * 0 + 1, cosine, (3 * cosine**2 - 1) / 2]
    m = np.array([[weights @ (a * b) @ weights for b in legendre] for a in legendre])
    trace, pairs = np.trace(m), (np.trace(m) ** 2 - np.trace(m @ m)) / 2
    determinant = sum(m[0, i] * (m[1, i - 2] * m[2, i - 1] - m[1, i - 1] * m[2, i - 2]) for i in range(3))
    roots = np.array([Decimal(0), trace])
    for _ in range(30):
        roots -= (((roots - trace) * roots + pairs) * roots - determinant) / (
            (3 * roots - 2 * trace) * roots + pairs
        )
    return roots[0] / roots[1]


@pytest.mark.parametrize("start", [(), (11, 10, 9)], ids=["from the best", "from the worst"])
@pytest.mark.parametrize(("method", "power"), POWERS.items())
def test_each_power_gives_the_order_of_exact_arithmetic(method, power, start):
    """In white noise the self-SNR is proportional to 1/σ². Its sixth power spans 24 decades here."""
    levels = np.geomspace(1e-7, 1e-5, 12)
    pulsars = [
        replace(p, white_variance=np.full(p.n_toas, rms**2))
        for p, rms in zip(white_array(12), levels, strict=True)
    ]
    ranking = run(method, Candidates(pulsars), Request(start=start))
    order, exact = ranking.order.tolist(), np.vectorize(Decimal)
    with localcontext(prec=120):
        positions, weights = exact([p.position for p in pulsars]), exact(levels) ** (-2 * power)
        for step in range(3, 12):
            subsets = ([*order[:step], other] for other in order[step:])
            ratios = [exact_ratio(positions[subset], weights[subset]) for subset in subsets]
            assert np.argmax(ratios) == 0
            assert ranking.score[step] == pytest.approx(float(ratios[0]), rel=1e-9, abs=0)


def test_a_sort_ties_neighbours_on_either_side_of_a_round_number():
    values, lots = np.array([0.5 + 1e-15, 0.1, 0.5 - 1e-15, 1e-20, 2e-20]), np.array([1.0, 2, 3, 5, 4])
    assert descending(values, lots).tolist() == [2, 0, 1, 4, 3]
    assert descending(values, lots, 1e-12).tolist() == [2, 0, 1, 3, 4]
