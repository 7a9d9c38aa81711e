"""The cache: what it spares, what it sees, and what it survives."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from commands import run
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pulses import DAYS, par_text, write_clocks
from release_files import tim_text, write_json, write_pair

import ptaselect
from ptaselect.child_process import Worker
from ptaselect.readers.releases.timing.packages import Package
from ptaselect.readers.releases.timing.tempo2_files import runtime_folder
from ptaselect.store import cache as store

pytestmark = pytest.mark.filterwarnings("ignore")

ENTRY = {"name": "a", "none": None, "group": {"values": np.arange(500.0), "labels": np.array(["x", "yz"])}}


def assert_whole(entry):
    assert (entry["name"], entry["none"], entry["group"]["labels"].tolist()) == ("a", None, ["x", "yz"])
    np.testing.assert_array_equal(entry["group"]["values"], ENTRY["group"]["values"])


@pytest.fixture
def release(tempo2, cache, tmp_path, monkeypatch):
    """One pulsar, and a runtime folder of tempo2 that may be changed."""
    runtime = shutil.copytree(runtime_folder(), tmp_path / "tempo2", copy_function=os.symlink)
    monkeypatch.setenv("TEMPO2", str(runtime))
    folder, rows = tmp_path / "release", [f"t 1400 {day}.1 1 pks -f A" for day in DAYS]
    write_pair(folder, par_text(), tim_text(rows[:50], "INCLUDE part.txt"))
    (folder / "part.txt").write_text(tim_text(rows[50:]))
    write_json(folder / "noise.json", {"A_efac": 2})
    write_clocks(folder / "clock")
    return folder


@pytest.fixture
def asked(monkeypatch):
    """The requests that reach a timing package."""
    requests, ask = [], Worker.ask
    monkeypatch.setattr(Worker, "ask", lambda self, *given: requests.append(given) or ask(self, *given))
    return requests


def edit(path, old, new):
    """In place of a link, and with the same size and date."""
    content, status = path.read_bytes(), path.stat()
    assert old in content and len(old) == len(new)
    path.unlink()
    path.write_bytes(content.replace(old, new, 1))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_a_change_to_anything_that_counts_is_seen(release, asked, monkeypatch):
    runtime = Path(os.environ["TEMPO2"])
    changes = [
        lambda: edit(*release.glob("*.par"), b"F0 200", b"F0 201"),
        lambda: edit(*release.glob("*.tim"), b"53000.1", b"53000.2"),
        lambda: edit(release / "part.txt", b"56000.1", b"56000.2"),
        lambda: edit(release / "clock/pks2gps.clk", b"55000 0.0", b"55000 0.1"),
        lambda: (release / "pks2gps.clk").write_text("# UTC(PKS) UTC(GPS)\n40000 0\n63000 0\n"),
        lambda: edit(runtime / "clock/tai2tt_tai.clk", b"32.184", b"32.185"),
        lambda: edit(runtime / "ephemeris/DE421.1950.2050", b"JPL", b"jpl"),
        lambda: monkeypatch.setattr(Package, "version", lambda _: ["another"]),
        lambda: monkeypatch.setattr(store, "code_version", lambda: "another"),
    ]
    for count, change in enumerate([lambda: None, *changes], 1):
        change()
        first, second = (ptaselect.load(release, timing="libstempo")[0] for _ in range(2))
        assert len(asked) == count
        np.testing.assert_array_equal(first.residuals, second.residuals)


def test_other_noise_values_need_no_new_residuals(release, asked):
    assert ptaselect.load(release, timing="libstempo")[0].rms == pytest.approx(2e-6)
    write_json(release / "noise.json", {"A_efac": 3})
    assert ptaselect.load(release, timing="libstempo")[0].rms == pytest.approx(3e-6)
    assert len(asked) == 1


def test_a_second_command_says_all_that_the_first_did(release, asked, cache):
    (release / "spare.par").write_bytes(par_text(more="# Nançay").encode("cp1252"))
    first, second = (run("inspect", release, "--timing", "libstempo") for _ in range(2))
    assert first.stdout == second.stdout
    assert "Spare par" in first.stderr
    assert first.stderr == second.stderr.replace("; from the cache", "") != second.stderr

    for entry in cache.iterdir():
        entry.write_bytes(entry.read_bytes()[:-100])
    for options, count in (([], 2), ([], 2), (["--no-cache"], 3), ([], 3)):
        assert run("inspect", release, "--timing", "libstempo", *options).stdout == first.stdout
        assert len(asked) == count


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=200)
@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255))
def test_damage_never_changes_an_entry(cache, place, flipped):
    store.keep(key := store.key_of(1), ENTRY)
    content = bytearray((cache / f"{key}.npz").read_bytes())
    content[int(place * len(content))] ^= flipped
    (cache / f"{key}.npz").write_bytes(content)
    if (entry := store.recall(key)) is not None:
        assert_whole(entry)


def test_an_entry_serves_only_its_own_key_and_holds_no_pickle(cache):
    store.keep(first := store.key_of(1), ENTRY)
    assert_whole(store.recall(first))
    (cache / f"{first}.npz").rename(cache / f"{store.key_of(2)}.npz")
    assert store.recall(store.key_of(2)) is None
    with pytest.raises(AssertionError, match="pickled"):
        store.keep(first, {"objects": np.array([{}])})


def test_the_least_recently_used_entries_go_first(cache, monkeypatch):
    keys = [store.key_of(number) for number in range(4)]
    for age, key in enumerate(keys[:3]):
        store.keep(key, ENTRY)
        os.utime(cache / f"{key}.npz", (age, age))
    monkeypatch.setenv("PTASELECT_CACHE_GB", str(3.5e-9 * (cache / f"{keys[0]}.npz").stat().st_size))
    store.recall(keys[0])
    store.keep(keys[3], ENTRY)
    assert [store.recall(key) is not None for key in keys] == [True, False, True, True]


def test_writers_and_readers_share_it(cache, monkeypatch):
    monkeypatch.setenv("PTASELECT_CACHE_GB", "1e-5")  # two entries

    def use(number):
        store.keep(key := store.key_of(number % 3), ENTRY)
        return store.recall(key)

    with ThreadPoolExecutor(4) as pool:
        found = list(filter(None, pool.map(use, range(60))))
    assert found
    for entry in found:
        assert_whole(entry)


def test_a_folder_that_cannot_be_written_costs_only_time(release, cache):
    cache.write_text("a file")
    assert ptaselect.load(release, timing="libstempo")[0].residuals is not None


def test_emptying_it_spares_other_files(cache):
    store.keep(store.key_of(1), ENTRY)
    (cache / "mine.npz").write_text("kept")
    assert f"{cache}: 1 entries" in run("cache").stdout
    assert f"{cache}: 0 entries" in run("cache", "--clear").stdout
    assert [path.name for path in cache.iterdir()] == ["mine.npz"]
