"""Residuals through each package, against what was put into the TOAs."""

import logging
import shutil
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from arrays import YEAR
from commands import refusal, run
from pulses import DAYS, barycentric_pair, par_text, small_release, write_clocks
from release_files import read_one, tim_text, write_json, write_pair

import ptaselect
from ptaselect.errors import InputError
from ptaselect.readers.releases.partim.pulsar import read_par_tim
from ptaselect.readers.releases.timing import packages
from ptaselect.readers.releases.timing.agreement import check_design, check_toas
from ptaselect.readers.releases.timing.exchange import Solution
from ptaselect.store.result_files import read_result, write_result

pytestmark = pytest.mark.filterwarnings("ignore")

CASES = Path(__file__).parent / "cases"


def chi_squared(folder, package):
    (summary,) = ptaselect.inspect(folder, timing=package)
    return float(next(note for note in summary.notes if note.startswith("residuals: χ²")).split()[-1])


@pytest.mark.slow
def test_dm_noise_at_two_radio_frequencies_comes_back(package, tmp_path):
    days, radio = np.repeat(DAYS, 2), np.tile([700, 1400], len(DAYS))
    write_clocks(tmp_path / "clock")

    def written(delays):
        rows = zip(radio, days, delays, strict=True)
        tim = tim_text(
            [f"t {mhz} {int(day) + Decimal((100 + s) / 86400)} 0.3 pks -f A" for mhz, day, s in rows]
        )
        return write_pair(tmp_path, par_text(more="DM 10 1\n"), tim)

    late = read_one(written(0 * days), timing=package)[0].residuals
    rng, span = np.random.default_rng(1), np.ptp(days) * 86400.0
    frequencies = np.arange(1, 31) / span
    sigma = np.sqrt(1e-26 / (12 * np.pi**2) * (frequencies * YEAR) ** -2.5 * YEAR**3 / span)
    waves = np.exp(2j * np.pi * np.outer(days * 86400.0, frequencies))
    noise = (waves @ (sigma * (rng.normal(size=30) + 1j * rng.normal(size=30)))).real * (1400 / radio) ** 2
    delays = noise + rng.normal(0, 3e-7, len(days))
    written(delays - late)
    write_json(tmp_path / "noise.json", {"A_efac": 1, "dm_gp_log10_A": -13, "dm_gp_gamma": 2.5})

    (pulsar,) = ptaselect.load(tmp_path, timing=package, dm_convention="enterprise")
    np.testing.assert_allclose(pulsar.radio_mhz, radio, rtol=1.1e-4)
    # Moving a TOA by 2.5 ms changes its own Rømer delay by up to 0.25 µs.
    assert np.ptp(pulsar.residuals - delays) < 5e-7 < np.std(noise) / 5
    fitted = ptaselect.fit([pulsar], free="dm", log10_amplitude=-17, gamma=3).pulsars[0]
    assert fitted.others["dm"]["log10_amplitude"].median == pytest.approx(-13, abs=0.15)
    assert fitted.log10_amplitude.median < -14


@pytest.mark.slow
def test_a_ddk_orbit_is_read_in_the_convention_of_its_writer(package, tmp_path):
    folder = write_clocks(shutil.copytree(CASES / "ddk-from-tempo", tmp_path / "ddk"))
    assert chi_squared(folder, package) == pytest.approx(0.74, abs=0.05)
    (par,) = folder.glob("*.par")
    par.write_text(par.read_text().replace("KIN 72", "KIN 108").replace("KOM 85", "KOM 5"))
    assert chi_squared(folder, package) == pytest.approx(0.74, abs=0.05)


def test_pulse_numbers_count_even_without_track(package, tmp_path):
    delays = 8e-3 * np.sin(5 * np.linspace(0, 1, len(DAYS)))  # over three turns
    files = barycentric_pair(tmp_path, delays, flags=lambda i: f"-pn {(DAYS[i] - DAYS[0]) * 86400 * 200}")
    pulsar, said = read_one(files, timing=package)
    assert np.ptp(pulsar.residuals - delays) < 5e-9
    assert "TRACK -2 is not set" in said
    assert "miscounted" not in said


def test_stale_pulse_numbers_are_not_believed(tempo2, tmp_path):
    delays = np.random.default_rng(0).uniform(-2.4e-3, 2.4e-3, len(DAYS))
    files = barycentric_pair(
        tmp_path, delays, flags=lambda i: f"-pn {(DAYS[i] - DAYS[0]) * 86400 * 200 + i % 2 * 9}"
    )
    pulsar, said = read_one(files, timing="libstempo")
    assert np.ptp(pulsar.residuals) < 5e-3
    assert "the flags -pn do not mend that" in said


def test_wideband_dm_measurements_are_held_against_the_models_dm(package, tmp_path):
    write_clocks(tmp_path)
    dm = 10 + 1e-3 * (DAYS > 55000)
    rows = [
        f"t 800 {day}.1 1 pks -pp_dm {each + 2e-4} -pp_dme 1e-4" for day, each in zip(DAYS, dm, strict=True)
    ]
    more = "DM 10\nNE_SW 0\nDMX_0001 1e-3 1\nDMXR1_0001 55001\nDMXR2_0001 58000\n"
    pulsar, _ = read_one(write_pair(tmp_path, par_text(more=more), tim_text(rows)), timing=package)
    np.testing.assert_allclose(pulsar.wideband.residuals / np.sqrt(pulsar.wideband.variance), 2, atol=0.01)


def test_a_machine_without_long_double_is_refused(package, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import numpy\nnumpy.longdouble = numpy.float64\n")
    monkeypatch.syspath_prepend(tmp_path)
    line = refusal("inspect", small_release(tmp_path / "data", 1), "--timing", package)
    assert "needs a long double" in line


FAULTS = {
    "gave 99 TOAs, where the tim file has 100": lambda s: {"toas": s.toas[1:]},
    "the radio frequency 1.4e.09 MHz": lambda s: {"radio_mhz": s.radio_mhz * 1e6},
    "gave TOA 1 the date": lambda s: {"toas": s.toas[::-1]},
    "the date MJD 53000.0058": lambda s: {"toas": s.toas + 500},
    "the error 1e.06 µs": lambda s: {"errors": s.errors * 1e6},
    "not finite": lambda s: {"residuals": s.residuals * np.nan},
    "no column for F1": lambda s: {"design": s.design[:, :-1], "parameters": s.parameters[:-1]},
    "a column for JUMP1": lambda s: {
        "design": np.column_stack([s.design, DAYS % 80 == 0]),
        "parameters": [*s.parameters, "JUMP1"],
    },
}


@pytest.mark.parametrize("fault", FAULTS)
def test_what_differs_from_our_own_reading_stops_it(tmp_path, fault):
    ours = read_par_tim(*barycentric_pair(tmp_path, 0.0 * DAYS)).data
    arrays = {name: getattr(ours, name) for name in ("toas", "errors", "radio_mhz", "design")}
    texts = {"version": "", "ephemeris": "", "clock": "", "known": []}
    sound = Solution(**arrays, **texts, residuals=0.0 * DAYS, parameters=list(ours.parameters))

    def check(solution):
        check_toas(solution, ours, 0.0 * DAYS)
        check_design(solution.design, solution.parameters, ours, set(), True)

    check(sound)
    with pytest.raises(InputError, match=fault):
        check(replace(sound, **FAULTS[fault](sound)))


def test_a_crash_of_tempo2_fails_only_its_pulsar(tempo2, tmp_path, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")  # so that the others come after it, in the same server
    folder = small_release(tmp_path, 3)
    par = min(folder.glob("*.par"))
    par.write_text(par.read_text() + "EPHVER 7\n")  # at which tempo2 ends its process
    assert f"{par}: libstempo stopped (ERROR: Unknown EPHVER" in refusal(
        "inspect", folder, "--timing", "libstempo"
    )
    pulsars = ptaselect.load(folder, timing="libstempo", skip_unreadable=True)
    assert [pulsar.residuals.std() < 3e-6 for pulsar in pulsars] == [True, True]


@pytest.mark.parametrize(
    ("mark", "ephemeris", "account"),
    [
        ("EPHVER 5", "DE421", "libstempo 2"),
        ("# PINT_version: 1.1", "DE421", "PINT 1"),
        ("# PINT_version: 1.1", "DE436", "(pint lacks the ephemeris DE436), ephemeris DE436, clock TT(TAI)"),
    ],
)
def test_the_package_that_wrote_the_files_reads_them_if_it_can(
    tempo2, tmp_path, caplog, mark, ephemeris, account
):
    barycentric_pair(tmp_path, 0.0 * DAYS, more=f"{mark}\nEPHEM {ephemeris}\n")
    with caplog.at_level(logging.INFO, "ptaselect"):
        ptaselect.load(tmp_path, timing="auto")
    (line,) = caplog.messages
    assert account in line


@pytest.mark.slow
def test_only_a_fit_runs_a_package_unasked(tempo2, tmp_path, cache):
    folder, fit = small_release(tmp_path / "data"), tmp_path / "fit.h5"
    for command in ("rank", "forecast", "inspect"):
        assert "Residuals:" not in run(command, folder).stderr
    for words in (["fit", "-o", fit], ["measure"], ["rank", "--fit", fit], ["rank", "--red-noise", "fit"]):
        result = run(*words, folder, "--harmonics", 2, "--gamma", 4)
        assert result.exit_code == 0, result.stderr
        assert result.stderr.count("Residuals: libstempo") == 1

    old = read_result(fit)
    del old.parameters["timing"]
    write_result(fit, old)
    assert "misread libstempo's radio frequencies" in refusal(
        "measure", folder, "--fit", fit, "--timing", "auto"
    )


def test_without_a_package_one_line_says_how_to_get_one(tmp_path, monkeypatch):
    monkeypatch.setattr(packages, "find_spec", lambda _: None)
    assert "`make timing`" in refusal("measure", small_release(tmp_path))
    assert run("rank", tmp_path).exit_code == 0


def test_the_wideband_release_has_its_published_residuals(tempo2, releases):
    """Its two packages differ in the ecliptic's obliquity, which the fit of the position absorbs."""
    folder = releases / "ng12_wideband"
    assert len(ptaselect.load(folder)) == 47
    for name in ("J1713+0747", "J1909-3744"):
        files = [path for path in folder.rglob(f"{name}*") if path.suffix in (".par", ".tim")]
        (pulsar,) = ptaselect.load(files, timing="libstempo")
        (published,) = folder.glob(f"wideband/resid/res_full/{name}*")
        mjd, residuals_us = np.loadtxt(published, usecols=(0, 2), unpack=True)
        order, weight = np.argsort(pulsar.toas), pulsar.white_variance**-0.5
        difference = (pulsar.residuals[order] - 1e-6 * residuals_us[np.argsort(mjd)]) * weight[order]
        design = (pulsar.design * weight[:, None])[order]
        left = difference - design @ np.linalg.lstsq(design, difference)[0]
        assert left.std() < 0.1
        assert np.mean(pulsar.wideband.residuals**2 / pulsar.wideband.variance) == pytest.approx(1, abs=0.15)
