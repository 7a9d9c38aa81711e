"""Every line of a par file is used, or is harmless, or is named in a warning."""

import pickle

import numpy as np
import pytest
from release_files import PAR, read, read_one, write_pair

from ptaselect.errors import InputError
from ptaselect.readers.releases.partim import par

NODES = "IFUNC1 54000 0 0\nIFUNC2 54500 0 0\nIFUNC3 55000 0 0\n"


def with_lines(folder, lines):
    return read_one(write_pair(folder, f"{PAR}T2EFAC -f A 1\nT2EFAC -f B 1\n{lines}\n"))


@pytest.mark.parametrize(
    "line",
    [
        *(f"{key} -f A 2" for key in ("EQUAD7", "T2EQUAD1", "ECORR2", "TNECORR")),
        *(f"{key} -f A 2" for key in ("DMEFAC", "DMEQUAD1", "EFACC")),
        *(f"{key} 2" for key in ("TNGlobalEF", "TNRedCorner")),
        *(f"{key} 2" for key in ("TN_QpSig", "TDSWLOGSIG")),
        *(f"{key} 0 1" for key in ["PMRV", "DTH", "ORBWAVEC0", "SX_0001", "TELX", "NOVEL"]),
        "TNEQ1 -f A -6",
        "addTNGlobalEQ -6",
        "WHITE_NOISE_MODEL model.txt",
        "TNBandDM -13 2 10",
        "TNDMEvent 54500 100 -4 2",
        "TNShapeletEvent 3 54500 30 2",
        "DMJUMP -f A 0 1",
        "CONSTRAIN DMMODEL",
        "_CM 54000 0 0",
        "FJUMP -f",
        "FJUMP -gone",
        "JUMP -f gone 0 1",
        "JUMP TEL gbt 0 1",
        "JUMP MJD 40000 41000",
        "EFAC NAME gone 2",
        "DMX_0001 0 1\nDMXR1_0001 40000\nDMXR2_0001 41000",
        "GLF0_1 0 1\nGLEP_1 60000",
        "WAVE_OM 0.01\nWAVE1 1e-6 1e-6",
        "SIFUNC 2 0\n" + NODES,
        "F2 0 1\nF2 0",
    ],
)
def test_a_line_changes_the_pulsar_or_is_named(tmp_path, line):
    plain, quiet = with_lines(tmp_path, "")
    pulsar, said = with_lines(tmp_path, line)
    assert quiet == ""
    assert pickle.dumps(pulsar) != pickle.dumps(plain) or line.split()[0].rstrip("17").upper() in said.upper()


def test_harmless_lines_raise_no_warning(tmp_path):
    lines = "CHI2R 1 30|TZRSITE 1|MODE 1|PMRV 3|S1400 2.1 1|GLEP_1 54500|TNsubtractRed 1"
    lines += "|JUMP -f gone 0.1 0|NTOA 40"
    pulsar, said = with_lines(tmp_path, lines.replace("|", "\n") + "\nNE_SW 4\nSOLARN0 4.0\nC F2 0 1")
    assert (pickle.dumps(pulsar), said) == (pickle.dumps(with_lines(tmp_path, "")[0]), "")


def waves(day, frequency, count):
    return [wave(k * frequency * day) for k in range(1, count + 1) for wave in (np.sin, np.cos)]


EXPANSIONS = {
    "WAVE_OM 0.005 1\nWAVEEPOCH 54321\nWAVE1 0 0\nWAVE2 0 0": lambda day, radio: waves(day, 0.005, 2),
    "WAVE_FREQ 0.4 1\nWAVE_SIN1 0": lambda day, radio: waves(day, 0.8 * np.pi / 365.25, 1),
    "WAVE_OM 0 1\nWAVE2 0 0": lambda day, radio: waves(day, 2 * np.pi / np.ptp(day) / 3, 2),
    "WAVDM_OM 0.01 1\nWAVDM1 0 0": lambda day, radio: waves(day, 0.01, 1) / radio**2,
    "WAVE_OM 0.01 1\nWAVE_SCALE 1\nWAVE1 0 0": lambda day, radio: waves(day, 0.01, 1) / radio**2,
    "SIFUNC 2 1\n" + NODES: lambda day, radio: [day**0, np.clip(day, 0, 500), np.clip(day, 500, 1000)],
    "SIFUNC 1 1\n" + NODES: lambda day, radio: [np.sinc(day / 500 - k) for k in range(3)],
    "GAUSEP_1 54500 1\nGAUSAMP_1 1e-6 1\nGAUSSIG_1 90\nGAUSINDEX_1 -2": lambda day, radio: [
        np.exp(-(((day - 500) / 90) ** 2) / 2) * factor / radio**2 for factor in (1, day)
    ],
    "GLEP_1 54500\nGLF0D2_1 1e-9 1\nGLTD2_1 90": lambda day, radio: [
        1 - np.exp(-np.maximum(day - 500, 0) / 90)
    ],
    "FDDC 0 1\nFDDI 3": lambda day, radio: [radio**-3],
}


@pytest.mark.parametrize("lines", EXPANSIONS)
def test_the_columns_span_what_tempo2_fits(tmp_path, lines):
    pulsar, said = with_lines(tmp_path, lines)
    expected = np.transpose(EXPANSIONS[lines](pulsar.toas / 86400 - 54000, pulsar.radio_mhz))
    columns = pulsar.design[:, 5:]
    assert (columns.shape, said) == (expected.shape, "")
    fitted = columns @ np.linalg.lstsq(columns, expected)[0]
    np.testing.assert_allclose(
        fitted / abs(expected).max(axis=0), expected / abs(expected).max(axis=0), atol=1e-7
    )


def test_size_limits(tmp_path, monkeypatch):
    for lines, limit in (
        ("WAVE_OM 1 1\nWAVE999999999 0 0", "10,000 harmonics"),
        ("WAVE_OM 1 1\nWAVE9999 0 0", "10,000 a"),
    ):
        with pytest.raises(InputError, match=f"limit of {limit}"):
            with_lines(tmp_path, lines)
    monkeypatch.setattr(par, "MAX_PAR_BYTES", 100)
    with pytest.raises(InputError, match=r"\.par: larger than the limit"):
        read(write_pair(tmp_path))
