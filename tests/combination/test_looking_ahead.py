from dataclasses import replace

import numpy as np
import pytest
from arrays import YEAR, observed_array, uneven_array, white_array
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2, norm

import ptaselect
from ptaselect.inference.fit.correlations import Whitened, distinct_overlap, optimal_statistic
from ptaselect.inference.forecast.signal_modes import correlated, signal_modes
from ptaselect.inference.forecast.significance import prospect, sigma_at, threshold
from ptaselect.model.compression import Basis, compress, compress_residuals
from ptaselect.model.continuation import continued
from ptaselect.model.noise import InverseNoise
from ptaselect.model.pulsar import Ecorr, NoiseProcess, Pulsar, Wideband, positions_of
from ptaselect.model.spectra import PowerLaw
from ptaselect.simulation.injection import Injection
from ptaselect.simulation.native import simulate

START = 4.6e9


def on_schedule(years, dmx=False, wideband=False):
    """20 visits a year at three radio frequencies, with a new backend after five years."""
    visit = np.repeat(np.arange(round(20 * years)), 3)
    toas, radio = (
        START + visit * YEAR / 20 + np.resize([0, 0.2, 0.4], len(visit)),
        np.resize([800.0, 1400, 2500], len(visit)),
    )
    t, colour = (toas - START) / YEAR, (1400 / radio) ** 2
    annual = [np.sin(2 * np.pi * t) + 0.008 * np.sin(4 * np.pi * t), np.cos(2 * np.pi * t)]
    dm = [visit // 2 == window for window in range(visit[-1] // 2 + 1)] if dmx else [t**0, t, t**2]
    others = [
        t**0,
        t - 3,
        (t - 3) ** 2,
        *annual,
        *(column * t for column in annual),
        np.cos(4 * np.pi * t),
        t > 4.99,
        np.log(radio),
    ]
    design = np.column_stack([*others, *(colour * column for column in dm)])
    measured = np.column_stack([*[0 * t] * len(others), *dm])
    return Pulsar(
        "P",
        np.eye(3)[0],
        toas,
        np.where(t > 4.99, 1e-14, 1e-13) * colour,
        radio,
        design,
        (
            NoiseProcess("red", PowerLaw(-14.5, 4), 0, round(2 * years)),
            NoiseProcess("dm", PowerLaw(-14, 2), 2, round(3 * years)),
        ),
        Ecorr(visit, np.full(visit[-1] + 1, 1e-14)),
        wideband=Wideband(np.arange(len(t)), np.full(len(t), 1e-14), measured) if wideband else None,
    )


@pytest.mark.parametrize("kind", [{}, {"dmx": True}, {"dmx": True, "wideband": True}, {"wideband": True}])
def test_a_continued_data_set_is_the_one_that_its_schedule_would_give(kind):
    true = on_schedule(13, **kind)
    ours, frequencies = continued(on_schedule(8, **kind), true.toas.max() + 1), np.geomspace(1e-9, 1e-7, 30)
    np.testing.assert_allclose(np.sort(ours.toas), true.toas, rtol=1e-14)
    assert [p.n_frequencies for p in ours.processes] == [26, 39] and ours.design.shape == true.design.shape
    responses = [InverseNoise(pulsar).sinusoid_response(frequencies) for pulsar in (ours, true)]
    np.testing.assert_allclose(*responses, rtol=2e-3)


@given(st.integers(0, 10**6), st.floats(0.1, 9), st.floats(0.05, 1))
def test_any_data_set_goes_on_with_its_spin_and_recent_errors(seed, years, share):
    (pulsar,) = observed_array(1, seed)
    toas = START + share * (pulsar.toas - pulsar.toas.min())
    pulsar = replace(pulsar, toas=toas, design=np.vander((toas - START) / YEAR, 3))
    longer = continued(pulsar, toas.max() + years * YEAR)
    assert (longer.toas[:120] == toas).all() and (longer.toas[120:] > toas.max()).all()
    assert longer.toas.max() <= toas.max() + years * YEAR
    np.testing.assert_allclose(longer.design, np.vander((longer.toas - START) / YEAR, 3), atol=1e-6)
    assert set(longer.white_variance[120:]) <= set(pulsar.white_variance[toas > toas.max() - 2 * YEAR])


def test_table_rows_grow_as_if_their_span_were_longer(tmp_path):
    def table(name, *spans):
        rows = (
            f"{name}{i},{70 * i},{30 * i - 40},0.2,{span},{365.25 / 25}\n" for i, span in enumerate(spans)
        )
        (tmp_path / f"{name}.csv").write_text(
            "name,ra_deg,dec_deg,rms_us,span_yr,cadence_days\n" + "".join(rows)
        )
        return tmp_path / f"{name}.csv"

    offered = tmp_path / "new.csv"
    offered.write_text(f"name,ra_deg,dec_deg,rms_us,cadence_days\nA3,210,50,0.2,{365.25 / 25}\n")
    ahead = ptaselect.forecast(table("A", 4, 8, 12), years=6, candidates=offered)
    assert ahead.whole == pytest.approx(ptaselect.forecast(table("B", 10, 14, 18, 6)).whole, rel=1e-6)
    assert [year.years for year in ahead.years] == list(range(7))
    assert ahead.years[0].whole == pytest.approx(
        ptaselect.forecast(table("A", 4, 8, 12), years=0).years[0].whole
    )
    assert (np.diff([year.whole["snr"] for year in ahead.years]) > 0).all()
    assert ptaselect.rank(table("A", 4, 8, 12), years=6, candidates=offered, start="A3").names[0] == "A3"


def test_data_sets_that_ended_long_ago_are_named_and_not_continued():
    pulsars = observed_array(3)
    pulsars[0] = replace(pulsars[0], toas=pulsars[0].toas - 4 * YEAR)
    with pytest.warns(ptaselect.InputWarning, match="not continued: P0$"):
        result = ptaselect.forecast(pulsars, years=4)
    assert [p.n_toas > 120 for p in result.pulsars] == [False, True, True]


@pytest.mark.parametrize("sigma", [1, 3, 5])
def test_the_threshold_is_that_of_a_difference_of_chi_squared(sigma):
    weights, lower = np.repeat([1.0, -1.0], 6), np.linspace(0, 120, 60001)
    value = threshold(weights, sigma)
    tail = np.trapezoid(chi2.pdf(lower, 6) * chi2.sf(value + lower, 6), lower)
    assert norm.isf(tail) == pytest.approx(sigma, abs=0.015) and sigma_at(weights, value) == pytest.approx(
        sigma
    )
    assert sigma_at(weights, 0.0) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("pulsars", [uneven_array(10), white_array(10)])
def test_the_prospect_is_that_of_simulated_residuals(pulsars):
    """3σ is passed by 0.135% of realizations without correlations, and by the stated share of those with."""
    background, count, rng = PowerLaw(-13.2, 3), 1500, np.random.default_rng(0)
    array, overlap = compress(pulsars), distinct_overlap(positions_of(pulsars))
    modes, basis = signal_modes(array, background), Basis.of(pulsars)
    expected, common = prospect(modes), background.variances(basis.common)
    residuals = simulate(pulsars, Injection(background, "hd", 1, 14), rng.spawn(count))
    coefficients = compress_residuals(pulsars, array, residuals)
    response = np.sqrt(common)[:, None] * array.roots
    inverse = np.linalg.inv(np.linalg.cholesky(np.eye(28) + response.mT @ response))

    def snr(data):
        power, error = optimal_statistic(
            np.array([Whitened(response @ inverse.mT, y).pairs() for y in data]), overlap[None]
        )
        return (power / error)[:, 0]

    observed = snr((inverse @ coefficients[..., None])[..., 0])
    assert observed.mean() == pytest.approx(expected.snr, abs=3.5 * observed.std() / np.sqrt(count))
    assert observed.std() == pytest.approx(expected.snr_spread, rel=0.08)
    values = np.linalg.eigvalsh(correlated(response @ inverse.mT, overlap))
    null = np.concatenate([rng.chisquare(1, (20_000, len(values))) @ values for _ in range(5)]) / np.sqrt(
        2 * values @ values
    )
    chance = np.mean(observed > np.quantile(null, norm.cdf(3)))
    assert 0.1 < chance < 0.9 and chance == pytest.approx(expected.chance_3_sigma, abs=0.05)
    assert expected.chance_5_sigma < expected.chance_3_sigma
