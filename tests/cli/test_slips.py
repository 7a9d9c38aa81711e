"""What a first-time user gets wrong, and what they must then be told."""

import json
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from commands import HEADER, ranked, refusal, run
from release_files import NAME, PAR, tim_text, toa_lines, write_json, write_pair

import ptaselect
from ptaselect.readers.array_warnings import overlapping

ROWS = [
    "J0437-4715,69.32,-47.25,0.1,15,90",
    "J1713+0747,258.46,7.79,0.2,15,80",
    "J1744-1134,266.12,-11.58,0.4,12,70",
]


def write(path, rows=ROWS, header=HEADER):
    path.write_text(header + "".join(f"{row}\n" for row in rows))
    return path


def warned(*arguments):
    result = run(*arguments)
    assert result.exit_code == 0, result.stderr
    return "\n".join(line for line in result.stderr.splitlines() if line.startswith("Warning: "))


@pytest.fixture
def table(tmp_path):
    return write(tmp_path / "array.csv")


def test_a_sound_table_and_the_bundled_arrays_get_no_warning(table):
    assert warned("rank", table) == ""
    for name in ("galaxy", "meertime", "epta_realistic", "ipta"):
        assert warned("inspect", name) == ""


def test_a_table_is_ranked_whatever_lies_beside_it(table, tmp_path):
    alone = ranked(table)
    (tmp_path / "ranking.json").write_text(json.dumps({"pulsars": alone}))
    assert ranked(tmp_path) == alone
    write_json(tmp_path / "noise.json", {"efac": 2}, "J0437-4715")
    assert "not read from files with real TOAs" in warned("rank", tmp_path)
    (tmp_path / "cut.feather").write_text("AR")
    assert ranked(tmp_path, "--skip-unreadable") == alone
    assert "no pulsar could be read" in refusal("rank", tmp_path / "cut.feather", "--skip-unreadable")


@pytest.mark.parametrize("position", ["19.16,-37.74", "287.45,37.74", "5.017,-0.659", "359.73,-19.60"])
def test_hours_lost_signs_radians_and_galactic_coordinates_are_noticed(tmp_path, position):
    said = warned("rank", write(tmp_path / "a.csv", [*ROWS, f"{NAME},{position},0.1,12,60"]))
    assert "a.csv: positions" in said and NAME in said and "J1713" not in said


def test_one_pulsar_under_two_names_is_noticed_but_a_cluster_is_not(tmp_path):
    twin = write(tmp_path / "twin.csv", [*ROWS, "J0437-4715_MK,69.316,-47.253,0.1,5,60"])
    assert "J0437-4715_MK (at J0437-4715)" in warned("rank", twin)
    cluster = [f"J0024-7204{letter},6.02,-72.08,1,10,60" for letter in "CD"]
    assert warned("rank", write(tmp_path / "cluster.csv", [*ROWS, *cluster])) == ""


def test_stray_dates_and_pulsars_timed_alone_are_noticed(tmp_path):
    write_pair(tmp_path, tim=tim_text(toa_lines(), "typo 1400 95000.1 1.0 pks"))
    assert f"{NAME} (none from MJD 55165 to 95000)" in warned("inspect", tmp_path)
    write_pair(tmp_path)
    for name, hour, first in (("A", "01", 54500), ("B", "05", 47000)):
        par = PAR.replace(NAME, name).replace("RAJ 19", f"RAJ {hour}")
        write_pair(tmp_path, par, tim_text(toa_lines(first=first)), name)
    assert "--exclude. Concerns B (MJD 47000 to 48165)" in warned("inspect", tmp_path)


def test_overlap_agrees_with_a_comparison_of_every_pair():
    rng = np.random.default_rng(0)
    for _ in range(50):
        spans = [first + np.array([0, rng.integers(1, 4)]) for first in rng.integers(0, 12, 5)]
        expected = [any(a is not b and a[0] < b[1] and b[0] < a[1] for b in spans) for a in spans]
        assert overlapping([SimpleNamespace(toas=span) for span in spans]).tolist() == expected


def test_a_subset_without_signal_gets_the_true_reason(table):
    assert "alone has no pair" in warned("rank", table, "--size", 1)
    said = warned("rank", table, "--test", "systematics", "--exclude", "J1744-1134")
    assert "cannot tell Hellings-Downs" in said and "same time" not in said


def test_toa_errors_in_seconds_are_refused(tmp_path):
    write_pair(tmp_path, tim=tim_text(toa_lines()).replace(" 1.0 pks", " 1e-6 pks"))
    assert f"{NAME}.tim: the median TOA error is 1e-06; give microseconds" in refusal("inspect", tmp_path)


def test_noise_may_be_a_folder(tmp_path):
    pair, folder = write_pair(tmp_path, PAR + "TNGlobalEF 3\n"), tmp_path / "noisefiles"
    folder.mkdir()
    assert "holds no JSON files" in refusal("inspect", *pair, "--noise", folder)
    write_json(folder / "own.json", {"efac": 2})
    assert "white: 2 µs" in run("inspect", *pair, "--noise", folder).stdout


@pytest.mark.parametrize("separator", [",", " ", "\t"])
def test_a_comment_may_end_a_row(tmp_path, table, separator):
    path = tmp_path / "remarks.txt"
    path.write_text(table.read_text().replace(",", separator).replace("80\n", "80  # from Arecibo\n"))
    assert ranked(path) == ranked(table)


def test_a_hash_within_a_cell_is_text(tmp_path):
    path = write(tmp_path / "a.csv", ["Field # 1,1,2,1,10,50", '"Field # 2",3,4,1,10,50'])
    assert [pulsar.name for pulsar in ptaselect.load(path)] == ["Field # 1", "Field # 2"]


def test_noise_columns_that_are_not_used_are_named(tmp_path):
    path = write(tmp_path / "a.csv", [f"{row},1,2" for row in ROWS], HEADER.strip() + ",A_RN,jitter_ns\n")
    assert "did not use A_RN, jitter_ns" in warned("inspect", path)


def test_gamma_may_be_typed_as_the_help_shows_it(table):
    assert ranked(table, "--gamma", "13/3") == ranked(table) != ranked(table, "--gamma", "7/3")
    assert run("rank", table, "--gamma", "1/0").exit_code == 2


def test_rows_loaded_apart_from_real_toas_end_with_them_too(tmp_path, table):
    pair = write_pair(tmp_path)
    with warnings.catch_warnings(action="ignore"):
        together, apart = ptaselect.forecast([*pair, table]), ptaselect.load(pair) + ptaselect.load(table)
    with pytest.warns(ptaselect.InputWarning, match="taken to end with"):
        assert ptaselect.forecast(apart).whole == pytest.approx(together.whole, rel=1e-6)


def test_python_arguments_may_be_none_or_pulsars(table):
    best = ptaselect.rank(table, size=2, start=None, exclude=None, noise=None, posterior=None)
    assert ptaselect.forecast(table, best.pulsars) == ptaselect.forecast(table, best.names)
    assert ptaselect.forecast(table, best) == ptaselect.forecast(table, best.names)
    with pytest.raises(ptaselect.InputError, match="names from a float"):
        ptaselect.forecast(table, 1.0)
    with pytest.raises(ptaselect.InputError, match="--noise: cannot read a dict; save"):
        ptaselect.rank(table, noise={f"{NAME}_efac": 1.0})
    with pytest.raises(ptaselect.InputError, match="--posterior: cannot read a float"):
        ptaselect.rank(table, size=2, posterior=[1.0])


def test_a_missing_cost_column_is_called_that(table):
    said = refusal("rank", table, "--budget", 3, "--cost-column", "hours")
    assert "array.csv: no header has the columns name and hours; add them" in said
