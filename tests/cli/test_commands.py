import csv
import io
import os
import subprocess
import sys

import pytest
from commands import array_of, ranked, run

import ptaselect
from ptaselect.cli.questions import INPUT_HELP
from ptaselect.ranking.registry import METHODS
from ptaselect.readers.bundled import bundled_recipes


@pytest.fixture
def array(tmp_path):
    return array_of(tmp_path / "array.csv", "ABCDEF")


@pytest.mark.parametrize("method", METHODS)
def test_every_method_honours_start_exclude_and_size(array, method):
    pulsars = ranked(array, "--method", method, "--start", "E, C", "--exclude", "A", "--size", 5)
    assert [(p["name"], p["n_toas"]) for p in pulsars[:2]] == [("E", 64), ("C", 62)]
    assert sorted(p["name"] for p in pulsars) == list("BCDEF")
    assert list(pulsars[0]) == ["name", "n_toas", "score", "fraction"]
    fractions = [p["fraction"] for p in pulsars]
    assert fractions == sorted(fractions) and fractions[-1] == pytest.approx(1)


@pytest.mark.parametrize("method", METHODS)
def test_one_pulsar_is_its_whole_array(tmp_path, method):
    (pulsar,) = ranked(array_of(tmp_path / "one.csv", "A"), "--method", method)
    assert pulsar["fraction"] == 1


def test_a_target_gives_the_shortest_list_that_reaches_it(array):
    whole, enough = (ranked(array, "--method", "snr-b", *extra) for extra in ([], ["--target", 0.8]))
    assert len(whole) == 6 and enough == whole[: len(enough)]
    assert enough[-2]["fraction"] < 0.8 <= enough[-1]["fraction"]


def test_options_reach_the_method(array):
    def last_score(*options):
        return ranked(array, "--method", "snr-a", *options)[-1]["score"]

    # SNR_A is proportional to the background's power.
    assert last_score("--log10-amplitude", -14) == pytest.approx(100 * last_score("--log10-amplitude", -15))
    assert last_score("--gamma", 3) < last_score()
    assert ranked(array, "--method", "random", "--seed", 1) != ranked(array, "--method", "random")
    low, high = (ranked(array, "--method", "cgw", "--frequency", f)[0]["score"] for f in (1e-9, 2e-8))
    assert low < high


def test_evidence_is_the_default_and_its_options_reach_it(array):
    assert ranked(array) == ranked(array, "--method", "evidence-curn")
    strict = ranked(array, "--test", "systematics")
    assert strict == ranked(array, "--method", "evidence-systematics")
    assert strict[-1]["score"] < ranked(array)[-1]["score"]
    low, high = (ranked(array, "--method", "anisotropy", "--l-max", l_max)[-1]["score"] for l_max in (1, 3))
    assert low < high


def test_a_share_that_is_not_the_methods_own_is_announced(array, monkeypatch):
    monkeypatch.setattr("ptaselect.ranking.anisotropy.WHOLE_PULSARS", 3)
    assert "are shares of SNR_B" in run("rank", array, "--method", "anisotropy").stderr


def test_the_formats_and_the_api_agree(array):
    expected = ptaselect.rank(array, size=4)
    text = {
        form: run("rank", array, "--size", 4, "--format", form).stdout for form in ("table", "csv", "names")
    }
    assert text["names"].split("\n") == [*expected.names, ""]
    assert [line.split()[1] for line in text["table"].splitlines()] == ["name", *expected.names]
    rows = csv.DictReader(io.StringIO(text["csv"]))
    assert [(r["name"], float(r["fraction"])) for r in rows] == [
        (p.name, p.fraction) for p in expected.pulsars
    ]
    assert ptaselect.rank(ptaselect.load(array), size=4) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--size 0", "--size"),
        ("--size 1 --start A,B", "--size"),
        ("--target 95", "0.95"),
        ("--target nan", "--target"),
        ("--log10-amplitude 3e-15", "-14.52"),
        ("--gamma -4.33", "--gamma"),
        ("--gamma inf", "--gamma"),
        ("--seed -1", "--seed"),
        ("--method cgw --frequency 5", "5e-9"),
        (f"--method cgw --frequency {1 / (365.25 * 86400)}", "timing fit"),
        ("--frequency 5e-9", "--method cgw"),
        ("--method anisotropy --l-max 0", "--l-max"),
        ("--method anisotropy --l-max 13", "limit of 12"),
        ("--budget nan", "--budget"),
        ("--budget 59", "cheapest pulsar costs 60"),
        ("--budget 100 --start A,B", "starting pulsars cost 121"),
        ("--budget 100 --cost-column hours", "name and hours"),
        ("--budget 100 --costs absent.csv", "absent.csv"),
        ("--start Z", "no pulsar is named 'Z'"),
        ("--start A --start A", "twice"),
        ("--start A --exclude A", "also in --exclude"),
        ("--exclude A,B,C,D,E,F", "no pulsar is left"),
        ("--plot absent/a.png", "does not exist"),
        ("--plot a.docx", ".png"),
        ("absent.csv", "absent.csv"),
    ],
)
def test_a_mistake_gets_one_line(array, options, message):
    result = run("rank", array, *options.split())
    (line,) = [line for line in result.stderr.splitlines() if not line.startswith(("Ranking", "Red noise"))]
    assert (result.exit_code, result.stdout) == (1, "")
    assert line.startswith("Error: ") and message in line


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--size 7", "only 6"),
        ("--size 2 --target 0.99", "short of --target"),
        ("--budget 130 --target 0.99", "--budget stopped"),
        ("--method cgw --gamma 3", "no effect"),
        ("--method snr-b --test curn", "--test has no effect"),
        ("--method evidence-curn --test systematics", "--test has no effect"),
        ("--l-max 3", "--l-max has no effect"),
        ("--method snr-b --coupling-form printed", "--coupling-form has no effect"),
        ("--cost-column hours", "without --budget"),
        ("--draws 5", "without --posterior"),
        ("--burn 0", "without --posterior"),
        ("--method cgw --frequency 1e-6", "Nyquist"),
        ("--dm-convention temponest", "real TOAs"),
    ],
)
def test_a_doubtful_option_gets_a_warning(array, options, message):
    result = run("rank", array, *options.split())
    assert result.exit_code == 0 and message in result.stderr and "Warning" not in result.stdout


def test_names_stay_text(tmp_path):
    names = ["=1+1", "@SUM(1)", "J1909-3744", r"$\nonsense$", "a;=1"]
    path = array_of(tmp_path / "odd.csv", names)
    result = run("rank", path, "--method", "rms", "--format", "csv", "--plot", tmp_path / "a.svg")
    assert [row["name"] for row in csv.DictReader(io.StringIO(result.stdout))] == [
        "'=1+1",
        "'@SUM(1)",
        *names[2:],
    ]
    assert '"a;=1"' in result.stdout
    assert r"$\nonsense$" in (tmp_path / "a.svg").read_text()


def test_the_plot_shows_the_ranking(array):
    result = ptaselect.rank(array, "chimera")
    (axes,) = result.plot().axes
    (curve,) = [line for line in axes.lines if line.get_color() == METHODS["chimera"].colour]
    assert list(curve.get_ydata()) == [pulsar.fraction for pulsar in result.pulsars]
    assert [label.get_text() for label in axes.get_xticklabels()] == result.names


def test_inspect_shows_the_noise_in_force():
    block = next(b for b in run("inspect", "epta-cadence").stdout.split("\n\n") if b.startswith("J0030+0451"))
    for fact in ("RA 7.6143°", "20.93 yr", "white: 4.1 µs", "log10 A = -14.65, γ = 5.43", "bundled array"):
        assert fact in block


def test_help_names_every_bundled_array_and_method():
    assert set(METHODS) <= set(run("rank", "--help").stdout.replace(",", " ").split())
    assert [name for name in bundled_recipes() if name not in INPUT_HELP] == []
    assert run("--version").stdout.split()[-1] == ptaselect.__version__


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "ptaselect", "inspect", "ipta"]
    result = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (result.returncode, result.stderr) == (1, b"")


def test_the_api_is_lazy_and_complete():
    code = "import sys, ptaselect; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
    assert [getattr(ptaselect, name).__name__ for name in ptaselect.__all__] == ptaselect.__all__


@pytest.mark.parametrize(
    "arguments",
    [{"method": "best"}, {"size": 2.5}, {"target": "0.9"}, {"test": "hd"}, {"dm_convention": "tempo"}],
)
def test_the_api_checks_what_click_would(array, arguments):
    with pytest.raises(ptaselect.InputError, match=next(iter(arguments)).replace("_", "-")):
        ptaselect.rank(array, **arguments)
