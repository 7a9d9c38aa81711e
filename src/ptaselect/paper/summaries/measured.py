"""The subsets of a study of real residuals, and their CSV summary."""

from dataclasses import fields
from typing import Any

import numpy as np

from ptaselect.analysis.heard import MeasuredSource
from ptaselect.paper.summaries.subsets import methods_of, sizes_of
from ptaselect.paper.summaries.text import csv_text
from ptaselect.study.study_file import RANDOM_SUBSETS, WHOLE_ARRAY, Study

FIGURES = (
    "ln_bayes_curn",
    "ln_bayes_curn_error",
    "snr",
    "snr_spread",
    "expected_ln_ratio_curn",
    "expected_ln_ratio_spread",
    "expected_snr",
    "converged",
    "p_value",
    "sigma",
)


def measured_table(study: Study) -> dict[str, str]:
    """A row for each subset of each method, for each random subset, and for the whole array."""
    rows = [
        (method, subset["size"], *(subset.get(name, np.nan) for name in FIGURES), " ".join(subset["names"]))
        for method in (*methods_of(study), RANDOM_SUBSETS, WHOLE_ARRAY)
        for subset in measured_subsets(study, method)
    ]
    return {".csv": csv_text(("method", "size", *FIGURES, "pulsars"), rows)}


def measured_subsets(study: Study, method: str) -> list[dict[str, Any]]:
    """Each one's `size`, `names` and figures. A method's pulsars come best first."""
    held, names = study.evaluations.get(method, {}), study.pulsars["name"]
    if method == RANDOM_SUBSETS:
        subsets = [names[marks] for marks in held["members"][0]] if held else []
    elif method == WHOLE_ARRAY:
        subsets = [names]
    else:
        subsets = [names[study.rankings[method]["order"][0, :size]] for size in sizes_of(study, method)]
    return [
        {"size": len(subset), "names": subset, **{k: held[k][0, column].item() for k in FIGURES if k in held}}
        for column, subset in enumerate(subsets)
    ]


def sources_table(study: Study) -> dict[str, str]:
    """A row for each source."""
    columns = [field.name for field in fields(MeasuredSource)]
    return {
        ".csv": csv_text(columns, list(zip(*(study.sources[name].tolist() for name in columns), strict=True)))
    }
