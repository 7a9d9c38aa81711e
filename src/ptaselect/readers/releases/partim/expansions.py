"""Sums of harmonics, and curves through nodes, of which one line's fit flag frees every coefficient."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ptaselect.model.units import DAY, YEAR, Floats
from ptaselect.readers.releases.partim.derivatives import Column, TimingModel
from ptaselect.readers.releases.partim.fields import Line
from ptaselect.readers.releases.partim.par import ParFile

#: The line that carries the fit flag, and the pattern of the lines that hold the coefficients.
EXPANSIONS = {
    "WAVE_OM": r"WAVE(_SIN|_COS)?\d+",
    "WAVE_FREQ": r"WAVE(_SIN|_COS)?\d+",
    "WAVDM_OM": r"WAVDM\d+",
    "SIFUNC": r"IFUNC\d+",
    "DMMODEL": r"DMOFF|_DM",
    "NE_SW_IFUNC": r"_NE_SW",
}
_MAX_HARMONIC = 10_000


def expansion(head: Line, par: ParFile, model: TimingModel) -> list[Column]:
    """A column for each coefficient of the expansion that the line `head` begins, as in tempo2."""
    terms = par.matching(EXPANSIONS[head.key])
    if not terms:
        return []
    if head.key.startswith("WAV"):
        return _harmonics(head, terms, par, model)
    nodes = np.unique([line.number() for line in terms])
    if head.key == "SIFUNC" and head.number() == 1 and len(nodes) > 1:
        return [partial(_sinc, model.mjd, node, nodes[1] - nodes[0]) for node in nodes]
    colours = {"DMMODEL": lambda: model.scaling(2), "NE_SW_IFUNC": model.solar_wind}
    colour = colours.get(head.key, lambda: 1.0)()
    return [partial(_tent, model.mjd, nodes, node, colour) for node in nodes]


def _sinc(mjd: Floats, node: float, spacing: float) -> Floats:
    return np.sinc((mjd - node) / spacing)


def _tent(mjd: Floats, nodes: Floats, node: float, colour: Floats | float) -> Floats:
    return colour * np.interp(mjd, nodes, nodes == node)


def _harmonics(head: Line, terms: list[Line], par: ParFile, model: TimingModel) -> list[Column]:
    """Every harmonic up to the highest that is listed. A fundamental of 0 stands for tempo2's default."""
    numbers = {int(line.key.lstrip("WAVEDM_SINCO")): line for line in terms}
    if (count := max(numbers)) > _MAX_HARMONIC:
        raise numbers[count].error(f"exceeds the limit of {_MAX_HARMONIC:,} harmonics; number them from 1")
    radians_a_day = head.number() * (2 * np.pi * DAY / YEAR if head.key == "WAVE_FREQ" else 1)
    radians_a_day = radians_a_day or 2 * np.pi / (np.ptp(model.mjd) or 1) / (1 + 4 / max(count, 1))
    phase = radians_a_day * (model.mjd - model.mjd[0])  # a sine and a cosine span the same at any epoch
    scale = 1 if head.key == "WAVDM_OM" else par.number("WAVE_SCALE", 0)
    exponents = {1.0: (2,), 2.0: (2, 0)}.get(scale, (0,))

    def column(exponent: int, harmonic: int, wave: Callable[[Floats], Floats]) -> Floats:
        return model.scaling(exponent) * wave(harmonic * phase)

    return [
        partial(column, e, k + 1, wave) for e in exponents for k in range(count) for wave in (np.sin, np.cos)
    ]
