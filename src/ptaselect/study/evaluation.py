"""The evaluation stage: one statistic of one method's subsets."""

from importlib import import_module

from ptaselect.readers.result_files import Tree
from ptaselect.study.batch import Batch

#: The module that holds each statistic's function. A job imports only its own.
STATISTICS = {
    "bayes_factor": "bayes",
    "maximum_ratio": "ratios",
    "true_ratio": "ratios",
    "cgw_shares": "waves",
    "cgw_coverage": "waves",
}


def evaluate(batch: Batch) -> Tree:
    statistic = batch.parameters["statistic"]
    return getattr(import_module(f"ptaselect.study.{STATISTICS[statistic]}"), statistic)(batch)
