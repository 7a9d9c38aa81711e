"""A pulsar and its parts print briefly, since `load` returns a plain list of them."""

from dataclasses import replace

import numpy as np
from arrays import YEAR, intricate_pulsar, observed_array

from ptaselect.model.data_sets import joined
from ptaselect.model.memory import Memory
from ptaselect.model.pulsar import Ecorr, NoiseProcess, Wideband, tabulated_pulsar
from ptaselect.model.red_noise import less_background
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND, PowerLaw

RED, DM = NoiseProcess("red", PowerLaw(-14.5, 13 / 3)), NoiseProcess("dm", PowerLaw(-13.5, 2), 2.0, 100)
ROW = tabulated_pulsar("J1909-3744", np.array([1.0, 0, 0]), 2.5e-7, 15.7 * YEAR, 2289)


def test_a_pulsar_is_one_line_of_its_main_facts():
    assert repr(ROW) == "<Pulsar J1909-3744: 2,289 TOAs, 15.7 yr, 0.25 µs, white noise, no residuals>"
    timed = replace(
        ROW, processes=(RED, DM), ecorr=Ecorr(np.zeros(2289, int), np.ones(1)), residuals=np.zeros(2289)
    )
    assert (
        repr(timed) == "<Pulsar J1909-3744: 2,289 TOAs, 15.7 yr, 0.25 µs, ECORR + red + dm noise, residuals>"
    )


def test_many_noise_terms_do_not_lengthen_the_line():
    bands = tuple(replace(RED, name=f"band {index}") for index in range(40))
    text = repr(replace(intricate_pulsar(wideband=True), name="J0437-4715", processes=(RED, DM, *bands)))
    assert len(text) < 110 and "\n" not in text
    assert "120 wideband TOAs" in text and "ECORR + red + dm" in text and "…" in text


def test_a_joined_pulsar_names_each_kind_of_noise_once():
    parts = [replace(part, release=release) for part, release in zip(observed_array(2), "ab", strict=True)]
    assert "240 TOAs" in repr(joined(parts)) and "ECORR + red + dm noise" in repr(joined(parts))


def test_a_process_gives_its_spectrum_and_what_sets_it_apart():
    assert repr(RED) == "<NoiseProcess red: log10_A -14.50, gamma 4.33, 30 frequencies>"
    assert repr(replace(DM, weight=np.arange(1201.0))).endswith("chromatic index 2, on 1,200 TOAs>")
    (own,) = less_background(replace(ROW, processes=(RED,)), FIDUCIAL_BACKGROUND).processes
    assert repr(own).endswith("less the background>")


def test_arrays_are_counted_and_not_printed():
    assert repr(Ecorr(np.arange(3), np.array([1, 4, 9]) * 1e-14)) == "<Ecorr: 3 epochs, median 0.2 µs>"
    assert repr(Ecorr(np.full(3, -1), np.empty(0))) == "<Ecorr: 0 epochs>"
    measured = Wideband(np.arange(1500), np.full(1500, 9e-12), np.ones((1500, 2)))
    assert repr(measured) == "<Wideband: 1,500 DM measurements, median 3 µs>"


def test_a_memory_names_the_kinds_that_it_holds():
    memory = Memory()
    assert repr(memory) == "<Memory: empty>"
    memory.recall("factor", None, lambda: np.eye(500))
    assert repr(memory) == "<Memory: factor>"
