"""Residuals from a timing package, on TOAs that PINT simulates."""

import io
import sys
from decimal import Decimal

import numpy as np
import pytest
from commands import array_of, refusal, run
from pint_files import offline_pint  # noqa: F401
from release_files import NAME, PAR, read_one, tim_text, toa_lines, write_pair

from ptaselect.errors import InputError
from ptaselect.model.projection import column_space
from ptaselect.readers.recipes import build
from ptaselect.readers.releases.timing import packages
from ptaselect.readers.releases.timing.exchange import Task

pytestmark = pytest.mark.filterwarnings("ignore")

MODEL = (
    PAR
    + """UNITS TDB
EPHEM DE421
CLK TT(TAI)
PMRA -9.5 1
PMDEC -35.8 1
DMEPOCH 55000
BINARY ELL1
PB 1.533449 1
A1 1.89799 1
TASC 55001.1 1
EPS1 0
EPS2 0
JUMP -f B 0.0004 0
EXPEP_1 55100
EXPPH_1 1e-9 1
EXPTAU_1 100
EXPINDEX_1 -2
"""
)
#: A fit to the noise, which would take 10 µs from the residuals; a fitted one; and white noise.
NOISE = """WAVE_OM 0.003
WAVEEPOCH 55000
WAVE1 1e-5 1e-5
WXEPOCH 55000
WXFREQ_0001 0.002
WXSIN_0001 1e-5 1
WXCOS_0001 1e-5 0
TNsubtractRed 1
T2EFAC -f A 2
T2EFAC -f B 3
"""


@pytest.fixture(scope="module")
def simulated(offline_pint, tmp_path_factory):  # noqa: F811
    """Files in tempo2's dialect, of TOAs in no order, and the delay that each TOA was given."""
    from astropy import units
    from astropy.time import TimeDelta
    from pint.models import get_model
    from pint.simulation import zero_residuals
    from pint.toa import get_TOAs

    rng, model = np.random.default_rng(3), get_model(io.StringIO(MODEL))
    rows = [
        f"t{i} {rng.choice([700, 1400, 3100])} {rng.uniform(54000, 56000):.9f} {1 + i % 5} "
        f"{'wsrt' if i % 3 else 'pks'} -f {'AB'[i % 2]}"
        for i in range(60)
    ]
    toas = get_TOAs(io.StringIO(tim_text(rows)), model=model)
    zero_residuals(toas, model)
    delays = rng.normal(0, 3e-6, len(rows))
    toas.adjust_TOAs(TimeDelta((delays - 2 * (np.arange(60) >= 40)) * units.s))  # TIME makes up for the 2 s
    toas.write_TOA_file(written := io.StringIO(), include_info=False, include_pn=False)
    lines = written.getvalue().splitlines()[1:]
    folder = tmp_path_factory.mktemp("simulated")
    (folder / "part.tim").write_text(tim_text(lines[20:40], "END", lines[:5]), encoding="utf-16")
    tim = tim_text(
        lines[:20], "SKIP", lines[:3], "NOSKIP", "INCLUDE part.tim", "-padd 0.3", "TIME 2", lines[40:]
    )
    return write_pair(folder, MODEL + NOISE, tim), delays, model, toas


def beyond(design, values):
    basis = column_space(design)
    return values - basis @ (basis.T @ values)


def test_pint_gives_each_toa_its_delay_and_its_noise(simulated, capfd):
    files, delays, model, toas = simulated
    pulsar, said = read_one(files, timing="pint")
    assert capfd.readouterr() == ("", "")
    assert "not know" not in said
    assert "fit to the noise was not subtracted" in said
    assert np.ptp(pulsar.residuals - delays) < 5e-9
    index = np.arange(60)
    np.testing.assert_allclose(pulsar.white_variance, ((2 + index % 2) * (1 + index % 5) * 1e-6) ** 2)
    expected = model.get_barycentric_toas(toas).value * 86400 + 2 * (index >= 40)
    np.testing.assert_allclose(pulsar.toas, expected.astype(float), rtol=0, atol=1e-3)
    np.testing.assert_allclose(pulsar.radio_mhz, model.barycentric_radio_freq(toas).value, rtol=1e-9)
    wave = np.sin(2 * np.pi * 0.002 * (pulsar.toas / 86400 - 55000))
    assert pulsar.design.shape[1] == len(model.free_params) + 2
    assert abs(beyond(pulsar.design, wave)).max() < 1e-5


def test_libstempo_gives_each_toa_its_delay(tempo2, tmp_path):
    rng = np.random.default_rng(4)
    delays, days = rng.normal(0, 3e-6, 40), rng.permutation(np.arange(54000, 56000, 50))
    offsets = 1 + delays + 4e-4 * (np.arange(40) % 2)  # a pulse reaches the barycentre at every whole second
    rows = [f"t 0 {int(days[i]) + Decimal(offsets[i] / 86400)} 1 @ -f {'AB'[i % 2]}" for i in range(40)]
    par = f"PSR {NAME}\nRAJ 19:09:47\nDECJ -37:44:14\nF0 200 1\nPEPOCH 55000\nDM 0\nEPHEM DE421\n"
    par += "JUMP -f B -0.0004 0\nGLEP_1 55100\nGLPH_1 0 1\n" + NOISE
    tim = tim_text(
        rows[:20], "SKIP", rows[:3], "NOSKIP", "EMAX 5", rows[0].replace(" 1 @", " 9 @"), rows[20:]
    )
    pulsar, said = read_one(write_pair(tmp_path, par, tim), timing="libstempo")
    assert np.ptp(pulsar.residuals - delays) < 5e-9
    assert pulsar.design.shape[1] == 4
    assert "not know" not in said


def test_a_missing_ephemeris_is_one_line(offline_pint, tmp_path):  # noqa: F811
    line = refusal("inspect", *write_pair(tmp_path, PAR + "EPHEM DE436\n"), "--timing", "pint")
    assert f"{NAME}.par: pint lacks the ephemeris DE436; put de436.bsp beside the par file" in line


@pytest.mark.parametrize(
    ("lines", "site", "message"),
    [
        ("CLK TT(BIPM2019)", "pks", "lacks the clock file tai2tt_bipm2019.clk; set PINT_CLOCK_OVERRIDE"),
        ("CLK TT(TAI)", "gbt", "lacks the clock file time_gbt.dat"),
        ("CLK TT(TAI)", "garden", "does not know the site garden"),
    ],
)
def test_what_pint_lacks_is_named(offline_pint, tmp_path, lines, site, message):  # noqa: F811
    from ptaselect.readers.releases.timing.through_pint import solve

    files = write_pair(tmp_path, f"{PAR}{lines}\n", tim_text(toa_lines(4)).replace("pks", site))
    with pytest.raises(InputError, match=message):
        solve(Task(*files, 4, {site}, tmp_path))


def test_a_clock_file_out_of_order_is_not_called_missing(offline_pint, tmp_path):  # noqa: F811
    from ptaselect.readers.releases.timing.through_pint import solve

    (offline_pint / "eff2gps.clk").write_text("# UTC(eff) UTC(GPS)\n62000 0\n45000 0\n63000 0\n")
    files = write_pair(tmp_path, f"{PAR}CLK TT(TAI)\n", tim_text(toa_lines(4)).replace("pks", "effelsberg"))
    with pytest.raises(InputError, match=r"cannot use the clock file .*eff2gps.clk .*out of order"):
        solve(Task(*files, 4, {"effelsberg"}, tmp_path))


@pytest.mark.parametrize(("package", "name"), [("pint", "pint-pulsar"), ("libstempo", "libstempo")])
def test_a_missing_package_is_one_line(tmp_path, monkeypatch, package, name):
    monkeypatch.setattr(packages, "find_spec", lambda _: None)
    line = refusal("rank", *write_pair(tmp_path), "--timing", package, "--skip-unreadable")
    assert f"--timing {package} needs the package {name}" in line
    with pytest.raises(InputError, match=f"needs the package {name}"):
        build({"inputs": str(tmp_path), "timing": package})


def test_a_crash_of_tempo2_is_one_line(tmp_path, monkeypatch):
    for name in ("ephemeris/DE405.1950.2050", "observatory/observatories.dat"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text("0 0 0 PARKES pks\n")
    monkeypatch.setenv("TEMPO2", str(tmp_path))
    stand_in = tmp_path / "modules" / "libstempo"
    stand_in.mkdir(parents=True)
    (stand_in / "toasim.py").touch()
    (stand_in / "__init__.py").write_text(
        "import os\nprint('chatter', flush=True)\nos.kill(os.getpid(), 9)\n"
    )
    monkeypatch.syspath_prepend(stand_in.parent)
    monkeypatch.delitem(sys.modules, "libstempo", raising=False)
    line = refusal("inspect", *write_pair(tmp_path), "--timing", "libstempo")
    assert f"{NAME}.par: libstempo stopped (Killed" in line


def test_timing_without_par_files_is_a_warning(tmp_path):
    result = run("inspect", array_of(tmp_path / "a.csv", "AB"), "--timing", "pint")
    assert result.exit_code == 0
    assert "--timing applies only to par and tim files" in result.stderr
