"""The par/tim reader against PINT, on generated files."""

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from pint_files import offline_pint  # noqa: F401
from release_files import PAR, read_one, tim_text, write_pair
from scipy.linalg import subspace_angles

from ptaselect.readers.releases.partim.design import UNKNOWN
from ptaselect.readers.releases.partim.keys import JUMPS, canonical_key
from ptaselect.readers.releases.partim.noise_lines import is_noise_line
from ptaselect.readers.releases.partim.sites import is_known, site_name
from ptaselect.readers.releases.partim.tim import read_tim

pytestmark = [pytest.mark.usefixtures("offline_pint"), pytest.mark.filterwarnings("ignore")]

COMMANDS = [
    *("EFAC 2", "efac 0.5", "EQUAD 1.5", "SIGMA 7", "EMIN 0.9", "EMAX 2.5", "FMIN 800", "FMAX 2000"),
    *("TIME 30", "TIME -4", "SKIP", "NOSKIP", "END", "JUMP", "INFO 3", "INFO other", "MODE 1", "PHASE 1"),
    *("C a comment", "# another"),
]
TOA = st.builds(
    "{} {} {:.9f} {} {} {}".format,
    st.sampled_from(["obs.ar", " obs.ar", "CHIME_1", "IPTA.ar"]),
    st.sampled_from([430, 800, 1400.5, 3100]),
    st.floats(50000, 60000),
    st.sampled_from([0.3, 0.9, 1.7, 4]),
    st.sampled_from(["pks", "PARKES", "7", "y", "w", "k", "@"]),
    st.sampled_from(["", "-f A", "-F B", "-f A -f B", "-be -1 -f C"]),
)
LINES = st.lists(TOA | st.sampled_from(COMMANDS), max_size=8)


@settings(max_examples=80)
@given(LINES, LINES, LINES, LINES, LINES)
def test_tim_files_give_the_same_toas(tmp_path_factory, before, first, inner, second, after):
    from pint.observatory import get_observatory
    from pint.toa import read_toa_file

    folder = tmp_path_factory.getbasetemp()
    files = {
        "all.tim": (before, "INCLUDE first.tim", "INCLUDE second.tim", after),
        "first.tim": (first, "INCLUDE inner.tim"),
        "inner.tim": (inner,),
        "second.tim": (second,),
    }
    for name, parts in files.items():
        (folder / name).write_text(tim_text(*parts))
    expected, _ = read_toa_file(str(folder / "all.tim"))
    assume(expected)
    toas = read_tim(folder / "all.tim", by_pint=True)
    shifts = np.array([float(toa.flags.get("to", 0)) for toa in expected]) / 86400
    np.testing.assert_allclose(toas.mjd, [toa.mjd.mjd for toa in expected] + shifts, rtol=0, atol=2e-5)
    np.testing.assert_allclose(toas.errors, [toa.error.to_value("s") for toa in expected], rtol=1e-12)
    assert toas.radio_mhz.tolist() == [toa.freq.value for toa in expected]
    assert [get_observatory(site).name for site in toas.sites] == [toa.obs for toa in expected]
    for name in ("f", "info", "tim_jump", "to"):
        assert toas.flag(name).tolist() == [toa.flags.get(name, "") for toa in expected]


def test_every_name_of_a_site_means_what_it_does_in_pint():
    from pint.observatory import Observatory, get_observatory

    get_observatory("gbt")
    names = [name for site in Observatory.names() for name in (site, *get_observatory(site).aliases)]
    assert len(names) > 250
    for name in names:
        assert is_known(site_name(name, True)), name
        ours, theirs = get_observatory(site_name(name, True)), get_observatory(name)
        # PINT gives the names a and ns to two sites each.
        assert ours is theirs or name in ("a", "nanshan", "uao", "ns"), name


def test_every_alias_of_a_parameter_has_one_spelling():
    from pint.models.timing_model import AllComponents

    same = [{"EFAC", "T2EFAC", "TNEF"}, {"EQUAD", "T2EQUAD"}, {"ECORR", "TNECORR"}]
    for component in AllComponents().components.values():
        for name in component.params:
            spellings = {canonical_key(key) for key in (name, *getattr(component, name).aliases)}
            assert len(spellings) == 1 or spellings in same, name


def test_every_parameter_is_known(tmp_path):
    from pint.models.timing_model import AllComponents, TimingModel

    names = {name for part in (TimingModel(), *AllComponents().components.values()) for name in part.params}
    keys = {key for key in map(canonical_key, names) if not (is_noise_line(key) or JUMPS.fullmatch(key))}
    lines = "".join(f"{key} 2\n" for key in sorted(keys) if key not in PAR and key not in ("ELONG", "ELAT"))
    said = read_one(write_pair(tmp_path, PAR + lines + "NOVEL 2\n"))[1]
    assert len(keys) > 150
    assert f"{UNKNOWN}. Concerns J1909-3744 (NOVEL)" in said


BASE = """# PINT_version: 1.1
PSR J1744-1134
F0 245.4261 1
F1 -5.4e-16 1
PEPOCH 55000
DM 3.1 1
DMEPOCH 55000
POSEPOCH 55000
EPHEM DE421
CLOCK TT(TAI)
UNITS TDB
"""
SKIES = [
    "RAJ 17:44:29.4 1\nDECJ -11:34:54.7 1",
    "RA 17:44:29.4 1\nDEC -11:34:54.7 1\nPMRA 18.8 1\nPMDEC -9.4 1\nPX 2.5 1",
    "LAMBDA 266.1194 1\nBETA 11.8052 1\nPMLAMBDA 19 1\nPMBETA -8.7 0",
]
ORBITS = [
    "",
    "BINARY ELL1\nPB 12.3 1\nA1 9.2 1\nTASC 55001 1\nEPS1 2e-5 1\nEPS2 -1e-6 1\nA1DOT 1e-15 1\nPBDOT 1e-13 1",
    "BINARY ELL1\nFB0 7e-7 1\nFB1 1e-22 1\nA1 2.2 1\nTASC 55001 1\nEPS1 0\nEPS2 0\nM2 0.2 1\nSINI 0.95 1",
    "BINARY DD\nPB 95.2 1\nA1 37 1\nT0 55010 1\nE 0.43 1\nOM 141.6 1\nOMDOT 0.001 1\nEDOT 0 1",
]
TERMS = [
    "F2 0 1",
    "DM1 0 1\nDM2 0 1",
    "FD1 0 1\nFD2 0 1",
    "DMX 14\nDMX_0001 0 1\nDMXR1_0001 54000\nDMXR2_0001 54700\n"
    "DMX_0002 0 0\nDMXR1_0002 55000\nDMXR2_0002 55500",
    "JUMP -B 10CM 0 1",
    "JUMP FREQ 700 1400 0 1\nJUMP MJD 55000 55900 1e-6 1 1e-7",
    "JUMP TEL we 0 1\nJUMP NAME obs1 0 1\nJUMP -f A 0 0",
    "FD1JUMP -f B 0 1\nFDJUMPDM -f A 0 1",
    "FDJUMPLOG N\nFD2JUMP1 -f A 0 1",
    "NE_SW 4 1\nNE_SW1 0 1\nSWEPOCH 55000",
    "NE_SW 4 1\nSWM 1\nSWP 2.5",
    "SWXDM_0001 0 1\nSWXP_0001 3\nSWXR1_0001 54000\nSWXR2_0001 55500",
    "CM 0 1\nCM1 0 1\nCMEPOCH 55000\nTNCHROMIDX 3.3",
    "GLEP_1 55100\nGLPH_1 0 1\nGLF0_1 1e-9 1\nGLF1_1 0 1\n"
    "GLEP_2 54600 1\nGLF0_2 1e-9\nGLF1_2 1e-17\nGLF0D_2 1e-9 1\nGLTD_2 300 1",
    "EXPDIPEP_1 54800\nEXPDIPAMP_1 1e-6 1\nEXPDIPIDX_1 -1.5 1\nEXPDIPTAU_1 300 1",
    "CHROMGAUSS_EPOCH_1 55200 1\nCHROMGAUSS_LOGAMP_1 -6 1\nCHROMGAUSS_LOGSIG_1 2.3 1\n"
    "CHROMGAUSS_CHROMIDX_1 2 1\nCHROMGAUSS_SIGN_1 1",
    "PWEP_1 55000\nPWSTART_1 54500\nPWSTOP_1 55500\nPWPH_1 0 1\nPWF0_1 0 1\nPWF1_1 0\nPWF2_1 0",
    "WXEPOCH 55000\nWXFREQ_0001 0.0011\nWXSIN_0001 0 1\nWXCOS_0001 0 0",
    "DMWXEPOCH 55000\nDMWXFREQ_0001 0.004\nDMWXSIN_0001 0 1\nDMWXCOS_0001 0 1",
    "PHOFF 0 1\nSTART 55000 1",
]
NOISE = [
    "",
    "EFAC -f A 1.5\nEQUAD -f A 0.7\nEFAC -f B 0.9",
    "EQUAD1 -B 10CM 2\nEFAC2 TEL pks 3\nEFAC3 FREQ 1400 3100 2",
]


def observations(seed):
    rng = np.random.default_rng(seed)
    return [
        f"obs{i} {radio} {mjd:.10f} {rng.uniform(0.5, 2):.3f} {rng.choice(['pks', 'i'])} "
        f"-f {rng.choice(['A', 'B'])} -b {'10CM' if radio > 3000 else 'other'}"
        for i, (mjd, radio) in enumerate(
            zip(
                rng.uniform(53500, 56500, 150),
                rng.choice([430, 700, 820, 1400, 2000, 2500, 3100], 150),
                strict=True,
            )
        )
    ]


def is_model(terms):
    return sum(term.startswith("NE_SW") for term in terms) < 2


@settings(max_examples=6)
@example(SKIES[1], ORBITS[1], TERMS[:8], NOISE[1], 0)
@example(SKIES[2], ORBITS[2], [TERMS[8], TERMS[9], *TERMS[11:14]], NOISE[2], 1)
@example(SKIES[0], ORBITS[3], [TERMS[10], *TERMS[14:]], NOISE[0], 2)
@given(
    st.sampled_from(SKIES),
    st.sampled_from(ORBITS),
    st.lists(st.sampled_from(TERMS), min_size=2, max_size=6, unique=True).filter(is_model),
    st.sampled_from(NOISE),
    st.integers(0, 1000),
)
@pytest.mark.slow
def test_pairs_give_the_same_toas_errors_and_design_space(tmp_path_factory, sky, orbit, terms, noise, seed):
    from pint.models import get_model_and_toas

    par = BASE + "\n".join([sky, orbit, *terms, noise, ""])
    files = write_pair(tmp_path_factory.getbasetemp(), par, tim_text(observations(seed)), "J1744-1134")
    model, toas = get_model_and_toas(*map(str, files), allow_name_mixing=True, add_tzr_to_model=False)
    pulsar, said = read_one(files)
    assert "unknown" not in said
    np.testing.assert_allclose(pulsar.toas, model.get_barycentric_toas(toas).value * 86400, rtol=0, atol=4)
    np.testing.assert_allclose(pulsar.radio_mhz, model.barycentric_radio_freq(toas).value, rtol=2e-6)
    errors = model.scaled_toa_uncertainty(toas).to_value("s")
    np.testing.assert_allclose(pulsar.white_variance, errors**2, rtol=1e-12)
    expected = model.designmatrix(toas)[0]
    assert pulsar.design.shape == expected.shape
    assert subspace_angles(pulsar.design, expected / np.linalg.norm(expected, axis=0)).max() < 0.02
