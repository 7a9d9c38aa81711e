"""What `fit --noise-out` writes comes back as the fit's own noise, and serves in enterprise."""

import json
import warnings
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from release_files import write_feather

import ptaselect
from ptaselect.inference.fit import posterior
from ptaselect.model.data_sets import data_sets
from ptaselect.model.noise import InverseNoise
from ptaselect.model.pulsar import NoiseProcess, Pulsar
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import DAY
from ptaselect.store.pulsar_trees import as_arrays, data_set_from, data_set_tree

pytestmark = pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")

NAMES = ("J0600+0000", "mock_1")
COMMON = {"log10_amplitude": -14.0, "gamma": 13 / 3}
DM = {"efac": 1.0, "dm_gp_log10_A": -11.36, "dm_gp_gamma": 2.5, "dm_gp_components": 5}
CHROMATIC = {"chrom_gp_log10_A": -12.5, "chrom_gp_gamma": 2.0, "chrom_gp_components": 4, "chrom_gp_idx": 3.0}
SPIN = {f"{signal}_{k}": v for signal in ("gwb", "hf_noise") for k, v in (("log10_A", -14.0), ("gamma", 3.0))}


@pytest.fixture(autouse=True)
def short_chains(monkeypatch):
    """Any draws will do, as both sides have the same."""
    monkeypatch.setattr(posterior, "MOST_SWEEPS", 32)


def observed(name, seed, efac=1.0, dm=False, labels=("OLD", "NEW"), noise=None, days=4000):
    """The first backend has one TOA a visit, and the second three."""
    rng = np.random.default_rng([seed, NAMES.index(name)])
    visits = np.sort(rng.uniform(54000, 54000 + days, 80)) * DAY
    toas = np.append(visits[:40], np.repeat(visits[40:], 3) + np.tile([0, 0.1, 0.2], 40))
    mhz, errors = np.resize([800.0, 1400, 2000], 160), np.full(160, 3e-7)
    design, position = np.vander((toas - toas.mean()) / 1e8, 3), np.eye(3)[1 + NAMES.index(name)]
    residuals = efac * errors * rng.normal(size=160)
    residuals[40:] += np.repeat(3e-7 * rng.normal(size=40), 3)
    if dm:
        process = NoiseProcess("dm", PowerLaw(-13.0, 2.5), 2.0, 5)
        basis = Pulsar(name, position, toas, errors**2, mhz, design, (process,)).process_basis()
        residuals += basis @ rng.normal(size=10)
    stated = {"noisedict": {f"{name}_{key}": value for key, value in noise.items()}} if noise else {}
    arrays = {"toas": toas, "toaerrs": errors, "freqs": mhz, "Mmat": design, "residuals": residuals}
    return SimpleNamespace(
        name=name, pos=position, backend_flags=np.repeat(labels, [40, 120]), flags={}, **arrays, **stated
    )


def release(folder, seed=1, names=NAMES, **how):
    folder.mkdir()
    for name in names:
        write_feather(folder / f"{name}.feather", observed(name, seed, **how))
    return folder


def round_trip(inputs, file, free=(), **reading):
    """The dictionary, once it has given each pulsar the covariance and the forecast that the fit gives."""
    reading["bad_data"] = "keep"  # these residuals have an ECORR that the stated values lack
    array = ptaselect.Array(inputs, **reading)
    fit = array.fit(free=free, **COMMON)
    file.write_text(json.dumps(fit.noise_dictionary()))
    with warnings.catch_warnings(record=True, action="always") as said:
        back = ptaselect.load(inputs, noise=file, **reading)
    assert not [str(w.message) for w in said if "not used" in str(w.message) or "assumed" in str(w.message)]
    frequencies = np.geomspace(3e-9, 1e-7, 8)
    for ours, read in zip(ptaselect.load(inputs, **reading), back, strict=True):
        for pair in zip(
            *(sorted(data_sets(p), key=lambda p: p.release) for p in (fit._joint.at_median(ours), read)),
            strict=True,
        ):
            expected, found = (InverseNoise(p).sinusoid_response(frequencies) for p in pair)
            np.testing.assert_allclose(found, expected, rtol=1e-7)
    stated, fitted = (ptaselect.forecast(inputs, **how, **reading) for how in ({"noise": file}, {"fit": fit}))
    assert stated.red_noise == "intrinsic"
    assert (stated.snr_a, stated.snr_b) == pytest.approx((fitted.snr_a, fitted.snr_b), rel=1e-7)
    return fit.noise_dictionary()


@pytest.mark.parametrize(
    ("convention", "free"),
    [("temponest", "dm"), ("temponest", "chromatic"), ("enterprise", ()), (None, "dm")],
)
def test_the_dm_convention_is_not_applied_twice(tmp_path, convention, free):
    data = release(tmp_path / "data", dm=True, noise=DM | CHROMATIC)
    values = round_trip(data, tmp_path / "n.json", free, dm_convention=convention)
    counts = [values[f"{NAMES[0]}_{signal}_components"] for signal in ("red_noise", "dm_gp", "chrom_gp")]
    assert (counts, values["gw_components"]) == ([30, 5, 4], 14)


def test_amplitudes_that_a_user_adds_keep_their_own_convention(tmp_path):
    data, file = release(tmp_path / "data", noise={"efac": 1.0}), tmp_path / "n.json"
    values = ptaselect.fit(data, **COMMON).noise_dictionary()
    file.write_text(json.dumps(values | {f"{NAMES[0]}_{key}": value for key, value in DM.items()}))
    dm = ptaselect.load(data, noise=file, dm_convention="temponest")[0].processes[1]
    assert dm.spectrum.log10_A == pytest.approx(-13.0, abs=0.01)


def test_no_other_spin_noise_holds_the_background_again(tmp_path):
    round_trip(release(tmp_path / "data", noise={"efac": 1.0} | SPIN), tmp_path / "n.json")


@pytest.mark.parametrize("labels", [("OLD", "NEW"), ("", "NEW"), ("OLD", "")])
def test_fitted_white_noise_and_the_dm_noise_found_with_it_come_back(tmp_path, labels):
    data = release(tmp_path / "data", dm=True, labels=labels)
    values = round_trip(data, tmp_path / "n.json", dm_convention="temponest")
    assert values[f"{NAMES[0]}_dm_gp_components"] == 30
    pulsar = ptaselect.load(data, noise=tmp_path / "n.json")[0]
    assert data_set_from(as_arrays(data_set_tree(pulsar))).fitted == pulsar.fitted == ("dm", "red", "white")


def test_each_release_keeps_its_own_white_noise(tmp_path):
    inputs = [release(tmp_path / "ra"), release(tmp_path / "ra_2", 2, NAMES[:1], efac=4.0, dm=True)]
    values = round_trip(inputs, file := tmp_path / "n.json", combine=True)

    def level(stem):
        return np.hypot(values[f"{stem}_efac"], 10 ** values[f"{stem}_log10_tnequad"] / 3e-7)

    assert [level(f"{NAMES[0]}_{name}_NEW") for name in ("ra", "ra_2")] == pytest.approx([1, 4], rel=0.25)
    assert f"{NAMES[0]}_NEW_efac" not in values and level(f"{NAMES[1]}_NEW") == level(f"{NAMES[1]}_ra_NEW")
    named = ptaselect.forecast(inputs, combine=True, noise={"ra": file, "ra_2": file})
    assert named.snr_b == ptaselect.forecast(inputs, combine=True, noise=file).snr_b
    with pytest.raises(ptaselect.InputError, match="no release is named 'ra_2'"):
        ptaselect.load({"ra": inputs[0], "other": inputs[1]}, combine=True, noise=file)
    with pytest.warns(ptaselect.InputWarning, match="Only the red noise of a combination's fit"):
        assert ptaselect.load(inputs[0], noise=file)[0].bare_backends is not None


def test_a_release_with_values_takes_none_of_anothers_and_keeps_the_toas_that_both_have(tmp_path):
    stated, bare = release(tmp_path / "stated", dm=True, noise=DM), tmp_path / "bare"
    bare.mkdir()
    for name in NAMES:
        first, later = vars(observed(name, 1, dm=True)), vars(observed(name, 2, efac=3.0, days=5000))
        arrays = ("toas", "toaerrs", "freqs", "residuals", "backend_flags")
        both = {key: np.append(first[key][:40], later[key]) for key in arrays}
        both["Mmat"] = np.vander((both["toas"] - both["toas"].mean()) / 1e8, 3)
        write_feather(bare / f"{name}.feather", SimpleNamespace(**later | both))
    round_trip([stated, bare], tmp_path / "n.json", "dm", combine=True, dm_convention="temponest")


def test_what_a_dictionary_cannot_carry_is_said(tmp_path):
    data, file = release(tmp_path / "data", noise={"efac": 1.0}), tmp_path / "n.json"
    fit = ptaselect.fit(data, harmonics=5, **COMMON)
    file.write_text(json.dumps(fit.noise_dictionary()))
    with pytest.warns(ptaselect.InputWarning, match="use --harmonics 5"):
        ptaselect.load(data, noise=file)
    with pytest.warns(ptaselect.InputWarning, match="no common process was detected"):
        replace(fit, detected=False).noise_dictionary()


def test_enterprises_usual_white_noise_models_have_one_likelihood(tmp_path):
    pytest.importorskip("enterprise")
    from enterprise.signals import gp_signals, parameter, selections, signal_base, white_signals

    values = ptaselect.fit(release(tmp_path / "data"), **COMMON).noise_dictionary()
    by, fixed = selections.Selection(selections.by_backend), parameter.Constant

    def log_likelihood(white):
        pta = signal_base.PTA([(gp_signals.TimingModel() + white)(observed(NAMES[0], 1))])
        pta.set_default_params(values)
        return pta.get_lnlikelihood({})

    t2 = white_signals.MeasurementNoise(efac=fixed(), log10_t2equad=fixed(), selection=by)
    tn = white_signals.MeasurementNoise(efac=fixed(), selection=by) + white_signals.TNEquadNoise(fixed(), by)
    ecorr = white_signals.EcorrKernelNoise(fixed(), selection=by)
    assert log_likelihood(t2) == pytest.approx(log_likelihood(tn), abs=1e-6)
    assert log_likelihood(t2 + ecorr) == pytest.approx(log_likelihood(tn + ecorr), abs=1e-6)
    assert log_likelihood(tn + ecorr) > log_likelihood(tn)
