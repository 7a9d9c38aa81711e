"""Whether the evidences' reported errors are their real ones.

    python benchmarks/calibration.py [TRIAL]

Sampled evidences are repeated with fresh seeds, as the workflow runs them, and held against references that
are four times as precise and start from the prior. Quadratures are held against ones 100 times as precise.
Each trial, counted from 0, has other realizations and seeds.
"""

import sys

import numpy as np
from measure import timed, write_results
from simulated import simulated

from ptaselect.inference.evidence.native import NativeEvidence
from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.model.seeds import stream

REPEATS = 10
#: The sizes that get a reference.
CHECKED = np.array([1, 3, 5, 8, 12, 18, 25])


def calibrate(dataset: str, sizes: np.ndarray, trial: int) -> dict[str, float]:
    methods = ("snr-b", "chimera", "random")
    data = simulated(dataset, (trial + 1) * len(methods))
    usual, finer, finest = (
        NativeEvidence(data.array, Prior(), tolerance) for tolerance in (0.1, 0.025, 0.001)
    )
    misses, errors, reference_errors, quadrature_misses, quadrature_errors = [], [], [], [], []
    for method, z in zip(methods, data.coefficients[-len(methods) :], strict=True):
        order = data.best(method)
        subsets = [order[:size] for size in sizes]
        runs = [usual.systematics(subsets, z, stream(trial * REPEATS + k, method)) for k in range(REPEATS)]
        for index in np.flatnonzero(np.isin(sizes, CHECKED)):
            members = subsets[index]
            (reference,) = finer.systematics([members], z, stream(trial, "reference", method, index))
            misses += [run[index].log_z - reference.log_z for run in runs]
            errors += [run[index].error for run in runs]
            reference_errors += [reference.error] * REPEATS
            pairs = zip(*([e.curn(members, z), *e.hd(members, [z])] for e in (usual, finest)), strict=True)
            for quick, precise in pairs:
                quadrature_misses.append(abs(quick.log_z - precise.log_z))
                quadrature_errors.append(quick.error)
    pulls = np.array(misses) / np.hypot(errors, reference_errors)
    return {
        "sampled": len(misses),
        "mean_miss": np.mean(misses),
        "rms_miss": np.sqrt(np.mean(np.square(misses))),
        "rms_reported_error": np.sqrt(np.mean(np.square(errors))),
        "rms_pull": np.sqrt(np.mean(pulls**2)),
        "largest_pull": np.abs(pulls).max(),
        "quadratures": len(quadrature_misses),
        "largest_quadrature_miss": max(quadrature_misses),
        "quadratures_within_their_error": np.mean(np.less_equal(quadrature_misses, quadrature_errors)),
    }


if __name__ == "__main__":
    trial, every_size = int(sys.argv[1]) if sys.argv[1:] else 0, np.arange(1, 26)
    cases = dict.fromkeys(("galaxy", "meertime", "epta_simplified"), every_size)
    results = {}
    for name, sizes in (cases | {"epta_realistic": np.array([5, 12, 25])}).items():
        results[name], _ = timed(calibrate, name, sizes, trial)
        print(name, {key: round(float(value), 4) for key, value in results[name].items()}, flush=True)
    print(write_results(f"calibration-{trial}", results))
