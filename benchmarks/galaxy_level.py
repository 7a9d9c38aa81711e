"""What moves the galaxy array's ln BF of HD against CURN, which is about twice the paper's.

Each row changes one choice, and gives the mean over realizations with its standard error.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from measure import timed, write_results

from ptaselect.inference.evidence.native import NativeEvidence
from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.model.compression import compress_residuals
from ptaselect.model.seeds import stream
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import run
from ptaselect.readers.bundled import bundled_recipes
from ptaselect.readers.recipes import build
from ptaselect.simulation.injection import Injection
from ptaselect.simulation.native import simulate

REALIZATIONS = 20
METHODS = ("snr-b", "coupling", "chimera", "random")


@dataclass(frozen=True)
class Variant:
    recipe: dict[str, Any] = field(default_factory=dict)
    injection: Injection = field(default_factory=Injection)
    prior: Prior = field(default_factory=Prior)
    n_frequencies: int = 14


VARIANTS = {
    "defaults": Variant(),
    "timing model without the annual terms": Variant({"timing_model": "spin"}),
    "timing model of an offset alone": Variant({"timing_model": "offset"}),
    "injection on the analysis basis alone": Variant(injection=Injection(oversample=1, highest_harmonic=14)),
    "narrow priors": Variant(prior=Prior((-15.5, -13.5), (3, 6))),
    "30 common frequencies": Variant(n_frequencies=30),
    "5 common frequencies": Variant(n_frequencies=5),
    "another draw of positions": Variant({"seed": 1}),
    "a third draw of positions": Variant({"seed": 2}),
    "uniform sky": Variant({"table": None, "draw": None, "uniform_sky": 200}),
}


def levels(variant: Variant) -> dict[str, tuple[float, float]]:
    candidates = Candidates(
        build(bundled_recipes()["galaxy"] | variant.recipe), n_frequencies=variant.n_frequencies
    )
    array, everyone = candidates.compressed, np.arange(len(candidates))
    rngs = [stream(0, "galaxy level", k) for k in range(REALIZATIONS)]
    residuals = simulate(candidates.pulsars, variant.injection, rngs)
    native, rows = NativeEvidence(array, variant.prior), []
    for k, z in enumerate(compress_residuals(candidates.pulsars, array, residuals)):
        request = Request(size=25, start=(int(stream(0, "start", k).integers(len(candidates))),), seed=k)
        subsets = [*(run(method, candidates, request).order for method in METHODS), everyone]
        row = [native.hd(members, [z])[0].log_z - native.curn(members, z).log_z for members in subsets]
        (systematics,) = native.systematics([everyone], z, rngs[k])
        rows.append([*row, native.hd(everyone, [z])[0].log_z - systematics.log_z])
    names = (*METHODS, "whole", "whole_against_systematics")
    errors = np.std(rows, axis=0, ddof=1) / np.sqrt(REALIZATIONS)
    return dict(zip(names, zip(np.mean(rows, axis=0), errors, strict=True), strict=True))


if __name__ == "__main__":
    results = {}
    for name, variant in VARIANTS.items():
        results[name], _ = timed(levels, variant)
        print(
            name,
            *(f"{mean:.1f} ± {error:.1f}" for mean, error in results[name].values()),
            sep=" | ",
            flush=True,
        )
    print(write_results("galaxy_level", results))
