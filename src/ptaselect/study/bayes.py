"""The Bayes factors of section 3.1: HD against CURN, and against CURN + monopole + dipole."""

from collections import defaultdict
from functools import cache

import numpy as np

from ptaselect.inference.evidence.importance import ImportanceSampler
from ptaselect.inference.evidence.native import NativeEvidence
from ptaselect.inference.likelihood.hypotheses import HYPOTHESES, Evidence
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import Ints, Tree
from ptaselect.study.batch import Batch
from ptaselect.study.likelihoods import Likelihoods, prior_of

RIVALS = ("curn", "systematics")
#: Each evidence gets this share of the tolerance, so that a ratio of two stays within it.
EVIDENCE_SHARE = 0.5**0.5

#: By hypothesis, then realization, then size.
Evidences = dict[str, list[list[Evidence]]]


def bayes_factor(batch: Batch) -> Tree:
    """ln Z and ln BF of every subset, each with its standard error."""
    given, chosen = batch.parameters, batch.subsets()
    is_native = given["likelihood"] == given["integrator"] == "native"
    data: Tree = {}
    for name, rows in (_native if is_native else _sampled)(batch, chosen).items():
        data[f"ln_z_{name}"] = np.array([[evidence.log_z for evidence in row] for row in rows])
        data[f"ln_z_{name}_error"] = np.array([[evidence.error for evidence in row] for row in rows])
    for rival in RIVALS:
        data[f"ln_bf_{rival}"] = data["ln_z_hd"] - data[f"ln_z_{rival}"]
        data[f"ln_bf_{rival}_error"] = np.hypot(data["ln_z_hd_error"], data[f"ln_z_{rival}_error"])
    return data | (_forecast(batch, chosen) if given["forecast"] else {})


def _native(batch: Batch, chosen: list[list[Ints]]) -> Evidences:
    coefficients = Likelihoods(batch).coefficients
    native = NativeEvidence(batch.array, prior_of(batch), batch.parameters["tolerance"])
    rows_with = defaultdict(list)
    for row, sized in enumerate(chosen):
        for members in sized:
            rows_with[tuple(members)].append(row)
    hd = {}
    for subset, rows in rows_with.items():
        hd[subset] = dict(zip(rows, native.hd(np.array(subset), list(coefficients[rows])), strict=True))
    return {
        "hd": [[hd[tuple(members)][row] for members in sized] for row, sized in enumerate(chosen)],
        "curn": [
            [native.curn(members, z) for members in sized]
            for sized, z in zip(chosen, coefficients, strict=True)
        ],
        "systematics": [
            native.systematics(sized, z, batch.stream("systematics", k))
            for k, sized, z in zip(batch.realizations, chosen, coefficients, strict=True)
        ],
    }


def _sampled(batch: Batch, chosen: list[list[Ints]]) -> Evidences:
    """By a sampler that needs nothing but likelihood values."""
    likelihoods, prior = Likelihoods(batch), prior_of(batch)
    tolerance = EVIDENCE_SHARE * batch.parameters["tolerance"]

    def of_realization(hypothesis: str, row: int) -> list[Evidence]:
        realization, n_processes = batch.realizations[row], len(HYPOTHESES[hypothesis])
        functions = (likelihoods.of(row, members, hypothesis) for members in chosen[row])
        rng = batch.stream(hypothesis, realization)
        if batch.parameters["integrator"] == "native":
            return list(map(ImportanceSampler(n_processes, prior, rng, tolerance).integrate, functions))
        from ptaselect.inference.evidence import dynesty

        evidences = []
        for index, function in enumerate(functions):
            checkpoint = batch.checkpoints and batch.checkpoints / f"{hypothesis}-{realization}-{index}"
            evidences.append(dynesty.integrate(function, n_processes, prior, rng, tolerance, checkpoint))
        return evidences

    return {name: [of_realization(name, row) for row in range(len(chosen))] for name in HYPOTHESES}


def _forecast(batch: Batch, chosen: list[list[Ints]]) -> Tree:
    """The expected ln Λ of the same subsets."""
    from ptaselect.inference.forecast.expectation import expected_log_ratio

    background = PowerLaw(**batch.parameters["background"])

    @cache
    def expected(subset: tuple[int, ...], rival: str) -> float:
        return expected_log_ratio(batch.array.subset(subset), background, rival)

    return {
        f"expected_{rival}": [[expected(tuple(members), rival) for members in sized] for sized in chosen]
        for rival in RIVALS
    }
