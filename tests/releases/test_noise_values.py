import json
from dataclasses import replace

import numpy as np
import pytest
from arrays import beyond_timing_model, dense_noise
from hypothesis import given
from hypothesis import strategies as st
from release_files import NAME, enterprise_pulsar, read, read_one, write_json

from ptaselect.errors import InputError
from ptaselect.model.spectra import PowerLaw
from ptaselect.readers.noise.residuals import ResidualFit
from ptaselect.readers.noise.white import epochs_of

WHITE = {"A_efac": 1.2, "B_efac": 0.9}
RED = {"red_noise_log10_A": -13.0, "red_noise_gamma": 3.0}
DM = {"dm_gp_log10_A": -13.0, "dm_gp_gamma": 2.0}
TEMPONEST_SHIFT = np.log10(0.02304)


def observed(truth, claimed, seed=0, name=NAME):
    """A pulsar whose residuals were drawn from one noise model, and which carries another."""
    pulsar, _ = read_one([enterprise_pulsar(noise=truth)], dm_convention="enterprise")
    residuals = np.linalg.cholesky(dense_noise(pulsar)) @ np.random.default_rng(seed).normal(
        size=pulsar.n_toas
    )
    return enterprise_pulsar(name, noise=claimed, residuals=residuals)


@pytest.mark.parametrize("kind", ["t2equad", "tnequad", "equad"])
def test_equad_definitions(kind):
    source = enterprise_pulsar(noise={"A_efac": 2, f"A_log10_{kind}": -6})
    pulsar, said = read_one([source])
    expected = 4 * source.toaerrs**2 + (4e-12 if kind == "t2equad" else 1e-12)
    np.testing.assert_allclose(
        pulsar.white_variance, np.where(source.backend_flags == "A", expected, source.toaerrs**2)
    )
    assert ("bare `equad`" in said) == (kind == "equad")
    assert "150 TOAs of B" in said


@given(st.lists(st.integers(0, 60), min_size=1, max_size=30))
def test_epochs_are_those_of_enterprise(ticks):
    utils = pytest.importorskip("enterprise.signals.utils")
    toas = 4.7e9 + np.array(ticks) / 4
    expected = utils.create_quantization_matrix(toas, nmin=1)[0]
    np.testing.assert_array_equal(epochs_of(toas), expected.argmax(axis=1))


def test_ecorr_skips_lone_toas_and_adds_over_selections():
    source = enterprise_pulsar(noise=WHITE | {"A_log10_ecorr": -6, "basis_ecorr_all_log10_ecorr": -7})
    source.toas[0] -= 5
    pulsar, said = read_one([source])
    extra = dense_noise(pulsar) - np.diag(pulsar.white_variance)
    assert not extra[0].any()
    np.testing.assert_allclose([extra[1, 2], extra[3, 5], extra[2, 3]], [1.01e-12, 1e-14, 0])
    assert not said


def test_ppta_band_ecorr():
    noise = {"basis_ecorr_20CM_uwl_log10_ecorr": -6, "basis_ecorr_20CM_log10_ecorr": -7}
    source = enterprise_pulsar(noise=noise, freqs=np.tile([700, 1300, 1500], 100))
    source.backend_flags = np.where(source.backend_flags == "A", "UWL_sbA", "PDFB")
    pulsar, _ = read_one([source])
    assert pulsar.ecorr.epoch[0] == -1
    np.testing.assert_allclose(pulsar.ecorr.variance[pulsar.ecorr.epoch[[1, 4]]], [1e-12, 1e-14])
    source.noisedict[f"{NAME}_basis_ecorr_all_uwl_log10_ecorr"] = -7
    expected = 1e-14 + 1e-12 * np.outer([0, 1, 1], [0, 1, 1]) + np.diag(pulsar.white_variance[:3])
    np.testing.assert_allclose(dense_noise(read_one([source])[0])[:3, :3], expected)


def test_epta_spelling_and_negative_gamma():
    noise = {"rn_log10_A": -14, "rn_gamma": -3, "red_components": 11, "dm_gp_components": None}
    noise |= {"cn_4.4_gp_log10_A": -15, "cn_4.4_gp_gamma": 1, "chrom_components": 57}
    pulsar, said = read_one([enterprise_pulsar(noise=WHITE | noise)])
    assert [(p.name, p.spectrum, p.chromatic_index, p.n_frequencies) for p in pulsar.processes] == [
        ("red", PowerLaw(-14, 3), 0, 11),
        ("chromatic", PowerLaw(-15, 1), 4.4, 57),
    ]
    assert "negative γ" in said


def test_unused_keys_make_few_warnings(tmp_path):
    names = [f"P{i}" for i in range(30)]
    values = {
        f"{n}_{k}": v for n in [*names, "P99"] for k, v in (WHITE | {"C_efac": 1, "jump_t0": 5}).items()
    }
    (tmp_path / "n.json").write_text(json.dumps(values | {"jup_orb_elements_0": 1}))
    _, said = read([enterprise_pulsar(name) for name in names], tmp_path / "n.json")
    assert len(said.splitlines()) == 3
    assert all(key in said for key in ("C_efac", "jump_t0", "P99", "jup_orb_elements_0"))


def test_a_common_process_belongs_to_the_red_noise_that_was_fitted_beside_it(tmp_path):
    joint = tmp_path / "joint.json"
    joint.write_text(json.dumps({f"{NAME}_{k}": v for k, v in (WHITE | RED).items()} | {"gw_log10_A": -14.5}))
    pulsar, said = read_one([enterprise_pulsar()], joint)
    assert (pulsar.background, said) == (PowerLaw(-14.5, 13 / 3), "")
    assert (
        read_one([enterprise_pulsar()], joint, write_json(tmp_path / "own.json", RED))[0].background is None
    )
    source = enterprise_pulsar(noise=WHITE | RED | {"gwb_log10_A": -15, "gwb_gamma": 4})
    alone = read_one([source])[0]
    assert alone.background is None and (alone.processes[-1].name, alone.processes[-1].spectrum) == (
        "gwb",
        PowerLaw(-15, 4),
    )


def test_nested_files_and_b_names(tmp_path):
    (tmp_path / "n.json").write_text(json.dumps({"B1855+09": RED}))
    pulsar, _ = read_one([enterprise_pulsar("J1857+0943")], tmp_path / "n.json")
    assert pulsar.processes[0].spectrum == PowerLaw(-13, 3)


def test_stated_files_override_term_by_term_and_the_last_wins(tmp_path):
    source = enterprise_pulsar(noise=WHITE | RED | {"red_components": 7})
    first = write_json(tmp_path / "a.json", {"A_efac": 3, "red_noise_log10_A": -15})
    second = write_json(tmp_path / "b.json", {"A_efac": 2})
    pulsar, said = read_one([source], first, second)
    np.testing.assert_allclose(np.sqrt(pulsar.white_variance[[0, 3]]) / source.toaerrs[[0, 3]], [2, 0.9])
    assert (pulsar.processes[0].spectrum, pulsar.processes[0].n_frequencies) == (PowerLaw(-15, 3), 7)
    assert f"{second} was preferred to {first}" in said
    assert f"{first} was preferred to the pulsars' own" in said


def test_found_files_serve_only_pulsars_without_values(tmp_path):
    found = write_json(tmp_path / "found.json", WHITE | RED)
    pulsar, said = read_one([enterprise_pulsar(noise=WHITE), found])
    assert not pulsar.processes
    assert "pass it with --noise" in said
    assert not read_one([enterprise_pulsar(noise=WHITE | RED), found])[1]
    sparse = write_json(tmp_path / "a.json", RED | {"red_noise_gamma": 5})
    pulsar, said = read_one([enterprise_pulsar(), sparse, found])
    assert pulsar.processes[0].spectrum.gamma == 3
    assert "conflict" in said


def test_other_json_is_ignored_only_if_found(tmp_path):
    (tmp_path / "ranking.json").write_text('{"pulsars": []}')
    assert "were ignored" in read_one([enterprise_pulsar(), tmp_path / "ranking.json"])[1]
    with pytest.raises(InputError, match="holds no noise values"):
        read([enterprise_pulsar()], tmp_path / "ranking.json")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"P_A_efac": 1.', "line 1, column"),
        ('{"P_A_efac": NaN}', "P_A_efac' is nan"),
        ('{"P_A_efac": 0}', "positive factor"),
        ('{"P_A_efac": null}', "give one number"),
        ('{"P_A_efac": 1, "P_A_efac": 2}', "given twice"),
        ('{"P_A_log10_ecorr": 1e-7}', "log10 of seconds"),
        ('{"P_rn_gamma": 3}', "only its gamma"),
        ('{"P_rn_gamma": 3, "P_red_noise_gamma": 4}', "contradicts"),
        ('{"P_red_components": 1e9}', "whole number"),
    ],
)
def test_bad_noise_files(tmp_path, text, message):
    (tmp_path / "n.json").write_text(text)
    with pytest.raises(InputError, match=rf"n\.json.*{message}"):
        read([enterprise_pulsar("P")], tmp_path / "n.json")


def test_likelihood_ratio_matches_a_dense_one():
    noise = WHITE | RED | DM | {"A_log10_ecorr": -6}
    pulsar, _ = read_one([observed(noise, noise)], dm_convention="enterprise")
    basis = beyond_timing_model([pulsar])

    def dense(model):
        covariance, data = basis.T @ dense_noise(model) @ basis, basis.T @ pulsar.residuals
        return -0.5 * (data @ np.linalg.solve(covariance, data) + np.linalg.slogdet(covariance)[1])

    fit = ResidualFit(pulsar)
    expected = dense(pulsar) - dense(replace(pulsar, processes=pulsar.processes[:1]))
    assert fit.log_likelihood() - fit.log_likelihood(dm=0) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_a_true_model_passes_the_check(seed):
    assert not read_one([observed(WHITE | RED | DM, WHITE | RED | DM, seed)], dm_convention="enterprise")[1]


@pytest.mark.parametrize(
    ("truth", "claimed", "verdict"),
    [
        ({"efac": 2}, {"efac": 1}, "too little"),
        ({"efac": 1}, {"efac": 2}, "too much"),
        (WHITE | RED, WHITE | RED | {"red_noise_log10_A": -11.5}, "times the red amplitude"),
        (WHITE | RED, WHITE | RED | {"red_noise_log10_A": -14}, "red noise that the model lacks"),
        (WHITE | RED, WHITE, "red noise that the model lacks"),
        ({"efac": 2} | RED, {"efac": 1}, "too little"),
    ],
)
def test_a_wrong_model_is_called_out(truth, claimed, verdict):
    assert verdict in read_one([observed(truth, claimed)])[1]


@pytest.mark.parametrize(("convention", "shift"), [("enterprise", 0), ("temponest", TEMPONEST_SHIFT)])
def test_residuals_decide_the_dm_convention(convention, shift):
    claimed = WHITE | DM | {"dm_gp_log10_A": -13 - shift}
    sources = [observed(WHITE | DM, claimed, name="P0"), enterprise_pulsar("P1", noise=claimed)]
    pulsars, said = read(sources)
    assert [p.processes[0].spectrum.log10_A for p in pulsars] == pytest.approx([-13, -13], abs=1e-4)
    assert f"{convention} convention, as the residuals favour it" in said
    assert not read(sources, dm_convention=convention)[1]
    wrong = {"enterprise": "temponest", "temponest": "enterprise"}[convention]
    assert "cannot be right" in read(sources, dm_convention=wrong)[1]


def test_releases_in_different_conventions_can_be_mixed():
    claims = [DM, DM, DM | {"dm_gp_log10_A": -13 - TEMPONEST_SHIFT}]
    pulsars, _ = read([observed(WHITE | DM, WHITE | c, i, f"P{i}") for i, c in enumerate(claims)])
    assert [p.processes[0].spectrum.log10_A for p in pulsars] == pytest.approx([-13] * 3, abs=1e-4)


@pytest.mark.parametrize(
    ("amplitude", "convention"), [(-13.5, "enterprise"), (-12.3, "enterprise"), (-11.5, "temponest")]
)
def test_a_lone_amplitude_decides_the_convention_but_never_in_silence(amplitude, convention):
    pulsar, said = read_one([enterprise_pulsar(noise=WHITE | DM | {"dm_gp_log10_A": amplitude})])
    shift = TEMPONEST_SHIFT * (convention == "temponest")
    assert pulsar.processes[0].spectrum.log10_A == pytest.approx(amplitude + shift, abs=1e-4)
    assert f"assumed to be in the {convention} convention" in said


@pytest.mark.parametrize(
    ("amplitudes", "shift"), [((-13.0, -12.2, -11.4), TEMPONEST_SHIFT), ((-11.9, -13.1, -14), 0)]
)
def test_a_release_has_one_convention_however_its_files_are_split(tmp_path, amplitudes, shift):
    values = [WHITE | DM | {"dm_gp_log10_A": amplitude} for amplitude in amplitudes]
    sources = [enterprise_pulsar(f"P{i}") for i in range(3)]
    pulsars, _ = read(
        sources, *(write_json(tmp_path / f"{i}.json", v, f"P{i}") for i, v in enumerate(values))
    )
    assert [p.processes[0].spectrum.log10_A - shift for p in pulsars] == pytest.approx(amplitudes, abs=1e-4)
    (tmp_path / "all.json").write_text(json.dumps({f"P{i}": v for i, v in enumerate(values)}))
    assert read_one(sources[:1], tmp_path / "all.json")[0].processes == pulsars[0].processes


@pytest.mark.parametrize("shift", [0, TEMPONEST_SHIFT])
def test_chromatic_noise_has_a_convention_of_its_own(shift):
    truth = WHITE | DM | {"chrom_gp_log10_A": -13.2, "chrom_gp_gamma": 1.0, "chrom_gp_idx": 4}
    claimed = truth | {"dm_gp_log10_A": -13 - TEMPONEST_SHIFT, "chrom_gp_log10_A": -13.2 - shift}
    pulsar, said = read_one([observed(truth, claimed)])
    assert [p.spectrum.log10_A for p in pulsar.processes] == pytest.approx([-13, -13.2], abs=1e-4)
    assert "cannot be right" not in said
