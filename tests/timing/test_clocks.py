"""Which clock files a package gets, and what is said of TOAs that they do not cover."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pulses import DAYS, par_text, write_clocks
from release_files import read_one, tim_text, write_pair

from ptaselect.readers.releases.timing.clocks import ClockFile, clock_files, folders_in, release_folders

VARIABLES = {"pint": "PINT_CLOCK_OVERRIDE", "libstempo": "TEMPO2_CLOCK_DIR"}
LEAP = "# UTC(LEAP) UTC(EFFIX)\n0 0\n56229.999999 0\n56230 0.097\n56719.999999 0.097\n56720 0\n99999 0\n"


def observed(folder):
    return write_pair(folder, par_text(), tim_text([f"t 1400 {day}.1 1 pks" for day in DAYS]))


@pytest.mark.slow
def test_a_releases_own_files_come_before_a_clone_and_the_packages(package, tmp_path, monkeypatch):
    write_clocks(tmp_path / "elsewhere/T2runtime/clock", 1e-3)
    monkeypatch.setenv(VARIABLES[package], str(tmp_path / "elsewhere"))
    files = observed(tmp_path / "release/pulsar")
    before, _ = read_one(files, timing=package)
    own = write_clocks(tmp_path / "release/clockfiles", 3e-3, last=56000) / "pks2gps.clk"
    own.write_text(own.read_text(), encoding="utf-16", newline="\r\n")
    after, said = read_one(files, timing=package)
    covered = DAYS < 56000
    np.testing.assert_allclose((after.toas - before.toas)[covered], 2e-3, atol=3e-6)
    assert "25 TOAs at pks, MJD 56000 to 56960, outside pks2gps.clk" in said


def test_a_table_of_jumps_that_has_ended_is_current(package, tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "cases/leap-false-alarm", tmp_path / "leap")
    (write_clocks(folder, site="effix") / "leap2effix.clk").write_text(LEAP)
    assert "Clock files" not in read_one(sorted(folder.glob("J*")), timing=package)[1]


def test_a_time_standard_that_tempo2_lacks_is_an_alarm(tempo2, tmp_path):
    par, tim = observed(tmp_path)
    par.write_text(par_text(more="CLK TT(BIPM2099)\n"))
    assert (
        "100 TOAs at pks, MJD 53000 to 56960, with no clock files"
        in read_one([par, tim], timing="libstempo")[1]
    )


def test_a_clone_serves_with_both_its_folders(tmp_path, monkeypatch):
    places = ["tempo/clock/time_gbt.dat", "T2runtime/clock/time_gbt.dat", "T2runtime/clock/gps2utc.clk"]
    clone = tmp_path / "pulsar-clock-corrections"
    for place in places:
        (clone / place).parent.mkdir(parents=True, exist_ok=True)
        (clone / place).touch()
    monkeypatch.setenv("PINT_CLOCK_OVERRIDE", str(clone))
    wanted = {"time_gbt.dat": clone / places[0], "gps2utc.clk": clone / places[2]}
    assert clock_files(folders_in("PINT_CLOCK_OVERRIDE")) == wanted
    assert clock_files(release_folders(tmp_path / "par/a.par")) == wanted
    own = write_clocks(tmp_path / "zone/clk")
    assert clock_files(release_folders(tmp_path / "par/a.par", [own / "a.clk"]))["gps2utc.clk"].parent == own


@pytest.mark.parametrize(
    ("rows", "last"),
    [
        ("57194 2.8e-5\n57195 2.9e-5\n60000 0", 57195),
        ("57194 2.8e-5\n57195 2.9e-5\n99999 2.9e-5", 57195),
        ("57753.9999999 36\n57754 37\n99999 37 # leap seconds", 99999),
        ("57194 1e-6\n57195 0.0\n99999 0", 99999),
        ("57194 1e-6\n63000 1e-6", 63000),
    ],
)
def test_a_made_up_last_entry_covers_nothing(tmp_path, rows, last):
    (path := tmp_path / "a.clk").write_text(f"# UTC(a) UTC 5\n{rows}\n")
    assert ClockFile.read(path).last_mjd == last


@given(
    st.integers(40000, 60000), st.integers(1, 3000), st.sampled_from(["\n", "\r\n"]), st.sampled_from("ef")
)
def test_a_clock_file_of_any_length_covers_its_dates(tmp_path_factory, first, count, ending, form):
    rows = [f"{first + day:.5f}\t{day * -1.3e-9:.12{form}}" for day in range(count)]
    path = tmp_path_factory.mktemp("clock") / "a.clk"
    path.write_bytes(ending.join(["# UTC(a) UTC", "# 1 2 is a comment", *rows, "# end"]).encode())
    assert ClockFile.read(path) == ClockFile("a.clk", ("UTC(A)", "UTC"), first, first + count - 1)
