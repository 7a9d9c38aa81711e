"""Continued data against the same schedule observed for real, and the limits on what is made."""

from itertools import pairwise

import numpy as np
import pytest
from commands import HEADER, refusal
from release_files import PAR, read_one, tim_text, write_json, write_pair

from ptaselect.model.continuation import continued
from ptaselect.model.noise import InverseNoise
from ptaselect.model.units import YEAR

TODAY = 54000 + 3652.5


def observed(folder, years, lines="", keys=None, bands=(800, 1400, 3000), flags=""):
    days = 54000 + np.arange(26 * years + 1) * (365.25 / 26 + 1e-4)  # clear of the period's edge
    toas = [f"o {mhz} {day:.12f} 1 pks -f A {flags}" for day in days for mhz in bands]
    files = write_pair(folder / str(years), PAR + lines, tim_text(toas))
    return read_one(files, *([write_json(folder / "n.json", keys)] if keys else []))[0]


def assert_goes_on(folder, **model):
    today, later = observed(folder, 10, **model), observed(folder, 16, **model)
    ahead = continued(today, today.toas.max() + 6.01 * YEAR)
    assert ahead.design.shape == later.design.shape
    frequencies = np.arange(1, 9) / later.span
    ours, true = (InverseNoise(pulsar).sinusoid_response(frequencies) for pulsar in (ahead, later))
    np.testing.assert_allclose(ours, true, rtol=0.005)


def glitch(days_ago):
    return f"GLEP_1 {TODAY - days_ago}\nGLPH_1 0 1\nGLF0_1 1e-9 1\nGLF1_1 -1e-18 1\n"


def windows(years):
    edges = 53990 + 365.25 / 2 * np.arange(2 * years + 2)
    pairs = enumerate(pairwise(edges), 1)
    return "".join(f"DMX_{i:04} 0 1\nDMXR1_{i:04} {a}\nDMXR2_{i:04} {b}\n" for i, (a, b) in pairs)


@pytest.mark.parametrize("bands", [(1400,), (800, 1400, 3000)])
@pytest.mark.parametrize("days_ago", [35, 200, 362, 600, 2000])
def test_a_glitch_happens_once(tmp_path, days_ago, bands):
    assert_goes_on(tmp_path, lines=glitch(days_ago), bands=bands)


@pytest.mark.parametrize(
    "lines",
    [
        glitch(500) + "GLF0D_1 1e-9 1\nGLTD_1 200 1\n",
        glitch(900) + glitch(300).replace("_1", "_2"),
        f"EXPEP_1 {TODAY - 300}\nEXPPH_1 1e-6 1\nEXPTAU_1 150 1\nEXPINDEX_1 -1.3 1\n",
        f"GAUSEP_1 {TODAY - 400} 1\nGAUSAMP_1 1e-6 1\nGAUSSIG_1 60 1\nGAUSINDEX_1 -2\n",
        f"JUMP MJD {TODAY - 400} 70000 0 1\n",
        f"JUMP MJD 50000 {TODAY - 400} 0 1\n",
    ],
    ids=["recovery", "two glitches", "dip", "bump", "JUMP since a date", "JUMP until a date"],
)
def test_other_events_of_par_files_run_their_course(tmp_path, lines):
    assert_goes_on(tmp_path, lines=lines)


@pytest.mark.parametrize("log10_tau", [1.0, 2.5])
def test_a_dip_of_a_noise_file_runs_its_course_in_wideband_toas(tmp_path, log10_tau):
    keys = {"dmexp_t0": TODAY - 250, "dmexp_log10_tau": log10_tau, "dmexp_log10_Amp": -6}
    assert_goes_on(tmp_path, keys=keys, flags="-pp_dm 10.39 -pp_dme 1e-3")


@pytest.mark.parametrize("bands", [(1400,), (800, 1400)])
def test_the_last_window_of_dmx_is_no_glitch(tmp_path, bands):
    today = observed(tmp_path, 10, windows(10) + glitch(250), bands=bands)
    ahead = continued(today, today.toas.max() + 4.01 * YEAR)
    lasting = ahead.design[today.n_toas :].all(axis=0)
    before = today.design[today.toas < today.toas.max() - YEAR].any(axis=0)
    assert np.count_nonzero(lasting[: len(before)] & ~before) == 3
    assert ahead.design.shape[1] == today.design.shape[1] + 2 * 5


def test_the_limits_hold_before_any_toa_is_made(tmp_path):
    dense, sparse, new, red = (tmp_path / f"{name}.csv" for name in ("dense", "sparse", "new", "red"))
    dense.write_text(HEADER + "A,0,0,1,0.1,30000\nB,50,0,1,0.1,30000\n")
    sparse.write_text(HEADER + "A,0,0,1,10,100\nB,50,0,1,10,100\n")
    new.write_text("name,ra_deg,dec_deg,rms_us,cadence_days\nC,90,0,1,0.0015\nD,120,0,1,0.0015\n")
    red.write_text(HEADER[:-1] + ",red_log10_A,red_gamma\nA,0,0,1,0.1,900,-14,3\nB,50,0,1,0.1,900,-14,3\n")
    assert "limit of 20,000,000" in refusal("rank", dense, "--years", 50)
    assert "limit of 20,000,000" in refusal("forecast", sparse, "--years", 50, "--candidates", new)
    assert "limit of 500,000,000 entries" in refusal("rank", red, "--years", 50)
