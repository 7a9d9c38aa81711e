import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from release_files import NAME, PAR, read, read_one, tim_text, toa_lines, write_pair

from ptaselect.errors import InputError
from ptaselect.readers.releases.assembly import included_files
from ptaselect.readers.releases.partim import tim
from ptaselect.readers.releases.partim.tim import read_tim

LINES = toa_lines()


def toas_of(folder, text):
    (folder / "a.tim").write_text(text)
    return read_tim(folder / "a.tim")


def test_comments_skips_and_end(tmp_path):
    hidden = [f"{mark}{LINES[9]}" for mark in ("C ", "c ", "# ", "#", " C ", "C")]
    parts = (
        "MODE 1",
        LINES[0],
        hidden,
        "SKIP",
        LINES[1],
        "END",
        "noskip",
        LINES[2] + " # -f B",
        "END",
        LINES[3],
    )
    toas = toas_of(tmp_path, tim_text(*parts))
    assert list(toas.names) == ["obs0", "obs2"]
    assert "begin with C" in str(toas.remarks)


def test_pint_files_may_name_an_observation_with_a_capital_c(tmp_path):
    assert len(toas_of(tmp_path, tim_text("C PINT_version: 1.0", "CHIME" + LINES[0])).mjd) == 1


def test_commands_change_the_toas_after_them(tmp_path):
    parts = LINES[0], "EFAC 2", "EQUAD 0.75", "TIME 8640", "JUMP", LINES[1], "JUMP", "TIME -8640", "FMAX 1450"
    toas = toas_of(tmp_path, tim_text(*parts, LINES[2:4], "JUMP", LINES[4]))
    np.testing.assert_allclose(toas.errors, [1e-6, 2.5e-6, 2.5e-6, 2.5e-6])
    np.testing.assert_allclose(toas.mjd[:3] - 54000, [0, 0.100001, 61.3], atol=1e-9)
    assert toas.jump.tolist() == [0, 1, 0, 2]


def test_tempo_formats(tmp_path):
    princeton = f"3{'':14}{1410.5:9.3f}{'53000.1234567890123':20}{1.25:9.2f}"
    parkes = f" {'a file name':24}{1410.5:9.3f}{'53000.1234567890123':>21}{0:8.2f}{1.25:8.2f}{'':8}7"
    itoa = f"{'1909-37':9}53000.1234567890123{1.25:6.2f}{1410.5:11.4f}{0:10.6f}  AO"
    toas = toas_of(tmp_path, "\n".join(["MODE 1", "INFO 4", princeton, "C note", parkes, itoa]))
    np.testing.assert_allclose(toas.mjd, 53000.1234567890123, rtol=1e-15)
    np.testing.assert_allclose(toas.errors, 1.25e-6)
    assert toas.radio_mhz.tolist() == [1410.5] * 3
    assert toas.sites.tolist() == ["ao", "pks", "ao"]
    assert toas.flag("i").tolist() == ["4"] * 3


def test_include_and_parts_in_the_same_folder(tmp_path):
    files = write_pair(tmp_path, tim=tim_text("INCLUDE tims/one.tim"))
    (tmp_path / "tims").mkdir()
    parts = [tmp_path / "tims" / "one.tim", tmp_path / "tims" / "two words.tim"]
    parts[0].write_text(tim_text(LINES[:10], "include two words.tim", "END", LINES[:10]))
    parts[1].write_text(tim_text(LINES[10:]))
    assert included_files(files) == parts
    assert read_one(files)[0].n_toas == read_one([*parts, *files])[0].n_toas == 40
    spare = tmp_path / "tims" / "spare.tim"
    spare.write_text(tim_text(LINES))
    assert f"were not used. Concerns {spare.parent} (spare.tim)" in read_one([*parts, spare, *files])[1]


@pytest.mark.parametrize(
    ("inner", "message"),
    [(f"INCLUDE {NAME}.tim", "makes a loop"), ("INCLUDE gone.tim", "no such file"), (LINES[0], "twice")],
)
def test_bad_includes(tmp_path, inner, message):
    files = write_pair(tmp_path, tim=tim_text("INCLUDE part.tim", "INCLUDE part.tim"))
    (tmp_path / "part.tim").write_text(tim_text(inner))
    with pytest.raises(InputError, match=rf"tim, line \d: INCLUDE .*{message}"):
        read([*files, tmp_path / "part.tim"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x 1400 55000.1 0 pks", "positive error"),
        ("x 1400 55000.1 -1 pks", "positive error"),
        ("x 1400 55000.1 nan pks", "positive error"),
        ("x 1400 NaN 1 pks", "give an MJD"),
        ("x 1.4 55000.1 1 pks", "give MHz"),
        ("x 1400 55000,1 1 pks", "neither a command nor a TOA"),
        ("x 1400 550", "cut short"),
        ("EFAC 0", "positive"),
        ("TIME", "lacks a value"),
    ],
)
def test_bad_lines_are_named(tmp_path, line, message):
    with pytest.raises(InputError, match=f"a.tim, line 4: .*{message}"):
        toas_of(tmp_path, tim_text(LINES[:2], line))


def test_a_cut_in_the_flags_differs_from_a_missing_newline(tmp_path):
    lines = [line + " -be PDFB" for line in LINES]
    text = tim_text(lines[0], lines[1] + " -padd 0.5", lines[2]).rstrip()
    assert len(toas_of(tmp_path, text).mjd) == 3
    for cut in range(1, len(" -f B -snr 12 -be PDFB") + 1):
        with pytest.raises(InputError, match=r"line 4: .*partway"):
            toas_of(tmp_path, text[:-cut])


def test_a_cut_between_lines_is_noticed_from_ntoa(tmp_path):
    assert "40 of 50" in read_one(write_pair(tmp_path, PAR + "NTOA 50\n"))[1]


def test_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(tim, "MAX_TOAS", 10)
    with pytest.raises(InputError, match="limit of 10"):
        toas_of(tmp_path, tim_text(LINES))


@given(
    st.floats(40000, 70000),
    st.floats(1e-3, 1e4),
    st.text(" \t", min_size=1, max_size=3),
    st.sampled_from("eEdD"),
)
def test_spacing_and_exponents_do_not_matter(tmp_path_factory, mjd, error, gap, letter):
    words = ["x", "1400", repr(mjd), f"{error:.17e}".replace("e", letter), "ao", "-to", "-1e-6", "-f", "A"]
    toas = toas_of(tmp_path_factory.getbasetemp(), tim_text(gap + gap.join(words) + gap))
    assert (toas.mjd[0], toas.errors[0], toas.flag("f")[0]) == (mjd, error * 1e-6, "A")
