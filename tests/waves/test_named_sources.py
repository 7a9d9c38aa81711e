"""Ranking and forecasting for named sources."""

import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from arrays import observed_array, uneven_array
from commands import refusal, run

import ptaselect
from ptaselect.analysis.noise import with_common
from ptaselect.model.continuous import Source, optimal_snr_squared
from ptaselect.model.pulsar import array_span
from ptaselect.model.sky import unit_vector
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND

ROWS = [("A", 40, 30, 4e-9), ("B", 200, -50, 1.2e-8), ("C", 120, 5, 2e-8), ("D", 300, 60, 7e-9)]


def mean_snr_squared(pulsars, ra, dec, frequency, strain=1e-14):
    """Eq. (17) for each pulsar, by exact quadrature over inclination, polarisation and phase."""
    cosines, weights = np.polynomial.legendre.leggauss(3)
    waves = [
        Source(
            direction=unit_vector(ra, dec),
            frequency=frequency,
            cos_inclination=c,
            polarisation=p,
            phase=f,
            strain=strain,
        )
        for c in cosines
        for p in (0.3, 0.3 + np.pi / 4)
        for f in (0.1, 0.1 + np.pi / 2)
    ]
    return np.array([optimal_snr_squared(pulsar, waves) @ weights.repeat(4) / 8 for pulsar in pulsars])


@pytest.fixture(scope="module")
def pulsars():
    return observed_array(9)


@pytest.fixture(scope="module")
def shares(pulsars):
    squares = np.transpose([mean_snr_squared(pulsars, *row[1:]) for row in ROWS])
    return squares / squares.sum(axis=0)


@pytest.fixture
def table(tmp_path):
    (tmp_path / "sources.csv").write_text(
        "name,ra,dec,frequency\n" + "".join(f"{n},{r},{d},{f}\n" for n, r, d, f in ROWS)
    )
    return tmp_path / "sources.csv"


def places(result):
    return [int(name[1:]) for name in result.names]


def test_a_score_is_the_pulsars_share_of_the_sources_snr(pulsars, shares):
    result = ptaselect.rank(pulsars, "cgw", source="40,30", frequency=4e-9, red_noise="intrinsic")
    assert places(result) == np.argsort(-shares[:, 0]).tolist()
    assert [pulsar.score for pulsar in result.pulsars] == pytest.approx(np.sort(shares[:, 0])[::-1])
    assert result.names != ptaselect.rank(pulsars, "cgw", frequency=4e-9).names


def test_without_a_frequency_a_source_gets_95_percent_all_over_the_band(pulsars):
    result = ptaselect.rank(pulsars, "cgw", source=(40, 30))
    assert len(result.names) < len(pulsars)
    for frequency in (1e-9, 1e-8, 1e-7):
        squares = mean_snr_squared(pulsars, 40, 30, frequency)
        assert squares[places(result)].sum() >= 0.95 * squares.sum()


@pytest.mark.parametrize("target", [0.3, 0.6, 0.8, None, 1])
def test_the_set_that_serves_all_is_the_smallest(pulsars, shares, table, target):
    result, level = ptaselect.rank(pulsars, "cgw", sources=table, target=target), (target or 0.95) - 1e-12
    serving = (
        c for n in range(1, 10) for c in combinations(range(9), n) if shares[[*c]].sum(0).min() >= level
    )
    assert len(result.names) == len(next(serving))
    kept = shares[places(result)].sum(axis=0)
    assert [source.kept for source in result.sources] == pytest.approx(kept)
    assert result.pulsars[-1].fraction == pytest.approx(kept.min()) and kept.min() >= level
    for source, column in zip(result.sources, shares.T, strict=True):
        assert source.pulsars == tuple(f"P{index}" for index in np.argsort(-column)[: len(source.pulsars)])
        assert sum(source.shares[:-1]) < level <= sum(source.shares)


@pytest.mark.parametrize(
    "limit", [{"size": 3}, {"budget": 3, "budget_unit": "data-sets"}, {"size": 3, "start": "P0"}]
)
def test_within_a_limit_the_source_that_is_served_worst_decides(pulsars, shares, table, limit):
    result = ptaselect.rank(pulsars, "cgw", sources=table, **limit)
    allowed = (c for c in combinations(range(9), 3) if "start" not in limit or 0 in c)
    assert result.pulsars[-1].fraction == pytest.approx(max(shares[[*c]].sum(axis=0).min() for c in allowed))
    assert "start" not in limit or result.names[0] == "P0"


def test_the_reach_is_the_strain_of_an_snr_of_five(pulsars, table):
    result = ptaselect.forecast(pulsars, "P0,P1,P2", sources=table, red_noise="intrinsic")
    totals = [with_common(pulsar, FIDUCIAL_BACKGROUND, array_span(pulsars)) for pulsar in pulsars]
    for source in result.sources:
        place = source.ra_deg, source.dec_deg, source.frequency
        assert mean_snr_squared(totals[:3], *place, source.strain_reach).sum() == pytest.approx(25)
        assert mean_snr_squared(totals, *place, source.whole_strain_reach).sum() == pytest.approx(25)
    sky = result.reach
    assert sky.frequency == 7e-9 and len(sky.pulsar_ra_deg) == 3
    pixel = sky.ra_deg[100], sky.dec_deg[100], 7e-9, sky.strain[100]
    assert mean_snr_squared(totals[:3], *pixel).sum() == pytest.approx(25)
    assert result.plot().axes[0].name == "mollweide" and "strain_reach" in result.to_pandas()


def test_a_source_without_a_frequency_gets_that_of_the_deepest_reach(pulsars):
    array = ptaselect.Array(pulsars, red_noise="intrinsic")
    (best,) = array.forecast(source="40,30").sources
    near = (array.forecast(source="40,30", frequency=best.frequency * f).sources[0] for f in (0.7, 1, 1.4))
    assert np.argmin([each.strain_reach for each in near]) == 1


def test_the_years_until_a_candidate_is_in_reach(tmp_path):
    array = ptaselect.Array([replace(pulsar, processes=()) for pulsar in uneven_array(4)])
    reach = [
        array.forecast(source="40,30", frequency=5e-9, years=y).sources[0].strain_reach for y in (0, 2, 3)
    ]
    rows = zip("ABC", [1.01 * reach[0], 1.01 * reach[1], 0.99 * reach[2]], strict=True)
    path = tmp_path / "strains.csv"
    path.write_text(
        "name,ra,dec,frequency,strain\nD,40,30,5e-9,\n" + "".join(f"{n},40,30,5e-9,{h}\n" for n, h in rows)
    )
    result = array.forecast(sources=path, years=3)
    assert [(s.in_reach, s.years_to_reach) for s in result.sources] == [
        (None, None),
        (True, 0),
        (True, 2),
        (False, None),
    ]
    assert "of the 3 with an expected strain: A (today), B (in 2 years)" in str(result)
    assert len(result.plot().subfigs) == 2


def test_the_commands_take_sources(table, tmp_path):
    ranked = json.loads(
        run("rank", "epta_realistic", "--method", "cgw", "--sources", table, "--format", "json").stdout
    )
    assert [source["name"] for source in ranked["sources"]] == list("ABCD")
    done = run("forecast", "epta_realistic", "--source", "02:23:11,+42:59:30", "--plot", tmp_path / "map.png")
    assert "35.80,+42.99" in done.stdout and (tmp_path / "map.png").stat().st_size > 10_000
    assert "--method cgw" in refusal("rank", "epta_realistic", "--source", "10,10")
    assert "only one" in refusal("forecast", "epta_realistic", "--source", "10,10", "--sources", table)
    assert "--source, --sources or --scan" in refusal("measure", "epta_realistic", "--frequency", "1e-8")
