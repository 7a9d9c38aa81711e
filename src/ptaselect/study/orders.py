"""The order stage: the subsets of a release that are to be measured, and what is expected of them."""

from dataclasses import astuple

import numpy as np

from ptaselect.inference.fit.own_noise import OwnNoise
from ptaselect.inference.fit.posterior import Effort
from ptaselect.inference.fit.subsets import drawn_subsets, expected_along
from ptaselect.model.units import Tree
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import run
from ptaselect.study.batch import Batch, stack
from ptaselect.study.fitting import red_noise_of
from ptaselect.study.notes import notes_tree, noting
from ptaselect.study.ranking import start_of
from ptaselect.study.stored_release import read_pulsars

#: The fields of `Expected`, under the names that `ptaselect measure` gives them.
EXPECTED = ("expected_ln_ratio_curn", "expected_ln_ratio_spread", "expected_snr")


def rank(batch: Batch) -> Tree:
    """One method's order of all the pulsars, and what its first 1, 2, ... should show."""
    given, (own, candidates, notes) = batch.parameters, _candidates(batch)
    request = Request(
        size=len(candidates),
        start=start_of(batch, own.pulsars, 0),
        background=own.background,
        seed=given["seed"],
        coupling_form=given["coupling_form"],
        weight_power=given["weight_power"],
    )
    ranking = run(given["method"], candidates, request)
    expected = expected_along(candidates.evidence_modes(own.background).subset(ranking.order))
    row: Tree = {"order": ranking.order, "score": ranking.score, "fraction": ranking.fraction}
    row["members"] = np.isin(np.arange(len(candidates)), ranking.order)[None]
    return stack([row | dict(zip(EXPECTED, astuple(expected), strict=True))]) | notes


def draw(batch: Batch) -> Tree:
    """The random subsets, and what each should show."""
    given, (own, candidates, notes) = batch.parameters, _candidates(batch)
    subsets = drawn_subsets(own.pulsars, given["count"], given["largest"], given["seed"])
    modes = candidates.evidence_modes(own.background)
    expected = np.array(
        [np.array(astuple(expected_along(modes.subset(subset))))[:, -1] for subset in subsets]
    )
    row = {"members": [np.isin(np.arange(len(candidates)), subset) for subset in subsets]}
    return stack([row | dict(zip(EXPECTED, expected.T, strict=True))]) | notes


def _candidates(batch: Batch) -> tuple[OwnNoise, Candidates, Tree]:
    given = batch.parameters
    with noting() as notes:
        own = red_noise_of(batch).own_noise(read_pulsars(batch.files["dataset"][0]), Effort())
        notes.append(own.reason)
    candidates = Candidates(own.pulsars, given["snr_integral"], given["n_common"], own.totals, own.draws)
    return own, candidates, notes_tree(notes)
