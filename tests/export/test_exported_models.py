"""An exported folder gives enterprise our likelihood, and gives us the answers of its source."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from arrays import dense_log_likelihood, intricate_pulsar, observed_array
from export_runs import chain_of, check_against_enterprise, manifest, script_of
from hypothesis import given
from hypothesis import strategies as st
from timed import LOUD, timed_array, with_residuals

import ptaselect
from ptaselect.inference.fit import posterior
from ptaselect.model.backend_noise import backend_noise, with_backend_noise
from ptaselect.model.data_sets import without_toas
from ptaselect.model.pulsar import Ecorr, NoiseProcess, Origin, array_span
from ptaselect.model.spectra import PowerLaw

pytestmark = pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")

STATED = {"red_noise": "intrinsic", "log10_amplitude": LOUD.log10_A, "gamma": LOUD.gamma, "bad_data": "keep"}


@pytest.fixture
def short_chains(monkeypatch):
    """Any draws will do, as both sides have the same."""
    monkeypatch.setattr(posterior, "MOST_SWEEPS", 32)


def test_enterprise_and_a_dense_covariance_give_our_likelihood_ratio(tmp_path):
    pulsars = timed_array(3)
    folder = ptaselect.Array(pulsars, **STATED).export(tmp_path / "out")
    hd, curn = (
        dense_log_likelihood(pulsars, [p.residuals for p in pulsars], {name: LOUD}, array_span(pulsars))
        for name in ("hd", "curn")
    )
    ours = manifest(folder)["ln_likelihood"]
    assert abs(hd - curn) > 0.1 and ours["hd"] - ours["curn"] == pytest.approx(hd - curn, abs=1e-6)
    assert not (folder / "chain").exists()
    assert check_against_enterprise(folder) == pytest.approx(hd - curn, abs=1e-6)


@pytest.mark.parametrize("red_noise", ["intrinsic", "total"])
def test_terms_beyond_a_noise_dictionary_are_named_and_kept(tmp_path, red_noise):
    """Overlapping ECORR, band and wind noise, uneven frequencies, wideband DM and a degenerate design."""
    pulsars = [replace(intricate_pulsar(seed, wideband=seed > 0), name=f"P{seed}") for seed in range(3)]
    uneven = NoiseProcess("chromatic", PowerLaw(-13.4, 2.0), 4.0, 3, multiples=(0.5, 1.0, 3.0))
    pulsars[0] = replace(pulsars[0], processes=(*pulsars[0].processes, uneven))
    array = ptaselect.Array(pulsars, **STATED | {"red_noise": red_noise})
    with pytest.warns(ptaselect.InputWarning, match="would lack .weights, frequencies.*epochs, wideband"):
        folder = array.export(tmp_path / "out")
    readme = (folder / "README.md").read_text()
    assert "P0 (band, solar_noise_wind)" in readme and "Wideband" in readme and "already span" in readme
    assert ("less the background" in readme) == (red_noise == "total")
    source, back = array.measure(), ptaselect.measure(folder, bad_data="keep")
    assert (back.snr, back.ln_ratio_curn) == pytest.approx((source.snr, source.ln_ratio_curn), abs=1e-5)
    assert check_against_enterprise(folder) == pytest.approx(source.ln_ratio_curn, abs=1e-3)


def two_releases():
    """The second has one pulsar less, later TOAs, and no white-noise values."""
    early, dm = timed_array(3), NoiseProcess("dm", PowerLaw(-12.5, 2.0), 2.0)
    late = with_residuals(
        [replace(p, toas=p.toas + 2e8, processes=(dm,)) for p in observed_array(3)[:2]], seed=1
    )
    backends = np.resize(["A"] * 3 + [""] * 3, 120)
    origins = (Origin((), np.arange(120), np.sqrt(p.white_variance), np.full(4, "")) for p in late)
    bare = {"ecorr": None, "processes": (), "bare_backends": backends, "backends": backends}
    return {
        "early": early,
        "late": [replace(p, **bare, origin=o) for p, o in zip(late, origins, strict=True)],
    }


def test_a_fitted_combination_keeps_each_releases_noise_and_its_posterior(tmp_path, short_chains):
    array = ptaselect.Array(two_releases(), combine=True, gamma=3.5, harmonics=8, seed=3)
    folder, source = array.export(tmp_path / "out"), array.fit()
    draws, last = chain_of(folder)
    assert "P0_late_dm_gp_log10_A" in draws and "gw_gamma" not in draws and len(last) == source.draws
    for name, values in draws.items():
        np.testing.assert_allclose(values, source.samples()[name], atol=1e-9)
    noise = json.loads((folder / "noise.json").read_text())
    assert (noise["P0_early_dm_gp_components"], noise["gw_components"], noise["gw_gamma"]) == (20, 8, 3.5)
    assert noise["P0_late_A_efac"] == pytest.approx(source.pulsars[0].white["late_A_efac"])
    assert "`ptaselect measure . --gamma 3.5 --harmonics 8 --seed 3`" in (folder / "README.md").read_text()
    again = ptaselect.fit(folder, gamma=3.5, harmonics=8, seed=3).samples()
    for name, values in source.samples().items():
        np.testing.assert_allclose(again[name], values, atol=1e-4)
    assert ptaselect.rank(folder, posterior=folder / "chain", size=2, draws=2, harmonics=8).draws == 2
    check_against_enterprise(folder)


@pytest.mark.slow
def test_the_script_prints_both_likelihoods_and_fails_if_they_differ(tmp_path, monkeypatch, capsys):
    folder = ptaselect.Array(timed_array(3), **STATED).export(tmp_path / "out")
    script, ours = script_of(folder), manifest(folder)["ln_likelihood"]
    result = subprocess.run([sys.executable, script.__file__], capture_output=True, text=True, check=True)
    assert result.stdout.split()[-3:-1] == [f"{ours['hd'] - ours['curn']:.4f}"] * 2
    script.NOISE["gw_log10_A"] = -14
    for arguments, said in (([], "differ"), (["--sample", "10", "--output", str(tmp_path)], "exists")):
        monkeypatch.setattr(sys, "argv", ["run_enterprise.py", *arguments])
        with pytest.raises(SystemExit) as stop:
            script.main()
        assert said in f"{stop.value.code} {capsys.readouterr().err}"


@given(st.integers(0, 1000), st.floats(0.3, 3), st.sampled_from([0, 1e-9, 1e-6]), st.booleans())
def test_white_noise_by_backend_gives_the_same_covariance(seed, efac, equad, is_odd):
    rng, pulsar = np.random.default_rng(seed), intricate_pulsar(seed)
    errors, backends = np.sqrt(pulsar.white_variance), np.resize(["A"] * 3 + ["B"] * 3, pulsar.n_toas)
    factors = np.where(backends == "A", efac, rng.uniform(1, 2, len(errors)) if is_odd else 1)
    pulsar = replace(
        pulsar,
        white_variance=(factors * errors) ** 2 + equad**2,
        backends=backends,
        origin=Origin((), np.arange(len(errors)), errors, np.full(pulsar.design.shape[1], "")),
        ecorr=pulsar.ecorr if is_odd else Ecorr(np.arange(120) // 3, np.resize([1e-14, 4e-14], 40)),
    )
    pulsar = without_toas(pulsar, rng.random(pulsar.n_toas) < 0.3)  # some epochs keep one TOA

    def covariance(variance, ecorr):
        members = np.zeros((len(variance), len(ecorr.variance)))
        members[ecorr.members()] = 1
        return np.diag(variance) + members * ecorr.variance @ members.T

    noise = backend_noise(pulsar)
    assert noise.folded == ("B",) * is_odd
    assert noise.values["A"][:2] == pytest.approx((efac, equad), rel=1e-6, abs=1e-12)
    assert is_odd or [noise.values[name][2] for name in "AB"] == pytest.approx([1e-7, 2e-7], abs=1e-15)
    np.testing.assert_allclose(
        covariance(*with_backend_noise(noise, pulsar.toas, pulsar.backends)),
        covariance(pulsar.white_variance, pulsar.ecorr),
        rtol=1e-9,
    )


@pytest.mark.slow
@pytest.mark.parametrize("chosen", [["epta"], ["nanograv"], ["epta", "nanograv"]], ids="+".join)
def test_real_releases_agree_with_enterprise_and_with_themselves(releases, tmp_path, chosen, short_chains):
    files = {
        "epta": [releases / f"epta_dr2/{n}.feather" for n in ("J1022+1001", "J1730-2304", "J1911+1347")],
        "nanograv": [
            releases / "ng15_array" / name
            for name in ("B1953+29.hdf5", "J1730-2304.hdf5", "J1911+1347.hdf5", "15yr_wn_dict.json")
        ],
    }
    inputs = {name: files[name] for name in chosen} if chosen[1:] else files[chosen[0]]
    array = ptaselect.Array(inputs, combine=len(chosen) > 1, log10_amplitude=-13.6, gamma=13 / 3)
    folder = array.export(tmp_path / "out")
    assert ("backend refitted" in {problem.action for problem in array.problems}) == ("epta" in chosen)
    source, back = array.measure(), ptaselect.measure(folder, log10_amplitude=-13.6, gamma=13 / 3)
    assert back.n_toas == source.n_toas and back.snr == pytest.approx(source.snr, abs=1e-5)
    medians = [array.fit()._joint.at_median(pulsar) for pulsar in array.pulsars]
    stated = ptaselect.measure(medians, **STATED | {"log10_amplitude": -13.6, "gamma": 13 / 3})
    assert abs(stated.ln_ratio_curn) > 0.01
    assert check_against_enterprise(folder) == pytest.approx(stated.ln_ratio_curn, abs=1e-3)
