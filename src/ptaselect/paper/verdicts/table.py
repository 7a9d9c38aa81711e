"""comparison.csv: a row for each line of paper_values.csv."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ptaselect.paper.summaries.text import verdict_table
from ptaselect.paper.verdicts import measures
from ptaselect.paper.verdicts.lookup import NotRun, Results
from ptaselect.paper.verdicts.rule import RULE, Measured, Quoted, verdict
from ptaselect.study.study_file import Study

COLUMNS = ("id", "description", "paper", "ours", "uncertainty", "verdict")
PAPER_VALUES = Path(__file__).with_name("paper_values.csv")


def comparison_table(studies: Mapping[str, Study]) -> dict[str, str]:
    rows = [_row(entry, Results(studies)) for entry in measures.read_rows(PAPER_VALUES)]
    return verdict_table("Comparison with Speri et al. (2022)", RULE, COLUMNS, rows)


def _row(entry: dict[str, str], results: Results) -> tuple[Any, ...]:
    quoted = (entry["id"], entry["description"], entry["paper"])
    function, *arguments = entry["measure"].split()
    try:
        ours: Measured = getattr(measures, function)(results, *arguments)
    except NotRun as reason:
        return *quoted, "", "", f"not run ({reason})"
    count, deviation = entry["realizations"], entry["deviation"]
    paper = Quoted(entry["paper"], int(count) if count else None, float(deviation) if deviation else None)
    if not paper.realizations and math.isnan(ours.error):
        ours = replace(ours, error=0.0)
    if ours.limit is not None:
        return *quoted, f"<{ours.limit:.2g}", "", verdict(paper, ours)
    return *quoted, ours.value, float(f"{ours.error:.2g}"), verdict(paper, ours)
