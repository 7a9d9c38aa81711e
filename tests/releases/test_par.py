import erfa
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from release_files import NAME, PAR, read, read_one, tim_text, toa_lines, write_pair
from scipy.optimize import newton

from ptaselect.errors import InputError
from ptaselect.model.projection import column_space
from ptaselect.model.sky import unit_vector
from ptaselect.readers.frames import FROM_B1950, separation_deg
from ptaselect.readers.releases.partim.earth import earth
from ptaselect.readers.releases.partim.orbit import Orbit
from ptaselect.readers.releases.partim.par import ParFile


def par_of(folder, text):
    (folder / "a.par").write_text(text)
    return ParFile(folder / "a.par")


def outside(design, column):
    """The share of a column's norm that the design matrix cannot absorb."""
    basis = column_space(design)
    return np.linalg.norm(column - basis @ (basis.T @ column)) / np.linalg.norm(column)


def test_frames_agree_with_astropy(tmp_path):
    coordinates = pytest.importorskip("astropy.coordinates")
    ecliptic = coordinates.SkyCoord(284.2, -15.2, unit="deg", frame="barycentricmeanecliptic")
    position = par_of(tmp_path, "LAMBDA 284.2 1\nBETA -15.2 1\n").position()
    assert separation_deg(position, ecliptic.icrs.cartesian.xyz.value) < 1e-4
    old = coordinates.SkyCoord(284.2, -15.2, unit="deg", frame="fk4")
    assert separation_deg(FROM_B1950 @ unit_vector(284.2, -15.2), old.icrs.cartesian.xyz.value) < 1e-3


def test_the_interpolated_earth_is_within_two_kilometres_of_the_series():
    mjd = np.linspace(45000, 65000, 300)
    expected = erfa.epv00(2400000.5, mjd)[1]["p"] * 499.00478384
    assert abs(earth(mjd)[1] - expected).max() < 2 / 3e5


def test_declination_just_south_of_the_equator(tmp_path):
    position = par_of(tmp_path, "RAJ 06:00:00\nDECJ -00:30:00\n").position()
    np.testing.assert_allclose(position, unit_vector(90, -0.5), atol=1e-15)


@pytest.mark.parametrize("e", [1e-3, 0.4, 0.9])
def test_orbit_columns_are_derivatives_of_the_delay(tmp_path, e):
    mjd = np.random.default_rng(1).uniform(54000, 56000, 200)
    values = {
        "A1": 10,
        "PB": 30,
        "T0": 55000,
        "OM": 50,
        "ECC": e,
        "OMDOT": 0,
        "XDOT": 0,
        "M2": 0,
        "SINI": 0.9,
    }

    def delay(p):
        mean = 2 * np.pi * (mjd - p["T0"]) / p["PB"] % (2 * np.pi)
        ecc = p["ECC"]
        big_e = newton(lambda x: x - ecc * np.sin(x) - mean, 0 * mean + np.pi, lambda x: 1 - ecc * np.cos(x))
        true = 2 * np.arctan(np.sqrt((1 + ecc) / (1 - ecc)) * np.tan(big_e / 2))
        radius = 1 - ecc * np.cos(big_e)
        sine = np.sin(true + np.radians(p["OM"] + p["OMDOT"] * (mjd - 55000) / 365.25))
        shapiro = -(1e-6 + p["M2"]) * np.log(radius * (1 - p["SINI"] * sine))
        return (p["A1"] + p["XDOT"] * (mjd - 55000)) * radius * sine + shapiro

    orbit = Orbit(par_of(tmp_path, "".join(f"{key} {value}\n" for key, value in values.items())), mjd)
    for key, value in values.items():
        step = 1e-4 if key == "SINI" else 1e-7
        derivative = delay(values | {key: value + step}) - delay(values | {key: value - step})
        assert outside(orbit.column(key)[:, None], derivative) < 1e-3, key


EXTRA_COLUMNS = {
    "F2 0 1": lambda day, radio, row: day**3,
    "DM 10 1\nDM1 0 1": lambda day, radio, row: day / radio**2,
    "DMX_0001 0 1\nDMXR1_0001 54100\nDMXR2_0001 54300": lambda day, radio, row: (
        (abs(day - 200) < 100) / radio**2
    ),
    "FD2 0 1": lambda day, radio, row: np.log(radio / 1000) ** 2,
    "JUMP -f B 0.1 1 0.01": lambda day, radio, row: row // 2 % 2,
    "JUMP MJD 54500 60000 0 1": lambda day, radio, row: day > 500,
    "JUMP FREQ 1450 2000 0 1": lambda day, radio, row: row % 2,
    "JUMP NAME obs7 0 1": lambda day, radio, row: row == 7,
    "FDJUMP1 -f A 0 1": lambda day, radio, row: np.log(radio / 1000) * (row // 2 % 2 == 0),
    "GLEP_1 54600\nGLF0_1 0 1": lambda day, radio, row: np.maximum(day - 600, 0),
    "WXFREQ_0001 0.005\nWXEPOCH 54000\nWXSIN_0001 0 1": lambda day, radio, row: np.sin(np.pi * day / 100),
    "DMMODEL DM 1\nDMOFF 54000 0\nDMOFF 54500 0": lambda day, radio, row: np.minimum(day, 500) / radio**2,
    "BINARY ELL1\nPB 47\nTASC 54000\nA1 2 1": lambda day, radio, row: np.sin(2 * np.pi * day / 47),
    "BINARY T2\nFB0 2e-7\nTASC 54000\nEPS1 0 1": lambda day, radio, row: np.cos(8e-7 * np.pi * day * 86400),
}


@pytest.mark.parametrize("lines", EXTRA_COLUMNS)
def test_a_fitted_parameter_is_absorbed_and_a_fixed_one_is_not(tmp_path, lines):
    fitted, _ = read_one(write_pair(tmp_path, PAR + lines + "\n"))
    fixed, _ = read_one(
        write_pair(tmp_path, PAR + (lines + "\n").replace(" 1\n", " 0\n").replace(" 1 ", " 0 "))
    )
    column = EXTRA_COLUMNS[lines](fitted.toas / 86400 - 54000, fitted.radio_mhz, np.arange(40)).astype(float)
    assert outside(fitted.design, column) < 1e-5
    assert outside(fixed.design, column) > 1e-2


def test_astrometry_absorbs_annual_and_half_year_terms(tmp_path):
    plain, _ = read_one(write_pair(tmp_path))
    full, _ = read_one(write_pair(tmp_path, PAR + "PMRA -9 1\nPMDEC -35 1\nPX 0.8 1\n"))
    years = (plain.toas - plain.toas.mean()) / (365.25 * 86400)
    assert outside(plain.design, np.sin(2 * np.pi * years)) < 0.03
    for column in (
        years * np.sin(2 * np.pi * years),
        (earth(plain.toas / 86400)[0] @ plain.position) ** 2,
    ):
        assert outside(full.design, column) < 0.05 < outside(plain.design, column) / 5


def test_a_jump_sees_every_value_of_a_repeated_flag(tmp_path):
    lines = toa_lines()
    lines[3] += " -j one -j two"
    pulsar, _ = read_one(write_pair(tmp_path, PAR + "JUMP -j two 0 1\n", tim_text(lines)))
    assert outside(pulsar.design, np.eye(40)[3]) < 1e-9


def test_what_is_not_modelled_or_not_fitted_is_reported(tmp_path):
    _, said = read_one(write_pair(tmp_path, PAR.replace("D-15 1", "D-15 0") + "NOVEL 3 1\nTNBandDM 1 2 3\n"))
    assert all(word in said for word in ("(NOVEL)", "(F1)", "(TNBANDDM)"))


def test_start_cuts_only_with_its_flag(tmp_path):
    assert read_one(write_pair(tmp_path, PAR + "START 54100\n"))[0].n_toas == 40
    assert read_one(write_pair(tmp_path, PAR + "START 54100 1\n"))[0].n_toas == 36


def test_white_noise_lines(tmp_path):
    lines = "T2EFAC -f A 2\nEQUAD -f A 0.5\nTNEF -f B 3\nTNEQ -f B -6\nECORR -f B 0.2\nEFAC -f gone 2\n"
    pulsar, said = read_one(write_pair(tmp_path, PAR + lines))
    np.testing.assert_allclose(pulsar.white_variance, np.tile([5, 5, 10, 10], 10) * 1e-12)
    np.testing.assert_allclose(pulsar.ecorr.variance, np.full(10, 4e-14))
    assert pulsar.ecorr.epoch[:4].tolist() == [-1, -1, 0, 0]
    assert "EFAC -f gone" in said


@pytest.mark.parametrize("lines", ["TNRedAmp -14\nTNRedGam 3\n", "RNAMP 2.8997D-02\nRNIDX -3\n"])
def test_red_noise_lines(tmp_path, lines):
    (red,) = read_one(write_pair(tmp_path, PAR + lines + "TNRedC 12\n"))[0].processes
    assert (red.spectrum.log10_A, red.spectrum.gamma) == pytest.approx((-14, 3), abs=1e-4)
    assert red.n_frequencies == 12


@pytest.mark.parametrize(("header", "scale"), [("", 0.02304), ("# PINT_version: 1.0\n", 1)])
def test_dm_lines_follow_the_package_that_wrote_them(tmp_path, header, scale):
    pulsar, said = read_one(write_pair(tmp_path, header + PAR + "TNDMAmp -12\nTNDMGam 2\n"))
    assert 10 ** pulsar.processes[0].spectrum.log10_A == pytest.approx(1e-12 * scale, rel=1e-4, abs=0)
    assert "--dm-convention" in said


@pytest.mark.parametrize(
    ("par", "message"),
    [
        (PAR[: PAR.index("DECJ")], "DECJ is missing"),
        (PAR[: PAR.index("F0")], "F0 is missing"),
        (PAR + "PX", "line 8: PX lacks a value"),
        (PAR.replace("19:09", "25:09"), "line 2: RAJ"),
        (PAR.replace("19:09:47.4", "19 09 47.4"), "line 2: RAJ"),
        (PAR + "F2 NaN 1\n", "line 8: F2"),
        (PAR + "RAJ 01:00:00\n", "line 8: RAJ is given twice"),
        (PAR + "BINARY DD\nPB 1\nT0 55000\nECC 1.2 1\n", "line 11: ECC"),
        (PAR + "DMX_0001 0 1\n", "DMXR1_1 is missing"),
        (PAR + "EFAC -f A -1\n", "line 8: EFAC is -1"),
        (PAR + "EFAC -f A 1\nEFAC -f A 2\n", "line 9: EFAC gives a second"),
        (PAR + "TNRedAmp -14\n", "only its log10_A"),
        (PAR + "TNRedAmp 1e-14\nTNRedGam 3\n", "line 8: .*log10 of the amplitude"),
    ],
)
def test_bad_par_files(tmp_path, par, message):
    with pytest.raises(InputError, match=rf"\.par.*{message}"):
        read(write_pair(tmp_path, par))


def test_release_style_names_and_folders(tmp_path):
    files = []
    for name, folders in ((NAME, ("par", "tim")), ("J1910-3744", (".", "."))):
        pair = write_pair(tmp_path, PAR.replace(NAME, name), stem=name)
        for path, folder, ending in zip(pair, folders, (".gls.par", ".tim"), strict=True):
            (tmp_path / folder).mkdir(exist_ok=True)
            files.append(path.rename(tmp_path / folder / f"{name}_NANOGrav_9yv1{ending}"))
    assert [pulsar.name for pulsar in read(files)[0]] == [NAME, "J1910-3744"]
    with pytest.raises(InputError, match="no tim file"):
        read([files[0], files[3]])
    with pytest.raises(InputError, match="no par file"):
        read(files[1:])
    pulsar, said = read_one(files[:3], skip_unreadable=True)
    assert pulsar.name == NAME
    assert "skipped" in said


def test_two_tim_files_that_fit_equally_are_refused(tmp_path):
    par, tim = write_pair(tmp_path)
    tims = [tmp_path / f"{NAME}_{part}.tim" for part in ("old", "new")]
    for path in tims:
        path.write_text(tim.read_text())
    with pytest.raises(InputError, match="could each be its tim file"):
        read([par, *tims])


WORDS = ["1", "0", "-1", "nan", "1e99", "1e-300", "-f", "A", "MJD", "KIN", "54500", "x"]
KEYS = (
    "PB T0 TASC ECC A1 M2 SINI H3 STIG KOM FB0 DM DM2 F9 JUMP EFAC TNEQ ECORR RNAMP RNIDX TNRedC START PEPOCH"
    " WAVE_OM WAVE2 WAVE0 SIFUNC IFUNC1 DMMODEL DMOFF FJUMP FD1JUMP NE_SW SWP FDDC FDDI GLEP_1 GLTD_1 GLF0D_1"
)


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.sampled_from(KEYS.split()), st.lists(st.sampled_from(WORDS), max_size=4)), max_size=3
    )
)
def test_any_par_file_gives_a_sound_pulsar_or_one_line(tmp_path_factory, lines):
    text = PAR + "T0 55000\nPB 3 1\n" + "".join(f"{key} {' '.join(words)}\n" for key, words in lines)
    try:
        pulsar, _ = read_one(write_pair(tmp_path_factory.getbasetemp(), text))
    except InputError as error:
        assert ".par" in str(error)
        assert "\n" not in str(error)
    else:
        assert np.isfinite(pulsar.design).all()
        assert (pulsar.white_variance > 0).all()
        assert abs(pulsar.toas / 86400 - 54600).max() < 700
