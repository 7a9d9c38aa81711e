import csv
import io
import json
import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from arrays import observed_array
from commands import array_of, ranked, refusal, run
from hypothesis import given
from hypothesis import strategies as st

import ptaselect
from ptaselect.model.pulsar import NoiseProcess
from ptaselect.model.spectra import PowerLaw
from ptaselect.readers.chains import read_runs
from ptaselect.readers.names import parse_common

#: A is the best pulsar, unless its red noise is loud, as it is in a quarter of these samples.
SAMPLES = {"A_red_noise_log10_A": [-18, -18, -11, -18] * 2, "A_red_noise_gamma": [4] * 8}


def chain(folder, samples, name="chain_1.txt"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "pars.txt").write_text("".join(f"{key}\n" for key in samples))
    rows = [[*row, 1e5, 1e5, 0.3, 1] for row in zip(*samples.values(), strict=True)]
    np.savetxt(folder / name, rows, fmt="%22.22f", delimiter="\t")
    return folder


def table(path, samples, separator=","):
    rows = [samples, *zip(*samples.values(), strict=True)]
    path.write_text("".join(separator.join(map(str, row)) + "\n" for row in rows))
    return path


@pytest.fixture
def array(tmp_path):
    return array_of(tmp_path / "array.csv", "ABCDE")


@pytest.fixture
def noted(tmp_path):
    """The last score over one sample, and all the warnings."""

    def rank(pulsars, sample, **options):
        path = table(tmp_path / "samples.csv", {"lnlike": [1]} | {key: [v] for key, v in sample.items()})
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = ptaselect.rank(pulsars, "snr-b", size=len(pulsars), posterior=path, draws=1, **options)
        return pytest.approx(result.pulsars[-1].score, 1e-4), "\n".join(str(w.message) for w in caught)

    return rank


def with_process(pulsars, process):
    others = [own for own in pulsars[0].processes if own.name != process.name]
    return [replace(pulsars[0], processes=(*others, process)), *pulsars[1:]]


def score(pulsars, **options):
    return ptaselect.forecast(pulsars, red_noise="intrinsic", **options).snr_b


def test_every_format_gives_every_probability(array, tmp_path):
    options = ("rank", array, "--size", 3, "--posterior", chain(tmp_path / "run", SAMPLES), "--burn", 0)
    output = {form: run(*options, "--format", form) for form in ("json", "csv", "table", "names")}
    result = json.loads(output["json"].stdout)
    odds = {
        p["name"]: (p["probability"], p["probability_error"]) for p in result["pulsars"] + result["others"]
    }
    assert (result["draws"], len(result["pulsars"]), sorted(odds)) == (8, 3, list("ABCDE"))
    assert odds["A"] == pytest.approx((0.75, np.sqrt(0.75 * 0.25 / 8 + 1 / 256) / (1 + 1 / 8)))
    assert sum(probability for probability, _ in odds.values()) == 3
    rows = csv.DictReader(io.StringIO(output["csv"].stdout))
    assert {r["name"]: (float(r["probability"]), float(r["probability_error"])) for r in rows} == odds
    assert "0.750" in output["table"].stdout and output["table"].stdout in output["names"].stderr
    assert output["names"].stdout.split() == [p["name"] for p in result["pulsars"]]


@pytest.mark.parametrize("limit", ["--size 3 --start E", "--target 0.7", "--budget 190", "--method cgw"])
def test_certain_noise_gives_the_plain_subset(array, tmp_path, limit):
    path = table(tmp_path / "quiet.csv", {"A_red_noise_log10_A": [-25, -26], "A_red_noise_gamma": [1, 1]})
    ours, plain = ranked(array, *limit.split(), "--posterior", path), ranked(array, *limit.split())
    assert [(p["name"], p["probability"]) for p in ours] == [(p["name"], 1) for p in plain]
    assert [p["fraction"] for p in ours] == pytest.approx([p["fraction"] for p in plain], abs=1e-6)


@pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")
def test_all_layouts_of_the_same_samples_agree(array, tmp_path, monkeypatch):
    second = {"B_rn_log10_A": [-11, -18] * 4, "B_rn_gamma": [3] * 8}

    def rank(*paths):
        return ptaselect.rank(array, "snr-b", size=3, posterior=paths, burn=0)

    expected = rank(table(tmp_path / "all.csv", SAMPLES | second))
    folders = chain(tmp_path / "runs/A", SAMPLES), chain(tmp_path / "runs/B", second, "chain_1.0.txt")
    assert rank(*folders) == rank(tmp_path / "runs", folders[0] / "chain_1.txt") == expected
    for separator in " \t;":
        assert rank(table(tmp_path / "all.txt", SAMPLES | second, separator)) == expected
    monkeypatch.setattr("ptaselect.readers.runs.ptmcmc.MAX_TABLE_BYTES", 10)
    assert rank(*folders) == expected


def test_draws_are_even_and_follow_the_burn_in(tmp_path):
    samples = {"gw_gamma": range(100), "gw_log10_A": range(100)}
    paths = chain(tmp_path / "run", samples), table(tmp_path / "table.csv", samples)
    drawn = [list(run.values("gw_gamma")) for burn in (None, 0.9) for run in read_runs(paths, 5, burn)]
    assert drawn == [[32, 47, 62, 77, 92], [10, 30, 50, 70, 90], *[[91, 93, 95, 97, 99]] * 2]


@pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")
@given(st.integers(0, 170))
def test_a_running_sampler_never_gives_a_cut_number(tmp_path_factory, cut):
    path = chain(tmp_path_factory.mktemp("run"), {"gw_gamma": [1.25] * 3, "gw_log10_A": [-14.75] * 3})
    content = (path / "chain_1.txt").read_bytes()
    (path / "chain_1.txt").write_bytes(content[: len(content) - cut])
    (samples,) = read_runs([path], 3, 0)
    assert list(samples.values("gw_log10_A")) in ([-14.75] * 2, [-14.75] * 3)


@pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")
@given(st.text('-.,;e1 \t\n"#n', max_size=40))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    folder = chain(tmp_path_factory.mktemp("run"), {"gw_gamma": [4]})
    for name, start in [("chain_1.txt", "4 1 1 1 "), ("table.csv", "gw_gamma,lnlike\n")]:
        (folder / name).write_text(start + text)
        with suppress(ptaselect.InputError):
            assert np.isfinite(read_runs([folder / name], 3)[0].values("gw_gamma")).all()


def test_samples_replace_or_add_a_process_and_keep_the_rest(noted):
    pulsars = observed_array(3)
    red = with_process(pulsars, NoiseProcess("red", PowerLaw(-13, 3)))
    value, said = noted(pulsars, {"P0_red_noise_log10_A": -13, "P0_red_noise_gamma": -3})
    assert value == score(red) != pytest.approx(score(pulsars), 1e-2)
    assert "sign changed" in said and "counts twice" in said and "every draw. Concerns P1, P2" in said
    value, said = noted(pulsars, {"P0_chrom_gp_log10_A": -13, "P0_chrom_gp_gamma": 2, "P0_chrom_gp_idx": 5})
    assert value == score(with_process(pulsars, NoiseProcess("chromatic", PowerLaw(-13, 2), 5)))
    assert "add a process" in said


def test_dm_samples_are_converted_and_the_convention_is_said(noted):
    pulsars, shift = observed_array(3), -np.log10(0.02304)
    expected = score(with_process(pulsars, NoiseProcess("dm", PowerLaw(-13.1, 2), 2, 20)))
    for amplitude, stated, words in [
        (-13.1, None, "assumed to be in the enterprise"),
        (-13.1 + shift, None, "assumed to be in the temponest"),
        (-13.1 + shift, "temponest", "dm noise's gamma"),
    ]:
        value, said = noted(pulsars, {"P0_dm_gp_log10_A": amplitude}, posterior_dm_convention=stated)
        assert value == expected and words in said
    value, said = noted(pulsars, {"P0_dm_gp_log10_A": -13.1}, posterior_dm_convention="temponest")
    assert value != expected and "but enterprise puts it nearer" in said


def test_common_samples_set_the_background_unless_an_option_does(noted):
    pulsars, sample = observed_array(3), {"gw_crn_log10_A": -14, "gw_crn_gamma": 3}
    assert noted(pulsars, sample)[0] == score(pulsars, log10_amplitude=-14, gamma=3)
    value, said = noted(pulsars, sample, gamma=5)
    assert value == score(pulsars, log10_amplitude=-14, gamma=5) and "--gamma fixes it" in said
    value, said = noted(pulsars, {"gwb_log10_A": -14})
    assert value == score(pulsars, log10_amplitude=-14) and "keeps its default" in said
    assert [parse_common(key) for key in ("log10_A_gw", "crn_gamma", "gw_monopole_gamma")] == [
        "log10_A",
        "gamma",
        None,
    ]


def test_all_that_is_unused_is_named(array, noted):
    unused = {"A_L-wide_efac": 2, "B_dm_gp_log10_A": -12, "Z_red_noise_gamma": 3, "gw_dipole_log10_A": -13}
    pulsars = ptaselect.load(array)
    value, said = noted(pulsars, {"gw_gamma": 13 / 3} | unused)
    assert value == score(pulsars) and "lnlike" not in said
    for words in ("as read. Concerns A", "frequencies. Concerns B", "array. Concerns Z", "gw_dipole_log10_A"):
        assert words in said


def test_a_slow_chain_is_reported(array, tmp_path):
    path = chain(tmp_path / "run", {"gw_log10_A": np.linspace(-15, -14, 40)})
    assert (
        "draws are alike" in run("rank", array, "--method", "snr-a", "--size", 2, "--posterior", path).stderr
    )


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        ({"A_red_noise_log10_A": [-14]}, "lacks its gamma"),
        ({"Z_red_noise_gamma": [3]}, "applies to this array"),
        ({"gw_log10_A": [-14, np.nan]}, "line 2, column gw_log10_A"),
        ({"gw_log10_A": [3e-15]}, "log10 of the amplitude"),
        ({"gw_log10_A": [-14], "crn_log10_A": [-15]}, "--log10-amplitude"),
        ({"A_rn_gamma": [3], "A_red_noise_gamma": [3]}, "the same quantity"),
        ({"gw_gamma": [3, 3], "nmodel": [0.2, 0.9]}, "switches between models"),
        ({"gw_gamma": [3, 3], "weights": [0.2, 0.9]}, "weighted"),
    ],
)
def test_unusable_samples_get_one_line(array, tmp_path, samples, message):
    assert message in refusal("rank", array, "--size", 2, "--posterior", chain(tmp_path / "run", samples))


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("pars.txt", "gw_gamma\n", "line 1: 6 columns"),
        ("pars.txt", "gw_gamma\ngw_gamma\n", "twice"),
        ("pars.txt", None, "pars.txt: not found"),
        ("chain_1.txt", None, "found no chain_1.txt"),
        ("chain_1.txt", "", "no samples"),
        ("chain_1.txt", "-14 3 1 1 1 1\n-14 3\n-14 3 1 1 1 1\n", "line 2: 2 columns"),
        ("chain_1.txt", "#DIV/0! 3 1 1 1 1\n-14 3 1 1 1 1\n", "line 1: #DIV/0!"),
        ("chain_1.0.txt", "", "holds both"),
    ],
)
def test_a_damaged_run_gets_one_line(array, tmp_path, file, text, message):
    folder = chain(tmp_path / "run", SAMPLES)
    (folder / file).unlink() if text is None else (folder / file).write_text(text)
    assert message in refusal("rank", array, "--size", 2, "--posterior", folder)


def test_bad_options_get_one_line(array, tmp_path):
    options = ("rank", array, "--posterior", chain(tmp_path / "run", SAMPLES))
    assert "--size, --target or --budget" in refusal(*options)
    assert "0.25" in refusal(*options, "--size", 2, "--burn", 25)
    assert "--draws" in refusal(*options, "--size", 2, "--draws", 0)
    spoilt = table(tmp_path / "spoilt.csv", {"gw_gamma": [4, "#N/A"], "gw_log10_A": [-14, -14]})
    assert "line 3: #N/A" in refusal("rank", array, "--size", 2, "--posterior", spoilt)
    assert "heated" in refusal(*options, "--size", 2, "--posterior", tmp_path / "run/chain_1.5.txt")


def test_a_single_pulsar_run_can_be_taken_for_the_total(noted):
    pulsars, sample = observed_array(3), {"P0_red_noise_log10_A": -14.4, "P0_red_noise_gamma": 4}
    value, said = noted(pulsars, sample, red_noise="total")
    sampled = with_process(pulsars, NoiseProcess("red", PowerLaw(-14.4, 4)))
    assert value == ptaselect.forecast(sampled, red_noise="total").snr_b != noted(pulsars, sample)[0]
    assert "counts twice" not in said
