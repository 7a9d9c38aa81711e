"""What the ranking by expected evidence gains over each other method, on the same realizations."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ptaselect.model.units import Floats
from ptaselect.paper.summaries.statistics import CONFIDENCE, standard_error
from ptaselect.paper.summaries.subsets import members, methods_of, sizes_of
from ptaselect.paper.summaries.text import TESTS, verdict_table
from ptaselect.study.study_file import Study

RULE = (
    "The difference is the mean over realizations of the evidence method's ln BF minus the other's. It is a "
    "gain or a loss where its two-sided 95% Student interval excludes zero, and a tie where it does not or "
    "where both chose the same pulsars. One realization leaves it undecided. Rows share their realizations, "
    "and no allowance is made for their number."
)
COLUMNS = (
    *("study", "test", "size", "method", "other", "expected", "expected_other"),
    *("ln_bf", "ln_bf_other", "difference", "standard_error", "realizations", "verdict"),
)


def evidence_method(study: Study, test: str) -> str | None:
    """The study's method that was made for this test. Plain `evidence` ranks against CURN."""
    names = [f"evidence-{test}", *(["evidence"] if test == "curn" else [])]
    return next((name for name in names if name in study.evaluations), None)


def paired_differences(study: Study, test: str) -> dict[str, Floats]:
    """The evidence method's ln BF minus each other method's, (realizations, sizes)."""
    method = evidence_method(study, test)
    if method is None:
        return {}
    ln_bf = {name: study.evaluations[name][f"ln_bf_{test}"] for name in methods_of(study)}
    return {other: ln_bf[method] - values for other, values in ln_bf.items() if other != method}


def verdict(differences: Floats, same_pulsars: bool = False) -> str:
    """By `RULE`, from one difference per realization."""
    from scipy.special import stdtrit

    if same_pulsars:
        return "tie"
    if len(differences) < 2:
        return "undecided"
    margin = stdtrit(len(differences) - 1, (1 + CONFIDENCE) / 2) * standard_error(differences)
    return "gain" if differences.mean() > margin else "loss" if differences.mean() < -margin else "tie"


def gain_table(studies: Mapping[str, Study]) -> dict[str, str]:
    rows = [(name, *row) for name, study in studies.items() for test in TESTS for row in _rows(study, test)]
    return verdict_table("Expected evidence against the other methods", RULE, COLUMNS, rows)


def _rows(study: Study, test: str) -> Iterator[tuple[Any, ...]]:
    method, differences = evidence_method(study, test), paired_differences(study, test)
    if method is None:
        return
    for column, size in enumerate(sizes_of(study, method)):
        for other, values in differences.items():
            paired = values[:, column]
            means = (
                study.evaluations[name][f"{quantity}_{test}"][:, column].mean()
                for quantity in ("expected", "ln_bf")
                for name in (method, other)
            )
            same = np.array_equal(members(study, method, size), members(study, other, size))
            numbers = (*means, paired.mean(), float(standard_error(paired)), len(paired))
            yield test, size, method, other, *numbers, verdict(paired, same)
