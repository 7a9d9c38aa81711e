import logging
from dataclasses import replace

import pytest
from residuals import with_residuals
from timed import clean_array, written_release

import ptaselect
from ptaselect.analysis import noise


@pytest.fixture
def fits(monkeypatch, tmp_path):
    """The fits that were really made, with a cache."""
    made, fit_jointly = [], noise.fit_jointly
    monkeypatch.setenv("PTASELECT_CACHE", str(tmp_path))
    monkeypatch.setattr(noise, "fit_jointly", lambda *given: made.append(given) or fit_jointly(*given))
    return made


def test_a_second_command_takes_the_fit_from_the_cache_and_says_so(fits, caplog):
    options = {"gamma": 13 / 3, "bad_data": "keep"}
    first = ptaselect.measure(with_residuals(3), **options)
    with caplog.at_level(logging.INFO, "ptaselect"):
        second = ptaselect.measure(with_residuals(3)[::-1], **options)
    ptaselect.rank(with_residuals(3), **options)
    assert len(fits) == 1 and "from the cache" in caplog.text
    assert replace(second, pulsars=second.pulsars[::-1])._json() == first._json()


def test_other_data_or_options_get_a_fit_of_their_own(fits):
    (pulsar, other), options = with_residuals(2), {"gamma": 13 / 3, "bad_data": "keep"}
    design = pulsar.design.copy()
    design[7, 2] += 0.1
    changes = [
        {},
        {"residuals": 1.001 * pulsar.residuals},
        {"design": design},
        {"processes": pulsar.processes[:1]},
    ]
    for change in changes:
        ptaselect.fit([replace(pulsar, **change), other], **options)
    for more in ({"seed": 1}, {"gamma": 4}, {}):
        ptaselect.fit([pulsar, other], **options | more)
    assert len(fits) == 6


def test_the_numbers_do_not_depend_on_the_cores(monkeypatch):
    def measured(count):
        monkeypatch.setattr("ptaselect.cores.core_count", lambda: count)
        options = {"gamma": 13 / 3, "bad_data": "keep", "along": "rms", "random_subsets": 1}
        return ptaselect.measure(with_residuals(3), **options)._json()

    assert measured(1) == measured(3)


def test_on_a_terminal_the_headline_comes_before_the_losses(monkeypatch, caplog):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    with caplog.at_level(logging.DEBUG, "ptaselect"):
        result = ptaselect.measure(with_residuals(3), gamma=13 / 3, bad_data="keep")
    assert (
        0 < caplog.text.find(f"ln BF = {result.ln_bayes_curn:.2f} ±") < caplog.text.find("Leaving out each")
    )


def test_a_release_that_was_moved_is_not_fitted_again(fits, tmp_path):
    written_release(tmp_path / "here", clean_array(2))
    ptaselect.fit(tmp_path / "here", gamma=13 / 3)
    ptaselect.fit((tmp_path / "here").rename(tmp_path / "there"), gamma=13 / 3)
    assert len(fits) == 1
