"""The ranking stage: one method's subsets, for each realization."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ptaselect.model.pulsar import Pulsar
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import Tree
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import run
from ptaselect.readers.lookup import find
from ptaselect.study.batch import Batch, stack


def rank(batch: Batch) -> Tree:
    """`order`, `score` and `fraction` are the largest size's. `members` marks each ranked size's subset."""
    given = batch.parameters
    candidates = Candidates(
        batch.pulsars, given["snr_integral"], given["dataset"]["n_frequencies"], batch.totals
    )
    rows = []
    for request in _requests(batch):
        rankings = [
            run(given["method"], candidates, replace(request, size=size, start=request.start[:size]))
            for size in given["sizes"] or [None]
        ]
        last = rankings[-1]
        members = [np.isin(np.arange(len(candidates)), ranking.order) for ranking in rankings]
        rows.append({"order": last.order, "score": last.score, "fraction": last.fraction, "members": members})
    return stack(rows)


def _requests(batch: Batch) -> list[Request]:
    given = batch.parameters
    backgrounds = [PowerLaw(**given["background"])] * len(batch.realizations)
    if "estimate" in batch.files:
        estimate = batch.rows("estimate")
        backgrounds = list(map(PowerLaw, estimate["log10_A"], estimate["gamma"]))
    return [
        Request(
            start=start_of(batch, batch.pulsars, realization),
            background=background,
            seed=int(batch.stream("lots", realization).integers(2**63)) if given["varies"] else given["seed"],
            coupling_form=given["coupling_form"],
            weight_power=given["weight_power"],
        )
        for realization, background in zip(batch.realizations, backgrounds, strict=True)
    ]


def start_of(batch: Batch, pulsars: Sequence[Pulsar], realization: int) -> tuple[int, ...]:
    """The pulsars that the study's `start` puts first."""
    start = batch.parameters["start"]
    if start == "random":
        return (int(batch.stream("start", realization).integers(len(pulsars))),)
    if start == "lowest-rms":
        return (min(range(len(pulsars)), key=lambda a: (pulsars[a].rms, pulsars[a].name)),)
    return tuple(find(pulsars, start, "start"))
