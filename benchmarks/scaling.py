"""How a study's time and memory grow at ten times the realizations, the TOAs and the candidate pulsars.

A study here is a uniform sky: its compression, a simulation, an SNR_B ranking, and all three evidences of the
best 10 and 25 pulsars. Each runs as one batch in a fresh process.
"""

import numpy as np
from measure import in_child, write_results

from ptaselect.inference.evidence.native import NativeEvidence
from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.model.compression import compress_residuals
from ptaselect.model.seeds import stream
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import run
from ptaselect.readers.recipes import build
from ptaselect.simulation.injection import Injection
from ptaselect.simulation.native import simulate

BASE = {"realizations": 10, "n_toas": 131, "n_pulsars": 200}


def study(realizations: int, n_toas: int, n_pulsars: int) -> None:
    columns = {"rms_us": 0.1 * (n_toas / BASE["n_toas"]) ** 0.5, "span_yr": 10, "n_toas": n_toas}
    candidates = Candidates(build({"uniform_sky": n_pulsars, "columns": columns}))
    rngs = [stream(0, "scaling", k) for k in range(realizations)]
    residuals = simulate(candidates.pulsars, Injection(), rngs)
    coefficients = compress_residuals(candidates.pulsars, candidates.compressed, residuals)
    order = run("snr-b", candidates, Request(size=25)).order
    native, subsets = (
        NativeEvidence(candidates.compressed, Prior()),
        [np.sort(order[:size]) for size in (10, 25)],
    )
    for z, rng in zip(coefficients, rngs, strict=True):
        native.systematics(subsets, z, rng)
        for members in subsets:
            native.hd(members, [z])
            native.curn(members, z)


if __name__ == "__main__":
    in_child(study, 1, 131, 30)  # compiles the kernels, if they are not cached yet
    _, base = in_child(study, *BASE.values())
    results: dict[str, object] = {"base": BASE | {"cost": base}}
    for name, value in BASE.items():
        _, cost = in_child(study, *(BASE | {name: 10 * value}).values())
        ratios = {"time": cost.cpu_s / base.cpu_s, "peak_memory": cost.peak_mb / base.peak_mb}
        results[f"ten_times_{name}"] = ratios | {"cost": cost}
        print(name, ratios, cost, flush=True)
    print(base, write_results("scaling", results))
