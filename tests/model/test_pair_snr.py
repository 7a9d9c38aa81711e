from dataclasses import replace

import numpy as np
import pytest
from arrays import YEAR, beyond_timing_model, dense_noise, dense_overlap, uneven_array, white_array
from scipy.integrate import quad

from ptaselect.model.sky import hellings_downs
from ptaselect.model.snr import PairSnr
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND, PowerLaw


def power(spectrum, f):
    return 10 ** (2 * spectrum.log10_A) / (12 * np.pi**2) * (f * YEAR) ** -spectrum.gamma * YEAR**3


@pytest.mark.parametrize("statistic", "ab")
@pytest.mark.parametrize(
    ("integral", "tolerance"), [("continuous", 1e-6), ("overlap", 0.005), ("discrete", 1e-4)]
)
def test_pair_terms_are_the_papers_integrals(statistic, integral, tolerance):
    pulsars = uneven_array(4)
    terms = PairSnr(pulsars, integral).squared(FIDUCIAL_BACKGROUND, statistic).among(np.arange(4))
    span = max(p.span for p in pulsars)
    for a, b in zip(*np.tril_indices(4, -1), strict=True):
        pair, overlap = (pulsars[a], pulsars[b]), dense_overlap(pulsars, "hd")[a, b]
        shared = min(p.span for p in pair)

        def integrand(f, pair=pair, overlap=overlap, shared=shared):
            signal = power(FIDUCIAL_BACKGROUND, f)
            one, two = (
                power(p.processes[0].spectrum, f) + 2 * p.white_variance[0] * (p.toas[1] - p.toas[0])
                for p in pair
            )
            b_form = (one + signal) * (two + signal) + (signal * overlap) ** 2
            return 2 * (overlap * signal) ** 2 * shared / (one * two if statistic == "a" else b_form)

        nyquist = min(0.5 / (p.toas[1] - p.toas[0]) for p in pair)
        if integral == "discrete":
            expected = integrand(np.arange(1, int(nyquist * span) + 1) / span).sum() / span
        else:
            lowest = 1 / (span if integral == "continuous" else shared)
            expected = quad(lambda x, g=integrand: g(np.exp(x)) * np.exp(x), *np.log([lowest, nyquist]))[0]
        assert terms[a, b] == pytest.approx(expected, rel=tolerance)
        assert terms[a, b] == pytest.approx(terms[b, a], rel=1e-14)


def test_self_snr_scales_as_the_inverse_variance():
    pulsars = white_array(5)
    scaled = PairSnr(pulsars).self_snr(PowerLaw(-15, 4)) * [p.rms**2 for p in pulsars]
    np.testing.assert_allclose(scaled, scaled[0])


def test_hellings_downs_landmarks():
    np.testing.assert_allclose(
        hellings_downs(np.array([1.0, -1.0, 0.0])), [0.5, 0.25, 0.375 - 0.75 * np.log(2)]
    )


def test_beside_real_toas_a_table_row_loses_as_much_to_its_timing_fit():
    row, other = uneven_array(2)
    observed = replace(row, name="observed", tabulated=False)
    mixed = PairSnr([row, observed, other])
    own, pairs = mixed.self_snr(FIDUCIAL_BACKGROUND), mixed.squared(FIDUCIAL_BACKGROUND, "b").among([0, 1, 2])
    assert (own[0], pairs[0, 2]) == pytest.approx((own[1], pairs[1, 2]))

    # The self-term of Eq. (9), with the noise of Eq. (11) and with that which the timing fit leaves.
    cadence, beyond = row.toas[1] - row.toas[0], beyond_timing_model([row])
    f = np.geomspace(1 / row.span, 0.5 / cadence, 4000)
    waves = beyond.T @ np.exp(2j * np.pi * np.outer(row.toas, f))
    response = np.sum(
        waves.conj() * np.linalg.solve(beyond.T @ dense_noise(row) @ beyond, waves), axis=0
    ).real
    unfitted, fitted = (
        np.sqrt(2 * row.span * np.trapezoid((power(FIDUCIAL_BACKGROUND, f) / noise) ** 2, f))
        for noise in (
            power(row.processes[0].spectrum, f) + 2 * row.white_variance[0] * cadence,
            2 * row.span / response,
        )
    )
    alone = PairSnr([row, other]).self_snr(FIDUCIAL_BACKGROUND)[0]  # rows alone keep Eq. (11)
    assert (alone, own[0]) == pytest.approx((unfitted, fitted), rel=2e-4)
    assert 1 - own[0] / alone == pytest.approx(1 - fitted / unfitted, rel=1e-3)  # a loss of 8.5%
