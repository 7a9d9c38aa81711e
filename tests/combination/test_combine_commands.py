import csv
import io
import json

import pytest
from commands import array_of, ranked, refusal, run
from release_files import PAR, tim_text, toa_lines, write_json, write_pair

import ptaselect

OTHER = PAR.replace("J1909-3744", "J1744-1134").replace("19:09", "17:44").replace("-37:44", "-11:34")


@pytest.fixture
def folders(tmp_path):
    """Two releases of the same two pulsars, observed on other days."""
    for name, first in (("north", 54000.0), ("south", 54020.0)):
        for stem, par in (("J1909-3744", PAR), ("J1744-1134", OTHER)):
            write_pair(
                tmp_path / name, par + "TNDMAmp -13\nTNDMGam 2\n", tim_text(toa_lines(80, first)), stem
            )
    return tmp_path / "north", tmp_path / "south"


def test_releases_are_named_after_their_folders_or_by_the_user(folders):
    north, south = folders
    assert "--combine" in refusal("rank", north, south)
    assert [p["releases"] for p in ranked(north, f"mine={south}", "--combine")] == [["mine", "north"]] * 2
    assert ranked(*north.iterdir(), south, "--combine") == ranked(north, south, "--combine")
    assert ranked(north, north, "--combine") == ranked(north, "--combine")
    assert "releases" not in ranked(north)[0]


def test_noise_and_conventions_go_to_their_own_release(folders, tmp_path):
    noise = write_json(tmp_path / "noise.json", {"efac": 3})
    options = (
        "--noise",
        f"south={noise}",
        "--dm-convention",
        "north=enterprise",
        "--dm-convention",
        "temponest",
    )
    said = run("inspect", *folders, "--combine", *options).stdout.partition("\nJ1909-3744")[2]
    assert "dm:north: log10 A = -13.00" in said and "dm:south: log10 A = -14.64" in said
    assert f"white: {(2 / (1 + 1 / 9)) ** 0.5:.3g} µs" in said and "releases  north, south" in said
    assert "say which release" in refusal("inspect", *folders, "--combine", "--noise", noise)
    assert "no release is named 'east'" in refusal(
        "inspect", *folders, "--combine", "--noise", f"east={noise}"
    )


def test_data_sets_appear_in_every_format(folders, tmp_path):
    options = ("rank", *folders, "--combine", "--by", "data-set", "--size", 3, "--start", "J1909-3744:south")
    names = run(*options, "--format", "names", "--plot", tmp_path / "sets.svg").stdout.split()
    rows = list(csv.DictReader(io.StringIO(run(*options, "--format", "csv").stdout)))
    assert names == [f"{row['name']}:{row['release']}" for row in rows] and names[0] == "J1909-3744:south"
    assert "3 of 4 data sets" in run(*options).stderr and (tmp_path / "sets.svg").stat().st_size


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--by data-set", "add --combine"),
        ("--combine --by data-set --method snr-b", "against CURN, or by cgw"),
        ("--combine --by data-set --start J1909-3744:east", "has no data from 'east'"),
        ("--years -1", "--years"),
        ("--candidates new.csv", "add --years"),
    ],
)
def test_a_mistake_gets_one_line(folders, options, words):
    assert words in refusal("rank", folders[0], *options.split())


@pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")
def test_the_page_has_the_grid_and_each_release_alone(folders, tmp_path):
    result = ptaselect.compare(list(folders), combine=True)
    plan = result.combination
    assert plan.whole == pytest.approx(result.forecast.whole["ln_ratio_curn"], rel=1e-4)
    assert plan.alone["north"] == pytest.approx(plan.without["south"]) and plan.alone["north"] < plan.whole
    assert plan.labels == ptaselect.rank(list(folders), combine=True, by="data-set", target=0.9).names
    assert result.html().count('class="taken"><small>#') == len(plan.labels)


def test_a_forecast_gives_each_year_in_every_format(tmp_path):
    options = ("forecast", array_of(tmp_path / "a.csv", "ABCDE"), "--pulsars", "A,B,C", "--years", 2.5)
    years = json.loads(run(*options, "--format", "json", "--plot", tmp_path / "a.png").stdout)["years"]
    rows = [row for row in csv.DictReader(io.StringIO(run(*options, "--format", "csv").stdout)) if row["snr"]]
    assert [year["years"] for year in years] == [0, 1, 2, 2.5] and (tmp_path / "a.png").stat().st_size
    assert [float(row["snr"]) for row in rows] == [
        year[key]["snr"] for year in years for key in ("subset", "whole")
    ]
    assert all(0 < year["subset"]["snr"] < year["whole"]["snr"] for year in years)
    assert f"{years[-1]['whole']['snr']:.2f} ±" in run(*options).stdout
    assert "add --years" in refusal(*options[:2], "--plot", tmp_path / "b.png")


def test_rows_that_share_their_epochs_are_ranked_by_data_set(tmp_path):
    rows = ("A,7.6,4.9,0.5", "B,287.4,-37.7,0.1", "C,258.5,7.8,0.2")
    for name, schedule in (("a", "10,60"), ("b", "8,50")):
        lines = ["name,ra_deg,dec_deg,rms_us,span_yr,cadence_days", *(f"{row},{schedule}" for row in rows)]
        (tmp_path / f"{name}.csv").write_text("\n".join(lines))
    tables = [tmp_path / "a.csv", tmp_path / "b.csv"]
    sets, pulsars = (ptaselect.rank(tables, combine=True, by=by).pulsars for by in ("data-set", "pulsar"))
    assert len(sets) == 6 and sets[-1].score == pytest.approx(pulsars[-1].score, rel=1e-6)
