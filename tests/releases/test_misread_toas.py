"""Flags that cut or move TOAs, infinite frequencies, few wideband TOAs, and tim files with a prefix."""

import numpy as np
import pytest
from commands import ranked
from release_files import PAR, enterprise_pulsar, read, read_one, tim_text, toa_lines, write_json, write_pair

from ptaselect.errors import InputError
from ptaselect.model.noise import InverseNoise
from ptaselect.readers.releases.partim.tim import read_tim


def response(pulsar):
    return InverseNoise(pulsar).sinusoid_response(np.arange(1, 6) / pulsar.span)


def test_toas_with_the_flag_cut_are_left_out(tmp_path):
    lines = toa_lines()
    lines[1] += " -cut snr"
    lines[5] = lines[5].replace(" 1.0 pks ", " 0.0 pks\t-cut\tbadtoa\t")
    lines[7] += " -cutoff 3 # -cut later"
    for stated in (38, 40):
        pulsar, said = read_one(write_pair(tmp_path, PAR + f"NTOA {stated}\n", tim_text(lines)))
        assert pulsar.n_toas == 38
        assert "flag -cut were left out" in said and "NTOA" not in said
    with pytest.raises(InputError, match="every TOA has the flag -cut"):
        read_one(write_pair(tmp_path, tim=tim_text([f"{line} -cut x" for line in toa_lines()])))


def test_the_flag_cut_counts_in_enterprises_form():
    source = enterprise_pulsar(flags={"cut": np.resize(["", "", "dmx"], 300)})
    pulsar, said = read_one([source])
    np.testing.assert_array_equal(pulsar.toas, source.toas[source.freqs < 3000])
    assert "flag -cut were left out" in said


def test_an_offset_on_its_own_line_goes_to_the_toa_just_above(tmp_path):
    a, b, c, d, e, f = toa_lines(6)
    text = tim_text(
        *("-padd 0.9", a, "-padd 0.1", "-padd 0.9", b, f"C {c}", "-padd 0.9", f"{d} -padd 0.2", "-padd 0.9"),
        *(f"{e}\r -padd -0.3", f, "-f X", f"{c} -cut snr", "-padd 0.9"),
    )
    toas = read_tim(write_pair(tmp_path, tim=text)[1])
    rows, values = toas.flag_values("padd")
    assert (rows.tolist(), values.tolist()) == ([0, 2, 3], ["0.1", "0.2", "-0.3"])
    assert "X" not in toas.flag("f")
    said = " ".join(map(str, toas.remarks))
    assert "given to the TOA above" in said and "without a TOA were ignored" in said


DIP = {"dmexp_t0": 54500, "dmexp_log10_tau": 2, "dmexp_log10_Amp": -6, "dmexp_idx": 2}


@pytest.mark.parametrize(
    ("lines", "keys"),
    [
        ("DMX_0001 0 1\nDMXR1_0001 54000\nDMXR2_0001 54500\nDM1 0 1\nNE_SW 4 1\nFD1 0 1\n", {}),
        ("EXPEP_1 54500\nEXPPH_1 1e-6 1\nEXPTAU_1 150 1\nCM 0 1\nCM1 0 1\n", {}),
        ("", DIP),
        ("", {"n_earth": 4, "dm1yr_log10_Amp": -6, "dm1yr_phase": 1}),
        ("", {f"{p}_{k}": v for p in ("dm_gp", "chrom_gp") for k, v in (("log10_A", -12), ("gamma", 3))}),
    ],
    ids=["DM terms", "chromatic terms", "dip", "solar wind", "processes"],
)
def test_nothing_chromatic_delays_an_infinite_frequency(tmp_path, lines, keys):
    tim = tim_text([f"o 0 {54000 + 50.3 * k} 1 @ -f A" for k in range(30)])
    control = read_one(write_pair(tmp_path, tim=tim))[0]
    noise = write_json(tmp_path / "noise.json", {"A_efac": 1} | keys)
    pulsar = read_one(write_pair(tmp_path, PAR + lines, tim), noise)[0]
    np.testing.assert_allclose(response(pulsar), response(control), rtol=1e-6)


def wideband(folder, lines="", flags="-pp_dm 10.39 -pp_dme 1e-4", name="J1909-3744"):
    """Eight TOAs of one receiver, each with its own DMX."""
    days = 58590 + 190 * np.arange(8)
    par = PAR.replace("J1909-3744", name) + lines
    par += "".join(
        f"DMX_{i} 0 1\nDMXR1_{i} {day - 1}\nDMXR2_{i} {day + 1}\n" for i, day in enumerate(days, 1)
    )
    return write_pair(folder, par, tim_text([f"o 400 {d}.1 1 gmrt -fe P {flags}" for d in days]), name)


@pytest.mark.parametrize("lines", ["", "DMJUMP -fe P 0 1\n"])
def test_dm_measurements_of_one_receiver_add_their_error_to_each_toa(tmp_path, lines):
    pulsar = read_one(wideband(tmp_path, lines))[0]
    error_us = np.hypot(1, 1e6 * 1e-4 / 2.41e-4 / 400**2)
    tim = tim_text([f"o 400 {58590 + 190 * k}.1 {error_us} gmrt" for k in range(8)])
    # A DMJUMP of all measurements leaves the mean DM to the TOAs.
    control = read_one(write_pair(tmp_path, PAR + "DM 10.39 1\n" * bool(lines), tim))[0]
    np.testing.assert_allclose(response(pulsar), response(control), rtol=0.001)


def test_few_wideband_toas_are_ranked_today_and_ahead(tmp_path):
    wideband(tmp_path)
    wideband(tmp_path, name="J1909-3745")
    now, ahead = (ranked(tmp_path, *more)[-1]["score"] for more in ((), ("--years", 4)))
    assert 0 < now < ahead


def test_toas_that_the_fit_absorbs_despite_their_dms_are_refused(tmp_path):
    with pytest.raises(InputError, match="absorb all 8 TOAs"):
        read_one(wideband(tmp_path, flags=""))
    with pytest.raises(InputError, match="absorb all 8 TOAs"):
        read_one(wideband(tmp_path, "F2 0 1\nF3 0 1\nF4 0 1\n"))


@pytest.mark.parametrize(
    ("par", "tim"),
    [("{}", "fake_{}_noiseonly"), ("{}", "sim-{}"), ("model_{}", "toas_{}"), ("fake_{}", "{}")],
)
def test_a_tim_file_is_found_by_the_pulsars_name_within_its_own(tmp_path, par, tim):
    counts = {"JPSR1": 20, "JPSR10": 22, "JPSR1_b": 24}
    for folder in ("par", "tim"):
        (tmp_path / folder).mkdir()
    for name, count in counts.items():
        (tmp_path / "par" / f"{par.format(name)}.par").write_text(PAR.replace("J1909-3744", name))
        (tmp_path / "tim" / f"{tim.format(name)}.tim").write_text(tim_text(toa_lines(count)))
    files = sorted(tmp_path.glob("*/*"))
    assert {pulsar.name: pulsar.n_toas for pulsar in read(files)[0]} == counts


def test_two_tim_files_with_one_pulsars_name_are_refused(tmp_path):
    par, tim = write_pair(tmp_path, PAR.replace("J1909-3744", "JPSR00"), stem="JPSR00")
    tims = [tmp_path / f"fake_JPSR00_{kind}.tim" for kind in ("noise", "gwb")]
    for path in tims:
        path.write_text(tim.read_text())
    with pytest.raises(InputError, match="could each be its tim file"):
        read([par, *tims])
