"""Events, selections, the solar wind and EPTA's counts, from noise dictionaries."""

import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from release_files import NAME, enterprise_pulsar, read_one, write_feather, write_json

import ptaselect
from ptaselect.errors import InputError
from ptaselect.model.noise import InverseNoise
from ptaselect.model.spectra import PowerLaw

WHITE = {"efac": 1}


def dip(days, colour, t0=55500, tau=80, idx=2):
    return -1e-5 * (days >= t0) * np.exp(-abs(days - t0) / tau) * colour**idx


def bump(days, colour, centre=56000, sigma=100):
    return 1e-5 * np.exp(-0.5 * ((days - centre) / sigma) ** 2) * colour**2


def annual(days, colour, phase=0.7):
    return 1e-5 * np.sin(2 * np.pi * days / 365.25 + phase) * colour**2


def cusp(days, colour, after=80):
    return 1e-5 * np.exp(-abs(days - 55500) / np.where(days < 55500, 10, after)) * colour**2


DIP = {"t0": 55500, "log10_tau": np.log10(80)}
#: The signal's name, its fields, its delay, and the delay with its other parameters slightly off.
EVENTS = [
    ("exp1", DIP, dip, lambda d, c: dip(d, c, tau=80.08)),
    ("dmexp_2", DIP | {"idx": 1.4}, lambda d, c: dip(d, c, idx=1.4), lambda d, c: dip(d, c, idx=1.401)),
    ("expd-1.0_55490_55530", DIP, lambda d, c: dip(d, c, idx=1), lambda d, c: dip(d, c, 55500.08, idx=1)),
    ("dmgauss", {"epoch": 56000, "log10_sigma": 2}, bump, lambda d, c: bump(d, c, 56000.1, 100.1)),
    ("chrom_bump", {"t0": 56000 * 86400, "sigma": 8.64e6}, bump, lambda d, c: bump(d, c, 56000.1)),
    ("dm1yr", {"phase": 0.7}, annual, lambda d, c: annual(d, c, 2.0)),
    (
        "dm_cusp_1",
        {"t0": 55500, "log10_tau_pre": 1, "log10_tau_post": np.log10(80), "sign_param": 0.3},
        cusp,
        lambda d, c: cusp(d, c, 80.08),
    ),
]


@pytest.mark.parametrize(("name", "fields", "delay", "nearby"), EVENTS)
def test_an_event_is_subtracted_and_marginalised(name, fields, delay, nearby):
    source = enterprise_pulsar(
        noise=WHITE | {f"{name}_{k}": v for k, v in (fields | {"log10_Amp": -5}).items()}
    )
    days, colour = source.toas / 86400, 1400 / source.freqs
    noise = np.random.default_rng(0).normal(0, source.toaerrs)
    source.residuals = noise + delay(days, colour)
    pulsar, said = read_one([source])
    np.testing.assert_allclose(pulsar.residuals, noise, atol=1e-14)
    assert not said
    error = (nearby(days, colour) - delay(days, colour))[:, None]
    plain, _ = read_one([enterprise_pulsar(noise=WHITE)])
    left, whole = (np.linalg.norm(InverseNoise(p).filter(error)) for p in (pulsar, plain))
    assert left < 0.01 * whole


def test_an_event_outside_the_data_adds_no_column_and_half_of_one_is_refused():
    late = WHITE | {"dmexp_t0": 59000, "dmexp_log10_Amp": -6}
    assert read_one([enterprise_pulsar(noise=late | {"dmexp_log10_tau": 2})])[0].design.shape[1] == 3
    with pytest.raises(InputError, match=r"dmexp of J1909-3744 lacks its log10_tau"):
        read_one([enterprise_pulsar(noise=late)])


def test_a_selection_has_the_span_of_its_own_toas_as_in_enterprise():
    noise = {f"{name}_{field}": value for field, value in (("log10_A", -13), ("gamma", 2))
             for name in ("system_noise_B", "band_noise_S", "group_noise_C")}  # fmt: skip
    source = enterprise_pulsar(noise=WHITE | noise, flags={"B": np.tile(["P", "L", "S"], 100)})
    pulsar, said = read_one([source])
    for process, mask in zip(
        pulsar.processes, (source.freqs > 2000, source.backend_flags == "B"), strict=True
    ):
        np.testing.assert_array_equal(process.weight, mask)
        assert (process.span, process.n_frequencies) == (np.ptp(source.toas[mask]), 30)
    assert "match no TOA. Concerns J1909-3744 (group_noise_C_log10_A, group_noise_C_gamma)" in said


def test_the_solar_wind_keeps_a_blue_spectrum_and_peaks_at_conjunction():
    source = enterprise_pulsar(visits=400, noise=WHITE | {"gp_sw_log10_A": -6, "gp_sw_gamma": -1.5})
    (wind,) = read_one([source])[0].processes
    assert (wind.spectrum, wind.chromatic_index) == (PowerLaw(-6, -1.5), 2)
    day_of_year = (source.toas[wind.weight.argmax()] / 86400 - 51544) % 365.25
    assert day_of_year == pytest.approx(4.5, abs=3)  # the Sun has this pulsar's ecliptic longitude, 284°


@pytest.mark.parametrize("given", ["nothing", "the folder", "one file"])
@pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")
def test_eptas_counts_are_found(tmp_path, given):
    folder = tmp_path / "noise"
    folder.mkdir()
    values = {"rn_log10_A": -14, "rn_gamma": 3, "dm_gp_log10_A": -12.2, "dm_gp_gamma": 2}
    file = write_json(folder / f"{NAME}_noise.json", WHITE | values)
    for name, count in (("red", 14), ("dm", 95), ("chrom", None)):
        (folder / f"{name}_dict.json").write_text(json.dumps({NAME: count, "J0030+0451": 10}))
    feather = write_feather(tmp_path / "p.feather", enterprise_pulsar())
    inputs, noise = {"nothing": (tmp_path, ()), "the folder": (feather, folder), "one file": (feather, file)}[
        given
    ]
    red, dm = ptaselect.load(inputs, noise=noise)[0].processes
    assert (red.n_frequencies, dm.n_frequencies) == (14, 95)
    assert dm.spectrum.log10_A == pytest.approx(-12.2 + np.log10(0.02304), abs=1e-4)


SIGNALS = [
    "rn",
    "hf_noise",
    "gp_sw",
    "band_noise_low",
    "group_noise_A",
    "dmexp",
    "dmgauss",
    "dm1yr",
    "A",
    "gw",
]
FIELDS = ["log10_A", "gamma", "components", "Tspan", "idx", "log10_Amp", "t0", "log10_tau", "phase", "dmefac"]
VALUES = st.sampled_from([0, 1, 2.5, -6, -13, 55000, 1e9, None, "x", float("nan")])


@given(st.dictionaries(st.tuples(st.sampled_from(SIGNALS), st.sampled_from(FIELDS)), VALUES, max_size=3))
def test_any_key_gives_a_sound_pulsar_or_one_line(changes):
    noise = {
        f"{name}_{k}": v
        for name in SIGNALS[:5]
        for k, v in (("log10_A", -13), ("gamma", 2), ("components", 5))
    }
    noise |= {"dmexp_log10_Amp": -6, "dmexp_t0": 55000, "dmexp_log10_tau": 2}
    with suppress(InputError):
        pulsar, _ = read_one([enterprise_pulsar(noise=noise | {"_".join(k): v for k, v in changes.items()})])
        assert np.isfinite(InverseNoise(pulsar).sinusoid_response(np.array([3e-8]))).all()


def test_size_limits(tmp_path):
    with pytest.raises(InputError, match="limit of 100 processes or events"):
        read_one([enterprise_pulsar(noise={f"dmexp_{index}_t0": 55000 for index in range(101)})])
    with (tmp_path / "n.json").open("wb") as file:
        file.truncate(21_000_000)
    with pytest.raises(InputError, match=r"n\.json.*limit"):
        read_one([enterprise_pulsar()], tmp_path / "n.json")


def wideband_pulsar(**changes):
    """With one DMX for each visit, whose three TOAs measure a DM that is 0.002 above the model's."""
    source = enterprise_pulsar(
        visits=30, noise=WHITE | {"dmefac": 2, "A_log10_dmequad": -3, "B_dmjump": 0.001}
    )
    names = [f"DMX_{index:04}" for index in range(30)]
    windows = np.repeat(np.eye(30), 3, axis=0)
    source.Mmat = np.hstack([source.Mmat, windows / source.freqs[:, None] ** 2])
    dms = 10.002 + windows @ np.arange(30) / 100 - 0.001 * (source.backend_flags == "B")
    values = {
        "fitpars": ["F1", "F0", "Offset", *names],
        "dm": 10,
        "dmx": {name: {"DMX": index / 100} for index, name in enumerate(names)},
        "flags": {"pp_dm": dms.astype(str), "pp_dme": np.full(90, "1e-3")},
        "residuals": np.random.default_rng(0).normal(0, source.toaerrs),
    }
    vars(source).update(values | changes)
    return source


def test_wideband_toas_in_enterprises_form():
    source, seconds = wideband_pulsar(), 1 / (2.41e-4 * 1400**2)
    measured = read_one([source])[0].wideband
    np.testing.assert_allclose(measured.residuals, 0.002 * seconds)
    np.testing.assert_allclose(
        measured.variance / seconds**2, np.where(source.backend_flags == "A", 8e-6, 4e-6)
    )
    expected = np.column_stack(
        [np.zeros((90, 3)), np.repeat(np.eye(30), 3, axis=0) / 1400**2, source.backend_flags == "B"]
    )
    np.testing.assert_allclose(measured.design, expected)


@pytest.mark.parametrize(
    ("lacking", "words"), [("fitpars", "names of the timing"), ("dmx", "DM that its residuals")]
)
def test_dm_measurements_that_cannot_be_used_are_reported(lacking, words):
    pulsar, said = read_one([wideband_pulsar(**{lacking: None})])
    assert pulsar.wideband is None
    assert words in said


def test_a_dm_measurement_needs_its_error():
    with pytest.raises(InputError, match="TOA 1 has no usable DM measurement"):
        read_one([wideband_pulsar(flags={"pp_dm": np.full(90, "10")})])
