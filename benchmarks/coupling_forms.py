"""Which form of the coupling matrix gives the paper's figures: Eq. (14) as printed, or our squared one.

Both forms choose 25 pulsars from the same starts, and are judged on the same realizations.
"""

from itertools import product

import numpy as np
from measure import timed, write_results
from simulated import paper_value, simulated

from ptaselect.inference.evidence.native import NativeEvidence
from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.model.seeds import stream
from ptaselect.model.sky import cos_separation
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import run
from ptaselect.readers.bundled import bundled_recipes
from ptaselect.readers.recipes import build

REALIZATIONS = 40
METHODS, FORMS = ("coupling", "chimera"), ("squared", "printed")
#: The ranges of cos θ on which the paper's Fig. 1 remarks. An even sky has half a range's length in it.
BINS = {"0°": [(0.9, 1)], "90°": [(-0.1, 0.1)], "180°": [(-1, -0.9)], "gaps": [(-0.75, -0.65), (0.65, 0.75)]}


def subsets(candidates: Candidates, method: str, form: str) -> list[np.ndarray]:
    """From the lowest RMS, or from a new pulsar each time where all are alike."""
    rms = np.array([pulsar.rms for pulsar in candidates.pulsars])
    starts = stream(0, "starts").choice(np.flatnonzero(rms == rms.min()), REALIZATIONS).tolist()
    return [run(method, candidates, Request(size=25, start=(a,), coupling_form=form)).order for a in starts]


def separations() -> dict[str, dict[str, float]]:
    candidates, results = Candidates(build(bundled_recipes()["uniform"])), {}
    for method, form in product(METHODS, FORMS):
        chosen = subsets(candidates, method, form)
        cosines = np.array([cos_separation(candidates.positions[s])[np.triu_indices(25, 1)] for s in chosen])
        results[f"uniform.{method}.{form}"] = {
            name: sum(np.mean((low <= cosines) & (cosines <= high)) for low, high in ranges)
            for name, ranges in BINS.items()
        }
    return results


def evidences(dataset: str) -> dict[str, dict[str, float]]:
    data, results = simulated(dataset, REALIZATIONS), {}
    native = NativeEvidence(data.array, Prior())
    for method in METHODS:
        chosen = {form: subsets(data.candidates, method, form) for form in FORMS}
        shared = [len(np.intersect1d(*pair)) for pair in zip(*chosen.values(), strict=True)]
        results[f"{dataset}.{method}"] = {"shared_pulsars": np.mean(shared)}
        for form in FORMS:
            rows = []
            for k, (members, z) in enumerate(zip(chosen[form], data.coefficients, strict=True)):
                rivals = native.curn(members, z), *native.systematics([members], z, stream(0, "sampler", k))
                rows.append(native.hd(members, [z])[0].log_z - np.array([each.log_z for each in rivals]))
            for rival, values in zip(("curn", "systematics"), np.transpose(rows), strict=True):
                name = f"{dataset}.{rival}.{method}"
                row = results.setdefault(name, {"paper": paper_value(name)})
                row |= {form: values.mean(), f"{form}_error": values.std(ddof=1) / np.sqrt(REALIZATIONS)}
    return results


if __name__ == "__main__":
    results = separations()
    for dataset in ("galaxy", "meertime", "epta_simplified"):
        results |= timed(evidences, dataset)[0]
    for name, row in results.items():
        print(name, *(f"{key} {value:.3g}" for key, value in row.items()), sep=" | ")
    print(write_results("coupling_forms", results))
