"""Files that tempo2 and PINT read differently, or that only one of them reads."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from commands import ranked
from release_files import NAME, PAR, read_one, tim_text, toa_lines, write_pair

from ptaselect.readers.releases.assembly import included_files
from ptaselect.readers.releases.partim.sites import site_name

CASES = Path(__file__).with_name("cases")
PINT = "# PINT_version: 1.1\n"
LINES = toa_lines()
DIFFER = "tempo2 and PINT read these files differently"


def case(name, par="p.par", tim="p.tim"):
    return read_one([CASES / name / par, CASES / name / tim])


def by_pint(name, folder):
    shutil.copytree(CASES / name, folder, dirs_exist_ok=True)
    (folder / "p.par").write_text(PINT + (folder / "p.par").read_text())
    return folder


def snr(folder, par="p.par"):
    return ranked(folder / par, folder / "p.tim", folder / "ref.csv", "--method", "snr-a")[-1]["score"]


def test_numbered_selections():
    pulsar, said = case("numbered-mask-parameters")
    assert (pulsar.rms, pulsar.design.shape[1], said) == (pytest.approx(10**0.5 * 1e-6), 6, "")


@pytest.mark.parametrize("name", ["jump-selects-nothing", "pint-lowercase-flags", "jump-range-upper-edge"])
def test_a_jump_selects_what_its_control_does(name):
    np.testing.assert_array_equal(case(name)[0].design, case(name, "control.par")[0].design)
    assert case(name)[0].design[:, -1].sum() == 6
    assert snr(CASES / name) == snr(CASES / name, "control.par")
    assert case(name, "control.par")[1] == ""


def test_only_pint_takes_a_ranges_upper_edge(tmp_path):
    assert "as tempo2 does" in case("jump-range-upper-edge")[1]
    pulsar, said = case(by_pint("jump-range-upper-edge", tmp_path))
    assert pulsar.design[:, -1].all()
    assert "as PINT does" in said
    assert "JUMP FREQ 700 1400" in said


def test_commands_reach_other_files_only_in_pint(tmp_path):
    name = "include-state-leaks"
    for tim in ("p.tim", "control.tim"):
        pulsar, said = case(name, tim=tim)
        assert pulsar.rms == pytest.approx((2 / (1 + 1 / 25)) ** 0.5 * 1e-6)
        assert DIFFER in said
    assert case(name, tim="cut.tim")[0].n_toas == 12
    folder = by_pint(name, tmp_path)
    assert case(folder)[0].rms == pytest.approx(5e-6)
    pulsar, said = case(folder, tim="cut.tim")
    assert pulsar.n_toas == 6
    assert "FMAX: 6 TOAs, not 12" in said


@pytest.mark.parametrize("tim", ["p.tim", "prefix.tim"])
def test_a_small_c_comments_out_a_princeton_toa(tim):
    assert case("lowercase-c-comment", tim=tim)[0].n_toas == 7


def test_names_that_all_begin_with_c_are_toas():
    pulsar, said = case("toa-names-begin-with-c")
    assert pulsar.n_toas == 6
    assert "Every TOA line begins with C" in said


@pytest.mark.parametrize("letter", "CI")
def test_ntoa_settles_whether_a_first_letter_strikes_a_toa_out(tmp_path, letter):
    tim = tim_text(LINES[:30], [letter + line for line in LINES[30:]])
    pulsar, said = read_one(write_pair(tmp_path, PAR, tim))
    assert pulsar.n_toas == 30
    assert "30 TOAs, not 40" in said
    assert DIFFER not in read_one(write_pair(tmp_path, PAR + "NTOA 30\n", tim), every_remark=False)[1]
    assert read_one(write_pair(tmp_path, PINT + PAR, tim))[0].n_toas == 40


@pytest.mark.parametrize(("header", "error"), [("", 2 * 1.25), (PINT, (4 + 0.75**2) ** 0.5)])
def test_the_order_of_efac_and_equad_commands(tmp_path, header, error):
    pulsar, said = read_one(write_pair(tmp_path, header + PAR, tim_text("EFAC 2", "EQUAD 0.75", LINES)))
    assert pulsar.rms == pytest.approx(error * 1e-6)
    assert DIFFER in said
    assert DIFFER not in read_one(write_pair(tmp_path, header + PAR, tim_text("EFAC 2", LINES)))[1]


@pytest.mark.parametrize(
    ("lines", "in_tempo2", "in_pint"),
    [
        ("JUMP NAME obs1 0 1", 11, 1),
        ("JUMP -F A 0 1", 0, 20),
        ("DMX_0001 0 1\nDMXR1_0001 54000\nDMXR2_0001 54100", 3, 4),
    ],
)
def test_selections_follow_the_writer(tmp_path, lines, in_tempo2, in_pint):
    for header, count in (("", in_tempo2), (PINT, in_pint)):
        pulsar, said = read_one(write_pair(tmp_path, f"{header}{PAR}{lines}\n"))
        assert np.count_nonzero(pulsar.design[:, 5:]) == count
        assert DIFFER in said


def test_a_par_file_may_fix_a_jump_of_the_tim_file(tmp_path):
    tim = tim_text("JUMP", LINES[:8], "JUMP", "JUMP", LINES[8:20], "JUMP", LINES[20:])
    pulsar, _ = read_one(write_pair(tmp_path, PINT + PAR + "JUMP -tim_jump 1 1e-6 0\n", tim))
    assert pulsar.design.shape[1] == 6
    assert pulsar.design[:, 1].sum() == 12


def test_one_letter_can_mean_two_sites():
    assert [site_name(code, False) for code in ("y", "k", "NUPPI", "EFlfrHBA")] == [
        "jb",
        "tabley",
        "ncyobs",
        "de601hba",
    ]
    assert [site_name(code, True) for code in "yk"] == ["chime", "fast"]


def test_include_follows_a_symbolic_link(tmp_path):
    par, tim = write_pair(tmp_path / "release", tim=tim_text("INCLUDE part.tim"))
    link = tmp_path / f"{NAME}.tim"
    link.symlink_to(tim)
    (tmp_path / "part.tim").write_text(tim_text(LINES[:20]))
    assert read_one([par, link])[0].n_toas == 20  # as in a store that keeps every file behind a link
    tim.with_name("part.tim").write_text(tim_text(LINES))
    pulsar, said = read_one([par, link])
    assert pulsar.n_toas == 40
    assert "symbolic link" in said
    assert included_files([par, link]) == [tim.with_name("part.tim")]
