"""comparison.csv: a row for each line of paper_values.csv."""

import math
from collections import Counter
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
#: What each kind of row is called in a count. An order is only a bound, a far weaker test than a value.
KINDS = {"value": "Values", "order": "Orderings and bounds"}
VERDICTS = ("agrees", "close", "differs", "undecided", "not run")
#: The verdict of a row that we chose, or that follows from such a choice.
INPUT = "input (not counted)"


def comparison_table(studies: Mapping[str, Study]) -> dict[str, str]:
    """The paper's main claims come first."""
    entries = sorted(measures.read_rows(PAPER_VALUES), key=lambda entry: not entry["main"])
    rows = [_row(entry, Results(studies)) for entry in entries]
    counts = tally({row[0]: row[-1] for row in rows})
    sentences = (
        f"{kind}: {', '.join(f'{name} {count}' for name, count in counted.items() if count)}."
        for kind, counted in counts.items()
    )
    main = sum(bool(entry["main"]) for entry in entries)
    lead = f"The first {main} rows are the main claims, from the paper's abstract and conclusions."
    note = " ".join([lead, *sentences, "Inputs, and rows that follow from them, are not counted.", RULE])
    return verdict_table("Comparison with Speri et al. (2022)", note, COLUMNS, rows)


def tally(verdicts: Mapping[str, str]) -> dict[str, dict[str, int]]:
    """How many rows of each of the `KINDS` have each of the `VERDICTS`, from the verdict of each id."""
    entries = measures.read_rows(PAPER_VALUES)
    counts = Counter((entry["kind"], verdicts[entry["id"]].partition(" (")[0]) for entry in entries)
    return {label: {name: counts[kind, name] for name in VERDICTS} for kind, label in KINDS.items()}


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
    outcome = INPUT if entry["kind"] == "input" else verdict(paper, ours)
    if ours.limit is not None:
        return *quoted, f"<{ours.limit:.2g}", "", outcome
    return *quoted, ours.value, float(f"{ours.error:.2g}"), outcome
