from dataclasses import replace

import pytest
from arrays import uneven_array, white_array

import ptaselect
from ptaselect.inference.forecast.expectation import expected_log_ratio
from ptaselect.model.compression import compress
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND


def test_every_command_uses_the_harmonics_that_it_is_given():
    pulsars = uneven_array(4)
    few, usual = (expected_log_ratio(compress(pulsars, n), FIDUCIAL_BACKGROUND, "curn") for n in (2, 14))
    assert few < 0.95 * usual
    assert ptaselect.rank(pulsars, harmonics=2).pulsars[-1].score == pytest.approx(few)
    assert ptaselect.forecast(pulsars, harmonics=2).ln_ratio_curn == pytest.approx(few)
    comparison = ptaselect.compare(pulsars, size=4, harmonics=2)
    assert comparison.forecast.ln_ratio_curn == pytest.approx(few)
    assert "first 2 harmonics" in comparison.html()
    with pytest.warns(ptaselect.InputWarning, match="--harmonics has no effect on snr-b"):
        ptaselect.rank(pulsars, "snr-b", harmonics=2)
    with pytest.raises(ptaselect.InputError, match="--harmonics"):
        ptaselect.forecast(pulsars, harmonics=0)


@pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")
def test_evidence_that_a_monopole_absorbs_whole_has_no_shares():
    pulsars = white_array(4, rms=(1e-7, 1e-7))
    together = [replace(pulsar, position=pulsars[0].position) for pulsar in pulsars]
    assert [step.fraction for step in ptaselect.rank(together, test="systematics").pulsars] == [0] * 4
    assert ptaselect.forecast(together).share["ln_ratio_systematics"] == 0
