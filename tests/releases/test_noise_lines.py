"""The noise lines of par files, against the formulae of tempo2's source."""

from contextlib import suppress

import numpy as np
import pytest
from arrays import YEAR, dense_noise, power_law_kernel
from hypothesis import given
from hypothesis import strategies as st
from release_files import NAME, PAR, read, read_one, tim_text, toa_lines, write_json, write_pair

from ptaselect.errors import InputError
from ptaselect.model.noise import InverseNoise
from ptaselect.model.spectra import PowerLaw

BY_PINT = "# PINT_version: 1.1\n"
TWO_MICROSECONDS = "-5.698970004336019"


@pytest.mark.parametrize(
    ("lines", "variance"),
    [
        (f"EFAC -f A 2\nEQUAD -f A 2\nTNEQ -f A {TWO_MICROSECONDS}", 20),  # PINT writes a TNEQ again
        (f"{BY_PINT}EFAC -f A 2\nTNEQ -f A {TWO_MICROSECONDS}", 20),
        (f"TNEF -f A 2\nTNEQ -f A {TWO_MICROSECONDS}", 8),
        (f"T2EFAC -f A 2\nT2EQUAD -f A 2\nTNEQ -f A {TWO_MICROSECONDS}", 24),
        (f"TNEF -f A 2\nTNGlobalEQ {TWO_MICROSECONDS}", 20),
        (f"T2EFAC -f A 3\nTNGlobalEF 2\nTNGlobalEQ {TWO_MICROSECONDS}\nTNEF -f A 5", (36 + 4) * 25),
        ("TNEF -f A 2\nTNGlobalEQ 0\nTNGlobalEF 0", 4),
        ("EFAC -f A 1\nEQUAD1 -f A 3", 10),
        ("TNSQ -f A -4", 1 + 1e4 / 900),
    ],
)
def test_white_variance(tmp_path, lines, variance):
    tim = tim_text([f"{line} -tobs 900" for line in toa_lines()])
    pulsar, _ = read_one(write_pair(tmp_path, f"{PAR}{lines}\n", tim))
    assert pulsar.white_variance[0] * 1e12 == pytest.approx(variance)


def test_ecorr_by_the_length_of_the_observation(tmp_path):
    with pytest.raises(InputError, match="-tobs"):
        read_one(write_pair(tmp_path, PAR + "TNSECORR -f A 1\n"))
    tim = tim_text([f"{line} -tobs {900 * (1 + index // 2)}" for index, line in enumerate(toa_lines())])
    pulsar, _ = read_one(write_pair(tmp_path, PAR + "TNSECORR -f A 1\n", tim))
    np.testing.assert_allclose(pulsar.ecorr.variance, 4e-12 / np.arange(1, 21, 2))


def test_band_and_group_noise_have_the_harmonics_of_the_whole_span(tmp_path):
    lines = "TNBandNoise 1400 1600 -13 3 5\nTNGroupNoise -f B -12.5 2 7\nTNGroupNoise -f C -13 2 7\n"
    pulsar, said = read_one(write_pair(tmp_path, PAR + lines))
    band, group = np.arange(40) % 2, np.arange(40) // 2 % 2
    lags = np.subtract.outer(pulsar.toas, pulsar.toas)
    expected = np.outer(band, band) * power_law_kernel(lags, PowerLaw(-13, 3), pulsar.span, 5)
    expected += np.outer(group, group) * power_law_kernel(lags, PowerLaw(-12.5, 2), pulsar.span, 7)
    np.testing.assert_allclose(dense_noise(pulsar), expected + 1e-12 * np.eye(40), atol=1e-22)
    assert "match no TOA. Concerns J1909-3744 (TNGroupNoise -f C)" in said


@pytest.mark.parametrize(
    ("header", "more", "count"), [("", "", 100), (BY_PINT, "", 30), ("", "TNRedC 9\n", 9)]
)
def test_rnamp_has_its_packages_number_of_frequencies(tmp_path, header, more, count):
    (red,) = read_one(write_pair(tmp_path, f"{header}{PAR}RNAMP 0.03\nRNIDX -3\n{more}"))[0].processes
    assert red.n_frequencies == count


def test_tempo2s_chromatic_amplitude_is_enterprises_though_its_dm_amplitude_is_not(tmp_path):
    lines = "TNDMAmp -12\nTNDMGam 2\nTNChromAmp -12\nTNChromGam 2\nTNChromIdx 4\n"
    for stated in (None, "temponest"):
        dm, chromatic = read_one(write_pair(tmp_path, PAR + lines), dm_convention=stated)[0].processes
        assert (dm.spectrum.log10_A, chromatic.spectrum.log10_A) == pytest.approx((-13.6375, -12), abs=1e-4)


def test_lines_that_set_the_frequencies(tmp_path):
    def cycles(lines, period=None):
        pulsar, _ = read_one(write_pair(tmp_path, f"{PAR}TNRedAmp -14\nTNRedGam 3\nTNRedC 3\n{lines}\n"))
        return pulsar.frequencies(pulsar.processes[0]) * (period or pulsar.span)

    np.testing.assert_allclose(cycles("TNRedFLow -1"), [0.1, 0.2, 0.3])
    np.testing.assert_allclose(cycles("TNREDTSPAN 20", 20 * YEAR), [1, 2, 3])
    np.testing.assert_allclose(cycles("TNREDFLOG 2\nTNREDFLOG_FACTOR 4"), [1 / 16, 1 / 4, 1, 2, 3])


KEYS = "TNEF TNEQ EQUAD TNSQ TNGlobalEQ ECORR DMEFAC DMJUMP TNBandNoise TNGroupNoise"
KEYS += " TNRedFLow TNREDFLOG TNSWAMP TNSWGAM TNRedC RNAMP"
WORDS = st.sampled_from(["-f", "A", "0", "1", "3", "-6", "-13", "1450", "1e9", "nan", "2.5"])


@given(
    st.lists(st.tuples(st.sampled_from(KEYS.split()), st.lists(WORDS, min_size=1, max_size=5)), max_size=3)
)
def test_any_noise_line_gives_a_sound_pulsar_or_one_line(tmp_path_factory, lines):
    text = PAR + "TNRedAmp -14\nTNRedGam 3\n" + "".join(f"{key} {' '.join(words)}\n" for key, words in lines)
    with suppress(InputError):
        pulsar, _ = read_one(write_pair(tmp_path_factory.getbasetemp(), text))
        assert np.isfinite(InverseNoise(pulsar).sinusoid_response(np.array([3e-8]))).all()


def test_a_par_file_has_no_say_in_the_convention_of_a_noise_file_beside_it(tmp_path):
    other = "J1910-3744"
    files = write_pair(tmp_path, PAR + "TNDMAmp -11\nTNDMGam 2\n")
    files += write_pair(tmp_path, PAR.replace(NAME, other), stem=other)
    noise = write_json(tmp_path / "n.json", {"dm_gp_log10_A": -13, "dm_gp_gamma": 2}, other)
    amplitudes = [pulsar.processes[0].spectrum.log10_A for pulsar in read([*files, noise])[0]]
    assert amplitudes == pytest.approx([-12.6375, -13], abs=1e-4)
