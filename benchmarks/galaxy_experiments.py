"""Where the numbers of the paper's Fig. 4 lie among experiments done its way.

An experiment has one realization of the noise. It draws the first pulsar 20 times, and gives the mean and
deviation of each method's ln BF at 25 pulsars over those, and the whole array's ln BF.
"""

from functools import cache

import numpy as np
from measure import timed, write_results
from simulated import paper_value, simulated

from ptaselect.inference.evidence.native import NativeEvidence
from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.model.seeds import stream
from ptaselect.ranking.problem import Request
from ptaselect.ranking.registry import METHODS, run

#: How many experiments test each rival. The six-parameter evidences cost ten times as much.
EXPERIMENTS = {"curn": 200, "systematics": 50}
STARTS = 20
COMPARED = ("snr-b", "coupling", "chimera", "random")
SKIES = {"pulsar positions": {}, "uniform sky": {"table": None, "draw": None, "uniform_sky": 200}}


def experiments(sky: dict[str, object]) -> dict[str, list[float]]:
    """Each experiment's results, by their id in comparison.csv."""
    data = simulated("galaxy", max(EXPERIMENTS.values()), **sky)
    native, count = NativeEvidence(data.array, Prior()), len(data.candidates)
    results: dict[str, list[float]] = {}

    @cache
    def chosen(method: str, start: int, seed: int) -> np.ndarray:
        return run(method, data.candidates, Request(size=25, start=(start,), seed=seed)).order

    def ln_bayes_factors(k: int, subsets: list[np.ndarray]) -> dict[str, np.ndarray]:
        z = data.coefficients[k]
        rivals = {"curn": [native.curn(members, z) for members in subsets]}
        if k < EXPERIMENTS["systematics"]:
            rivals["systematics"] = native.systematics(subsets, z, stream(0, "sampler", k))
        hd = np.array([native.hd(members, [z])[0].log_z for members in subsets])
        return {rival: hd - [each.log_z for each in evidences] for rival, evidences in rivals.items()}

    for k in range(len(data.coefficients)):
        starts = stream(0, "starts", k).integers(count, size=STARTS).tolist()
        for rival, (whole,) in ln_bayes_factors(k, [np.arange(count)]).items():
            results.setdefault(f"galaxy.{rival}.full", []).append(whole)
        for method in COMPARED:
            subsets = [chosen(method, a, (k * count + a) * METHODS[method].is_random) for a in starts]
            for rival, values in ln_bayes_factors(k, subsets).items():
                name = f"galaxy.{rival}.{method.replace('-', '_')}"
                results.setdefault(name, []).append(values.mean())
                results.setdefault(f"{name}.sd", []).append(values.std(ddof=1))
    ratio = np.divide(results["galaxy.curn.snr_b"], results["galaxy.curn.random"])
    return results | {"galaxy.curn.snr_b_over_random": ratio.tolist()}


def placed(name: str, results: dict[str, list[float]]) -> dict[str, float]:
    """The paper's percentile, and what a straight line expects of a draw as low as its whole array's."""
    values, paper = np.array(results[name]), paper_value(name)
    whole = np.array(results["galaxy.curn.full"][: len(values)])
    line = np.polynomial.Polynomial.fit(whole, values, 1)
    return {
        "paper": paper,
        "mean": values.mean(),
        "deviation": values.std(ddof=1),
        "percentile": 100 * np.mean(values < paper),
        "at_its_level": line(paper_value("galaxy.curn.full")),
        "deviation_at_its_level": np.std(values - line(whole), ddof=2),
    }


if __name__ == "__main__":
    written = {}
    for label, sky in SKIES.items():
        results, _ = timed(experiments, sky)
        written[label] = {name: placed(name, results) for name in sorted(results)}
        for name, row in written[label].items():
            print(label, name, *(f"{key} {value:.3g}" for key, value in row.items()), sep=" | ", flush=True)
    print(write_results("galaxy_experiments", written))
