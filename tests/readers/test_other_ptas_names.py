"""Noise files and chains as PPTA and NANOGrav's 11-year release write them."""

import json
import warnings

import numpy as np
import pytest
from commands import HEADER, ranked, refusal
from release_files import NAME, enterprise_pulsar, read, read_one, write_json

from ptaselect.analysis.noise import NoiseChoice
from ptaselect.errors import InputError
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND, PowerLaw
from ptaselect.readers.chains import read_runs
from ptaselect.readers.names import parse_common, parse_parameter
from ptaselect.readers.noise.sampled import sampled_noise

RED = {"red_noise_log10_A": -13.0, "red_noise_gamma": 2.0}
NAMES = [f"{NAME}_red_noise_gamma", f"{NAME}_red_noise_log10_A"]
CHAIN = np.column_stack([np.arange(8.0), np.arange(8.0) - 20, np.zeros((8, 4))])


@pytest.mark.parametrize("name", [NAME, "B1855+09", "JPSR00", "A"])
def test_bare_keys_are_red_noise(tmp_path, name):
    noise = write_json(tmp_path / "noise.json", {"log10_A": -13.0, "gamma": 3.6}, name)
    (process,) = read_one([enterprise_pulsar(name)], noise)[0].processes
    assert (process.name, process.spectrum) == ("red", PowerLaw(-13.0, 3.6))


def test_a_signals_name_is_no_pulsars():
    assert not any(map(parse_parameter, ["gw_log10_A", "monopole_gamma", "cw1_log10_A"]))


@pytest.mark.parametrize(
    "name", ["gw_pl_nocorr_freegam", "gw_pl_nocorr_fixgam", "gw_pl_hd_freegam", "gw_apl_orf_spline"]
)
def test_pptas_common_processes_are_the_background(name):
    assert [parse_common(f"{name}_{key}") for key in ("log10_A", "gamma")] == ["log10_A", "gamma"]


@pytest.mark.parametrize(
    "name",
    ["gw_pl_monopole_freegam", "gw_pl_dipole_freegam", "gw_pl_hdnoauto_fixgam", "gw_bpl_nocorr_freegam"],
)
def test_its_other_processes_are_not(name):
    assert parse_common(f"{name}_log10_A") is None


@pytest.mark.parametrize(
    ("common", "marked", "is_own"),
    [("gw", "AB", True), ("gw_pl_nocorr_freegam", "", True), ("gw", "", False)],
)
def test_ppta_keeps_each_pulsars_span_beside_a_common_process(tmp_path, common, marked, is_own):
    sources = [enterprise_pulsar(name) for name in "ABC"]
    sources[0].toas = sources[0].toas - 3e8
    values = {f"{name}_{key}": value for name in "ABC" for key, value in RED.items()}
    values |= {f"{name}_basis_ecorr_all_dr2_log10_ecorr": -9 for name in marked}
    (tmp_path / "noise.json").write_text(json.dumps(values | {f"{common}_log10_A": -14.5}))
    noise = NoiseChoice().noise_of(read(sources, tmp_path / "noise.json")[0])
    assert noise.background.log10_A == -14.5
    for pulsar in noise.own:
        assert 1 / pulsar.frequencies(pulsar.processes[0])[0] == pytest.approx(
            pulsar.span + 3e8 * (not is_own)
        )


@pytest.mark.parametrize("name", ["0_magnexp_", "magnexp_1", "dm_gauss_", "dm_bump"])
def test_ppta_dr2s_events_are_subtracted(name):
    source = enterprise_pulsar()
    days = source.toas / 86400 - 56000
    if "exp" in name:
        fields, shape = {"log10_tau": 2, "idx": -0.8}, -np.exp(-abs(days) / 100) * (days > 0)
    else:
        fields, shape = {"sigma": 90}, np.exp(-0.5 * (days / 90) ** 2)
    source.residuals = 1e-5 * shape * (1400 / source.freqs) ** fields.get("idx", 2)
    source.noisedict = {f"{NAME}_{name}_{k}": v for k, v in (fields | {"t0": 56000, "log10_Amp": -5}).items()}
    pulsar, said = read_one([source])
    assert abs(pulsar.residuals).max() < 1e-15 and "not used" not in said


@pytest.mark.parametrize(
    ("chain", "names"),
    [
        ("J1909-3744_run_chain.npy", "J1909-3744_run_pars.npy"),
        ("chain_commonNoise_pl_DE440.npy", "commonNoise_pl_DE440_pars.txt"),
        ("chain.npy", "pars.txt"),
    ],
)
def test_a_chain_may_be_an_array(tmp_path, chain, names):
    np.save(tmp_path / chain, np.asfortranarray(CHAIN))
    if names.endswith("npy"):
        np.save(tmp_path / names, NAMES)
    else:
        (tmp_path / names).write_text("\n".join(NAMES))
    for path in (tmp_path, tmp_path / chain, tmp_path / names):
        (run,) = read_runs([path], 6)
        assert run.values(NAMES[1]).tolist() == CHAIN[2:, 1].tolist()


def test_an_array_may_name_its_own_columns(tmp_path):
    np.save(tmp_path / "samples.npy", np.rec.fromarrays(CHAIN.T[:2], names=NAMES))
    assert read_runs([tmp_path / "samples.npy"], 8, 0)[0].values(NAMES[0]).tolist() == list(range(8))


@pytest.mark.parametrize(
    ("array", "cut", "words"),
    [
        (CHAIN.astype(object), None, "a pickle"),
        (CHAIN, -8, "damaged"),
        (CHAIN[:, :5], None, "5 columns, but pars.txt names 2"),
        (CHAIN[0], None, "not a chain"),
        (CHAIN.astype(str), None, "not a chain"),
    ],
)
def test_an_array_that_is_no_chain_is_refused(tmp_path, array, cut, words):
    np.save(path := tmp_path / "chain.npy", array)
    path.write_bytes(path.read_bytes()[:cut])
    (tmp_path / "pars.txt").write_text("\n".join(NAMES))
    with pytest.raises(InputError, match=words):
        read_runs([tmp_path], 2)


@pytest.mark.parametrize("apart", [False, True], ids=["one folder", "a folder each"])
@pytest.mark.parametrize("shift", [0, 1.637], ids=["enterprise", "temponest"])
@pytest.mark.parametrize("count", [2, 3])
def test_single_pulsar_runs_share_one_dm_convention(tmp_path, apart, shift, count):
    cases = [("A", -19, -16.5), ("B", -13.4, -13.4), ("C", -13.2, -13.2)][:count]
    sources = [enterprise_pulsar(n, 10, {"dm_gp_log10_A": own, "dm_gp_gamma": 2}) for n, own, _ in cases]
    for name, _, sampled in cases:
        (folder := tmp_path / (name * apart)).mkdir(exist_ok=True)
        (folder / f"{name}.pars.txt").write_text(f"{name}_dm_gp_log10_A")
        (folder / f"{name}.chain_1.txt").write_text(f"{sampled + shift} 0 0 0 0\n")
    pulsars = read(sources, dm_convention="enterprise")[0]
    with warnings.catch_warnings(action="ignore"):
        drawn = sampled_noise(read_runs([tmp_path], 1), pulsars, None, ()).draw(0, FIDUCIAL_BACKGROUND)[0]
    assert [p.processes[0].spectrum.log10_A for p in drawn] == pytest.approx([c[2] for c in cases], abs=1e-3)


WIDE = [*HEADER.strip().split(","), *(f"c{i}" for i in range(20_000))]
ROW = ["A", *["1"] * (len(WIDE) - 1)]
WIDE_TABLES = {
    "csv": f"{','.join(WIDE)}\n{','.join(ROW)}\n",
    "spaces": f"{' '.join(WIDE)}\n{' '.join(ROW)}\n",
    "ecsv": "# %ECSV 1.0\n# ---\n# datatype:\n"
    + "".join(f"# - {{name: {c}, datatype: string}}\n" for c in WIDE),
    "ipac": f"|{'|'.join(WIDE)}|\n A\n",
    "votable": "<VOTABLE><RESOURCE><TABLE>" + "".join(f'<FIELD name="{c}"/>' for c in WIDE),
}


@pytest.mark.parametrize("form", WIDE_TABLES)
def test_too_many_columns_are_refused_in_every_format(tmp_path, form):
    (wide := tmp_path / "wide.txt").write_text(WIDE_TABLES[form])
    (array := tmp_path / "array.csv").write_text(HEADER + "A,0,0,1,10,60\nB,20,0,1,10,60\n")
    assert len(ranked(array)) == 2
    for arguments in ([wide], [array, "--budget", 2, "--costs", wide]):
        assert "limit of 20,000 columns" in refusal("rank", *arguments)
