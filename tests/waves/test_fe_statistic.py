from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from arrays import beyond_timing_model, dense_common, dense_noise
from residuals import BACKGROUND, KNOWN, with_residuals
from scipy.linalg import block_diag
from scipy.stats import chi2, kstest

import ptaselect
from ptaselect.inference import wave_search
from ptaselect.inference.wave_search import Trials, Waves
from ptaselect.model.compression import Basis
from ptaselect.model.continuous import Source, sky_grid
from ptaselect.model.pulsar import NoiseProcess, array_span
from ptaselect.model.sky import unit_vector
from ptaselect.model.spectra import PowerLaw

SOURCE = Source(
    direction=unit_vector(110, -40),
    frequency=1.4e-8,
    cos_inclination=0.4,
    polarisation=0.7,
    phase=2.0,
    strain=3e-13,
)


def dense_two_fe(pulsars, ra, dec, frequency, correlation):
    """With the polarisation tensors of Ellis et al. (2012), and the covariance of all TOAs."""
    theta, phi = np.radians([90 - dec, ra])
    m = np.array([np.sin(phi), -np.cos(phi), 0])
    n = np.array([-np.cos(theta) * np.cos(phi), -np.cos(theta) * np.sin(phi), np.sin(theta)])
    rows = []
    for p in pulsars:
        plus, cross = (m @ p.position) ** 2 - (n @ p.position) ** 2, 2 * (m @ p.position) * (n @ p.position)
        pattern = np.array([plus, cross]) / (2 * (1 - unit_vector(ra, dec) @ p.position))
        rows.append(
            np.kron(pattern, np.transpose([f(2 * np.pi * frequency * p.toas) for f in (np.sin, np.cos)]))
        )
    beyond = beyond_timing_model(pulsars)
    common = dense_common(pulsars, correlation, BACKGROUND, array_span(pulsars), 14)
    templates = beyond.T @ np.vstack(rows)
    weighted = np.linalg.solve(
        beyond.T @ (block_diag(*map(dense_noise, pulsars)) + common) @ beyond, templates
    )
    seen = weighted.T @ beyond.T @ np.concatenate([p.residuals for p in pulsars])
    return seen @ np.linalg.solve(templates.T @ weighted, seen)


def test_two_fe_is_that_of_the_dense_covariance_and_p_counts_the_sources(tmp_path):
    pulsars, rows = with_residuals(), [(40, 30, 1.5e-9), (200, -50, 4e-9), (120, 5, 6e-8)]
    (tmp_path / "s.csv").write_text("ra,dec,frequency\n" + "".join(f"{r},{d},{f}\n" for r, d, f in rows))
    result = ptaselect.measure(pulsars, sources=tmp_path / "s.csv", **KNOWN)
    for source, row in zip(result.sources, rows, strict=True):
        assert source.two_fe == pytest.approx(dense_two_fe(pulsars, *row, "hd"), rel=1e-5)
        assert source.two_fe_curn == pytest.approx(dense_two_fe(pulsars, *row, "curn"), rel=1e-5)
        assert source.p_value_single == pytest.approx(chi2.sf(source.two_fe, 4))
        assert (source.p_value, source.p_value_curn) == pytest.approx(
            1 - chi2.cdf([source.two_fe, source.two_fe_curn], 4) ** 3
        )
        assert source.snr_with == pytest.approx(result.snr)
    assert not result.problems and "2Fe" in result.plot().axes[-1].get_ylabel()


def test_a_background_imitates_a_source_only_if_its_correlations_are_left_out():
    loud, values = PowerLaw(-13.0, 13 / 3), []
    for seed in range(50):
        pulsars = with_residuals(12, seed, background=loud)
        waves = Waves.of(pulsars, Basis.of(pulsars), loud, np.array([5e-9, 1e-8]))
        values.append(
            [Trials(replace(waves, correlation=c), SOURCE.direction[None]).observed for c in ("hd", "curn")]
        )
    hd, curn = np.swapaxes(values, 0, 1).reshape(2, -1)
    assert kstest(hd, "chi2", (4,)).pvalue > 0.01 > kstest(curn, "chi2", (4,)).pvalue


def test_a_wave_without_noise_comes_back_whole():
    pulsars = [replace(p, residuals=SOURCE.earth_term(p.position, p.toas)) for p in with_residuals()]
    waves = Waves.of(pulsars, Basis.of(pulsars), BACKGROUND, np.array([SOURCE.frequency]))
    strain, rest = Trials(waves, SOURCE.direction[None]).best_fit((0, 0))
    assert (
        strain == pytest.approx(SOURCE.strain, rel=1e-6, abs=0)
        and abs(rest).max() < 1e-6 * abs(waves.data).max()
    )


def test_a_scan_finds_a_loud_source_and_says_that_it_drives_the_correlations():
    pulsars = with_residuals(12, 0, "curn", SOURCE)
    with pytest.warns(ptaselect.InputWarning) as said:
        result = ptaselect.measure(pulsars, scan=True, source="110,-40", **KNOWN)
    assert any("one source drives the Hellings-Downs statistic" in str(each.message) for each in said)
    for found in (result.scan.peak, *result.sources):
        assert unit_vector(found.ra_deg, found.dec_deg) @ SOURCE.direction > np.cos(np.radians(10))
        assert abs(found.frequency - SOURCE.frequency) < 0.3 / array_span(pulsars)
        assert found.strain == pytest.approx(SOURCE.strain, rel=0.25, abs=0)
        assert found.p_value_single < found.p_value < 1e-9
    assert max(result.scan.two_fe) == max(result.scan.highest) == result.scan.peak.two_fe
    assert [problem.pulsar for problem in result.problems if problem.kind == "source"] == ["all"]
    assert "mollweide" in [axes.name for axes in result.plot().axes]


def test_a_background_alone_is_not_said_to_be_a_source():
    result = ptaselect.measure(with_residuals(12, 8), scan=True, frequency=4e-9, **KNOWN)
    assert result.snr > 4 and result.scan.curn_peak.p_value_curn < 0.02
    assert result.scan.frequencies == (4e-9,) and not result.problems


def test_the_chance_of_a_rare_peak_is_that_of_plain_counting(monkeypatch):
    pulsars, rng = with_residuals(), np.random.default_rng(0)
    waves = Waves.of(pulsars, Basis.of(pulsars), BACKGROUND, np.linspace(3e-9, 1e-8, 6))
    trials = Trials(waves, sky_grid()[::12])
    peaks = np.max(list(trials.two_fe(waves.filtered(waves.noise(5000, rng)))), axis=(0, 1))
    assert trials.peak_p(np.quantile(peaks, 0.98), rng) == pytest.approx(0.02, rel=0.35)
    assert trials.peak_p(np.quantile(peaks, 0.5), rng) == pytest.approx(0.5, rel=0.15)
    monkeypatch.setattr(wave_search, "SIMULATIONS", 5)
    assert Trials(
        replace(waves, templates=waves.templates[:, :, :1], frequencies=waves.frequencies[:1]), sky_grid()[:1]
    ).peak_p(60, rng) == pytest.approx(chi2.sf(60, 4), abs=0)


def test_a_sinusoid_in_one_pulsar_is_blamed_on_it():
    pulsars, options = with_residuals(seed=1), {"source": "40,30", "frequency": 3e-8, **KNOWN}
    line = 5e-6 * np.sin(2 * np.pi * 3e-8 * pulsars[2].toas)
    pulsars[2] = replace(pulsars[2], residuals=pulsars[2].residuals + line)
    with pytest.warns(ptaselect.InputWarning, match="P2: the wave of 30 nHz .* rests on this pulsar"):
        (source,) = ptaselect.measure(pulsars, **options).sources
    waves = np.transpose([f(2 * np.pi * 3e-8 * pulsars[2].toas) for f in (np.sin, np.cos)])
    pulsars[2] = replace(pulsars[2], design=np.hstack([pulsars[2].design, waves]))
    assert source.two_fe_without_key == pytest.approx(dense_two_fe(pulsars, 40, 30, 3e-8, "hd"), rel=1e-3)


def test_a_fit_gives_the_noise_its_mean_power_and_not_that_of_its_medians():
    array = ptaselect.Array(with_residuals(3), gamma=13 / 3, bad_data="keep")
    draws, basis = array.fit().samples(), Basis.of(array.pulsars)

    def mean(signal):
        laws = list(map(PowerLaw, draws[f"{signal}_log10_A"], draws[f"{signal}_gamma"]))
        return SimpleNamespace(variances=lambda f: np.mean([law.variances(f) for law in laws], axis=0))

    own = [
        replace(
            p, processes=(NoiseProcess("red", mean(f"{p.name}_red_noise"), 0, 30, basis.span), p.processes[1])
        )
        for p in array.pulsars
    ]
    expected = Trials(Waves.of(own, basis, mean("gw"), np.array([5e-9])), SOURCE.direction[None]).observed
    assert array.measure(source="110,-40", frequency=5e-9).sources[0].two_fe == pytest.approx(expected.item())


@pytest.mark.parametrize("is_table", [False, True])
def test_measuring_along_cgw_follows_the_order_for_the_source(tmp_path, is_table):
    (tmp_path / "s.csv").write_text("ra,dec,frequency\n40,30,3e-8\n")
    wave = {"sources": tmp_path / "s.csv"} if is_table else {"source": "40,30", "frequency": 3e-8}
    pulsars, options = with_residuals(), {"size": 6, "red_noise": "intrinsic", "bad_data": "keep"}
    named, averaged = (ptaselect.rank(pulsars, method="cgw", **options, **given) for given in (wave, {}))
    result = ptaselect.measure(pulsars, along="cgw", random_subsets=0, **wave, **KNOWN)
    assert list(result.curve[-1].names) == list(named.names) != list(averaged.names)
