"""The release stage: those of a recipe's pulsars that have real residuals, as they were read."""

from ptaselect.inference.fit.subsets import with_residuals
from ptaselect.model.units import Tree
from ptaselect.study.batch import Batch
from ptaselect.study.dataset import unchanged_pulsars
from ptaselect.study.stored_release import release_tree


def read(batch: Batch) -> Tree:
    return release_tree(with_residuals(unchanged_pulsars(batch.parameters)))
