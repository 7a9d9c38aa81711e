"""The pulsars that a study's methods chose."""

import numpy as np
from numpy.typing import NDArray

from ptaselect.model.sky import cos_separation
from ptaselect.model.units import Floats, Ints
from ptaselect.study.study_file import WHOLE_ARRAY, Study

#: The share of a continuous wave's SNR² that section 2.4 keeps.
KEPT_SHARE = 0.95


def methods_of(study: Study) -> list[str]:
    """In the order of the config."""
    return study.parameters["methods"] + study.parameters["baselines"]


def sizes_of(study: Study, method: str) -> list[int]:
    """The number of pulsars behind each column of an evaluation."""
    if method == WHOLE_ARRAY:
        return [len(study.pulsars["name"])]
    return study.sizes or [study.rankings[method]["order"].shape[1]]


def curve_of(study: Study, method: str, quantity: str) -> tuple[list[int], Floats]:
    """The sizes, and the values (realizations, sizes) of an evaluation or of the ranking's "fraction"."""
    if quantity == "fraction":
        values = study.rankings[method][quantity]
        return list(range(1, values.shape[1] + 1)), values
    values = study.evaluations[method][quantity]
    return sizes_of(study, method), values.reshape(len(values), -1)


def members(study: Study, method: str, size: int) -> NDArray[np.bool_]:
    """Whether each pulsar is in the subset of one of the study's sizes, (realizations, pulsars)."""
    ranking = study.rankings[method]
    for marks in ranking["members"].swapaxes(0, 1):
        if np.all(marks.sum(axis=1) == size):
            return marks
    marks = np.zeros_like(ranking["members"][:, 0])
    np.put_along_axis(marks, ranking["order"][:, :size], True, axis=1)
    return marks


def pair_cosines(study: Study, chosen: Ints) -> Floats:
    """cos θ_ab of every pair of these pulsars."""
    return cos_separation(study.pulsars["position"][chosen])[np.triu_indices(len(chosen), 1)]


def best_first(shares: Floats) -> tuple[Ints, int]:
    """The pulsars by falling share of the SNR², and how many of them reach `KEPT_SHARE`."""
    order = np.argsort(-shares, kind="stable")
    return order, int(np.searchsorted(np.cumsum(shares[order]), KEPT_SHARE)) + 1
