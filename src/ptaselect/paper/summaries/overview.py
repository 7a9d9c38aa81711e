"""The CSV summary of any one study."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ptaselect.model.units import Floats
from ptaselect.paper.summaries.statistics import deviation, standard_error
from ptaselect.paper.summaries.subsets import best_first, curve_of, members, methods_of, sizes_of
from ptaselect.paper.summaries.text import csv_text
from ptaselect.study.study_file import WHOLE_ARRAY, Study

QUANTITIES = (
    "ln_bf_curn",
    "ln_bf_systematics",
    "expected_curn",
    "expected_systematics",
    "ln_ratio",
    "coverage",
)
COLUMNS = ("method", "size", "quantity", "mean", "sd", "standard_error", "median", "realizations", "pulsars")


def overview_table(study: Study) -> dict[str, str]:
    """A row for each method, size and quantity, with the subset's pulsars if they never vary.

    The shares of a continuous wave get a row for each pulsar instead.
    """
    if study.parameters["statistic"] != "cgw_shares":
        return {".csv": csv_text(COLUMNS, list(_rows(study)))}
    shares = study.evaluations[WHOLE_ARRAY]["shares"][0]
    order = best_first(shares)[0]
    rows = zip(study.pulsars["name"][order], shares[order], np.cumsum(shares[order]), strict=True)
    return {".csv": csv_text(("pulsar", "share", "cumulative_share"), list(rows))}


def _rows(study: Study) -> Iterator[tuple[Any, ...]]:
    for method in [*methods_of(study), *study.evaluations.keys() & {WHOLE_ARRAY}]:
        held = study.evaluations.get(method)
        names = ["fraction"] if held is None else [name for name in QUANTITIES if name in held]
        curves = {name: curve_of(study, method, name) for name in names}
        for column, size in enumerate(curves["fraction"][0] if held is None else sizes_of(study, method)):
            pulsars = _pulsars(study, method, size)
            for name, (_, values) in curves.items():
                yield method, size, name, *_moments(values[:, column]), pulsars


def _moments(values: Floats) -> tuple[float, ...]:
    spreads = map(float, (deviation(values), standard_error(values)))
    return float(values.mean()), *spreads, float(np.median(values)), len(values)


def _pulsars(study: Study, method: str, size: int) -> str:
    if method == WHOLE_ARRAY:
        return ""
    marks = members(study, method, size)
    return " ".join(study.pulsars["name"][marks[0]]) if np.all(marks == marks[0]) else ""
