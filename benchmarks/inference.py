"""Our likelihood, evidences and maximum beside enterprise + dynesty, on 25 pulsars.

Both sides use one thread, 14 frequencies, the same data and priors, and an error of 0.1 or less in ln Z.
enterprise + dynesty would run for hours, so its evidence times are estimates: enterprise's measured time per
call, times the calls that dynesty makes on our equal likelihood. dynesty's own time is left out.
Where discovery is installed, its HD likelihood is timed too, and on any releases given as arguments.
"""

import sys
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np
from discovery_peer import against_discovery, of_release
from measure import RESULTS, in_command, timed, write_results
from scipy.optimize import minimize
from simulated import Simulated, simulated

from ptaselect.inference.evidence import dynesty
from ptaselect.inference.evidence.native import NativeEvidence
from ptaselect.inference.likelihood import enterprise
from ptaselect.inference.likelihood.hypotheses import HYPOTHESES, Evidence, LogLikelihood, Prior
from ptaselect.inference.likelihood.maximum import Maximiser
from ptaselect.inference.likelihood.native import log_likelihood
from ptaselect.model.seeds import stream
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND
from ptaselect.model.units import Floats, Ints

#: The realizations of one job in config/paper.yaml.
BATCH = 20
#: The realizations that dynesty integrates.
PEER_REALIZATIONS = 2
TOLERANCE = 0.1
#: A machine's speed drifts, so the sides take turns. The turn with the median ratio counts.
TURNS = 5
START_UP = """
from ptaselect.process import collect_rarely
collect_rarely()
import numpy as np, ptaselect.study.bayes
from ptaselect.inference.likelihood.kernels import amplitude_scan
amplitude_scan(np.ones(1), np.ones(1), np.ones(1))
"""


def both_likelihoods(data: Simulated, members: Ints, row: int, hypothesis: str) -> list[LogLikelihood]:
    pulsars, residuals = (
        [data.candidates.pulsars[a] for a in members],
        [data.residuals[a][row] for a in members],
    )
    return [
        log_likelihood(data.array.subset(members), data.coefficients[row, members], hypothesis),
        enterprise.log_likelihood(pulsars, residuals, hypothesis, data.array.frequencies),
    ]


def points_near_the_truth(hypothesis: str) -> Floats:
    offsets = stream(0, hypothesis).normal(0, 0.1, (10, len(HYPOTHESES[hypothesis]), 2))
    points = astuple(FIDUCIAL_BACKGROUND) + offsets
    points[:, 1:, 0] -= 1
    return points


def likelihood_call(data: Simulated, members: Ints, hypothesis: str) -> dict[str, float]:
    points = points_near_the_truth(hypothesis)
    (ours, our_cost), (peer, peer_cost) = (
        timed(function, points, repeats=3) for function in both_likelihoods(data, members, 0, hypothesis)
    )
    return {
        "ours_s": our_cost.cpu_s / len(points),
        "enterprise_s": peer_cost.cpu_s / len(points),
        "speedup": peer_cost.cpu_s / our_cost.cpu_s,
        "largest_difference": np.abs(ours - peer).max(),
    }


def start_up_seconds() -> float:
    """What a job spends before its first evidence: the interpreter, the imports and the compiled kernels."""
    return in_command([sys.executable, "-c", START_UP])[1].cpu_s


def our_batch(data: Simulated, subsets: list[Ints], hypothesis: str) -> list[list[Evidence]]:
    """One job's evidences under one hypothesis, by realization and size."""
    native = NativeEvidence(data.array, Prior(), TOLERANCE)
    if hypothesis == "hd":
        return list(map(list, zip(*(native.hd(s, list(data.coefficients)) for s in subsets), strict=True)))
    return [native.systematics(subsets, z, stream(0, "ours", k)) for k, z in enumerate(data.coefficients)]


def evidence(data: Simulated, subsets: list[Ints], hypothesis: str) -> dict[str, Any]:
    """The last subset holds 25 pulsars. "Alone" is a job that has no smaller subset to start from."""
    members, points = subsets[-1], points_near_the_truth(hypothesis)
    theirs, turns = both_likelihoods(data, members, 0, hypothesis)[1], []
    for _ in range(TURNS):
        call_s, start_up = timed(theirs, points, repeats=3)[1].cpu_s / len(points), start_up_seconds()
        ours, batch_cost = timed(our_batch, data, subsets, hypothesis)
        ours_s = (start_up + batch_cost.cpu_s) / (BATCH * len(subsets))
        turns.append(
            (
                call_s / ours_s,
                call_s,
                ours_s,
                start_up,
                timed(our_batch, data, [members], hypothesis)[1].cpu_s / BATCH,
            )
        )
    _, call_s, ours_s, start_up, alone_s = sorted(turns)[TURNS // 2]
    peer = []
    for row in range(PEER_REALIZATIONS):
        likelihood = log_likelihood(data.array.subset(members), data.coefficients[row, members], hypothesis)
        arguments = (likelihood, len(HYPOTHESES[hypothesis]), Prior(), stream(0, "peer", row), TOLERANCE)
        peer.append(timed(dynesty.integrate, *arguments)[0])
    calls = np.mean([run.calls for run in peer])
    peer_s = call_s * calls
    return {
        "sizes_in_the_batch": [len(subset) for subset in subsets],
        "ours_s": ours_s,
        "ours_alone_s": alone_s,
        "start_up_s": start_up,
        "our_calls_mean": np.mean([[each.calls for each in row] for row in ours]),
        "our_calls_at_25": np.mean([row[-1].calls for row in ours]),
        "our_largest_error": max(each.error for row in ours for each in row),
        "peer_s_estimated": peer_s,
        "speedup": peer_s / ours_s,
        "speedup_alone": peer_s / alone_s,
        "speedup_by_turn": [ratio * calls for ratio, *_ in turns],
        "ours_at_25": [row[-1] for row in ours[:PEER_REALIZATIONS]],
        "dynesty_at_25": peer,
    }


def maximum_ratio(data: Simulated, members: Ints) -> dict[str, float]:
    """Really run on both sides. The peer is enterprise under L-BFGS-B, started from the injected values."""
    pairs = [both_likelihoods(data, members, 0, hypothesis) for hypothesis in ("hd", "curn")]
    maximiser, subset = Maximiser(data.array, Prior()), data.array.subset(members)

    def ours() -> float:
        guide = maximiser.guide(subset, data.coefficients[0, members])
        return guide.maximise(pairs[0][0]).log_likelihood - guide.maximise(pairs[1][0]).log_likelihood

    def peer(function: LogLikelihood) -> float:
        start, steps = astuple(FIDUCIAL_BACKGROUND), {"eps": 1e-5}
        return -minimize(
            lambda x: -function(x[None, None])[0], start, bounds=Prior().bounds, options=steps
        ).fun

    our_ratio, our_cost = timed(ours, repeats=3)
    peer_ratio, peer_cost = timed(lambda: peer(pairs[0][1]) - peer(pairs[1][1]))
    return {
        "ours": our_ratio,
        "enterprise": peer_ratio,
        "ours_s": our_cost.cpu_s,
        "enterprise_s": peer_cost.cpu_s,
        "speedup": peer_cost.cpu_s / our_cost.cpu_s,
    }


def side_by_side(dataset: str, sizes: list[int]) -> dict[str, Any]:
    data = simulated(dataset, BATCH)
    order = data.best("chimera")
    subsets = [np.sort(order[:size]) for size in sizes]
    calls = {hypothesis: likelihood_call(data, subsets[-1], hypothesis) for hypothesis in HYPOTHESES}
    return {
        "likelihood": calls,
        "discovery": against_discovery(
            [data.candidates.pulsars[a] for a in subsets[-1]], [data.residuals[a][0] for a in subsets[-1]]
        ),
        "maximum_ratio": maximum_ratio(data, subsets[-1]),
        "two_parameter_evidence": evidence(data, subsets, "hd"),
        "six_parameter_evidence": evidence(data, subsets, "systematics"),
    }


if __name__ == "__main__":
    # The sizes are those that config/paper.yaml gives each array.
    cases = {"galaxy": list(range(1, 26)), "meertime": list(range(1, 26)), "epta_realistic": [10, 15, 20, 25]}
    arrays = {dataset: side_by_side(dataset, sizes) for dataset, sizes in cases.items()}
    speedups = {dataset: result["six_parameter_evidence"]["speedup"] for dataset, result in arrays.items()}
    # The paper's own six-parameter evidences are of arrays with white noise, so the slower of those counts.
    headline = min(speedups["galaxy"], speedups["meertime"])
    releases = {Path(folder).name: {"discovery": of_release(Path(folder))} for folder in sys.argv[1:]}
    written = write_results(
        "inference", {"evidence_speedup": headline, "method": __doc__, **arrays, **releases}
    )
    print(
        f"evidence_speedup: {headline:,.0f}", *(f"{name}: {x:,.0f}" for name, x in speedups.items()), sep="\n"
    )
    print(written.replace(RESULTS.parent / "benchmark.json"))
