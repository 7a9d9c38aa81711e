from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from arrays import observed_array

from ptaselect import load
from ptaselect.errors import InputError, InputWarning
from ptaselect.readers import inputs
from ptaselect.readers.inputs import source_files
from ptaselect.readers.lookup import find
from ptaselect.readers.options import ReadOptions

HEADER = "name,ra_deg,dec_deg,rms_us,span_yr,n_toas\n"
NAMED = [SimpleNamespace(name=name) for name in ("B1855+09", "J1909-3744", "J1939+2134")]


def write(path, *rows):
    path.parent.mkdir(exist_ok=True)
    path.write_text(HEADER + "".join(f"{row}\n" for row in rows))
    return path


def names(pulsars):
    return [pulsar.name for pulsar in pulsars]


def test_a_folder_is_searched_and_each_file_counts_once(tmp_path):
    tables = [write(tmp_path / "a.csv", "A,1,2,1,10,50"), write(tmp_path / "sub" / "b.CSV", "B,3,4,1,10,50")]
    write(tmp_path / ".ipynb_checkpoints" / "a.csv", "A,1,2,1,10,50")
    (tmp_path / "README.txt").write_text("About these files")
    assert names(load([tmp_path, str(tables[0])])) == ["A", "B"]
    assert source_files([tmp_path]) == tables
    (tmp_path / "log.csv").write_text("date,weather\n1,2\n")
    with pytest.warns(InputWarning, match=r"passed over .*log\.csv"):
        assert names(load([tmp_path])) == ["A", "B"]


def test_linked_folders_are_followed_once(tmp_path):
    write(tmp_path / "elsewhere" / "a.csv", "A,1,2,1,10,50")
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "link").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "data" / "loop").symlink_to(tmp_path / "data")
    assert names(load([tmp_path / "data"])) == ["A"]


def test_a_path_wins_over_a_bundled_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(load(["epta-simplified"])) == 40
    write(tmp_path / "ipta" / "a.csv", "A,1,2,1,10,50")
    assert names(load(["ipta"])) == ["A"]


def test_rows_end_with_the_real_data(tmp_path):
    (real,) = observed_array(1)
    real = replace(real, toas=real.toas - 3e8)
    with pytest.warns(InputWarning, match="end with"):
        _, row = inputs.load([write(tmp_path / "a.csv", "A,1,2,1,10,50"), real], ReadOptions())
    assert row.pulsar.toas[-1] == real.toas.max()
    assert "end with" in row.notes[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["A,1,2,1,10,50", "A,3,4,1,10,50"], "line 3: A is also in .*line 2"),
        (["B1855+09,284.40,9.72,1,10,50", "J1857+0943,284.4016,9.7214,1,10,50"], r"as B1855\+09"),
        (["A,1,2,1,10,5"], "line 2: A has 5 TOAs"),
    ],
)
def test_arrays_that_cannot_be_ranked(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        load([write(tmp_path / "a.csv", *rows)])


def test_skipping_goes_on_until_nothing_is_left(tmp_path):
    bad = write(tmp_path / "bad.csv", "A,1,2,1,10,5")
    with pytest.warns(InputWarning, match="skipped"):
        assert names(load([bad, write(tmp_path / "b.csv", "B,1,2,1,10,6")], skip_unreadable=True)) == ["B"]
    with pytest.raises(InputError, match=r"no pulsar could be read.*bad.csv"):
        load([bad], skip_unreadable=True)


def test_what_is_not_an_array(tmp_path):
    with pytest.raises(InputError, match="found no pulsars"):
        load([tmp_path])
    (tmp_path / "psrs.pkl").write_bytes(b"\x80\x04N.")
    for source in (tmp_path, tmp_path / "psrs.pkl"):
        with pytest.raises(InputError, match="pickles"):
            load([source])
    for text in ("", "meertim"):
        with pytest.raises(InputError, match=r"no such file or folder.*meertime"):
            load([text])
    with pytest.raises(InputError, match="real TOAs"):
        load(["ipta"], noise=["noise.json"])


@pytest.mark.parametrize(
    "change",
    [
        {"white_variance": np.zeros(120)},
        {"toas": np.full(120, np.nan)},
        {"position": np.ones(3)},
        {"name": ""},
    ],
)
def test_pulsar_objects_are_checked(change):
    with pytest.raises(InputError, match="Pulsar object"):
        load([replace(observed_array(1)[0], **change)])


@pytest.mark.parametrize(
    ("typed", "index"),
    [
        ("J1909-3744", 1),
        ("PSR J1909\u22123744", 1),
        ("j1909-3744", 1),
        ("1909-3744", 1),
        ("J1857+0943", 0),
        ("B1937+21", 2),
    ],
)
def test_names_as_people_type_them(typed, index):
    assert find(NAMED, [typed], "--start") == [index]


def test_a_near_miss_is_suggested_and_not_taken():
    with pytest.raises(InputError, match=r"--start: no pulsar .* did you mean J1909-3744"):
        find(NAMED, ["J1909-3745"], "--start")
