"""Effective samples per CPU second of the joint fit, beside those of enterprise and of discovery.

    python benchmarks/fit_sampling.py RELEASE [CPU SECONDS FOR EACH PEER]

The samplers take turns, so that the machine's load weighs on all alike. Reading, setting up and compiling
count for none, and warming up counts for all. A peer that cannot be imported is left out.
"""

import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from fit_peers import Discovery, Enterprise, parameter_names, prior_limits
from injected import without_red_noise
from measure import timed, write_results

from ptaselect.inference.fit.convergence import r_hat_and_size
from ptaselect.inference.fit.joint import FitSettings, fit_jointly
from ptaselect.inference.fit.posterior import BRIEF, Effort
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.seeds import stream
from ptaselect.model.units import Floats

TURNS = 6
#: An estimate of fewer effective samples than this is an upper limit: so short a chain hides its slow modes.
TRUSTED = 50


def our_chains(pulsars: list[Pulsar], seed: int, effort: Effort) -> Floats:
    """(draw, chain, parameter)."""
    fit = fit_jointly(pulsars, FitSettings(seed=seed), effort)
    chains = fit.posterior(fit.model(pulsars)).chains
    return chains.reshape(*chains.shape[:2], -1)


def rates(sizes: Floats, seconds: float, names: list[str]) -> dict[str, Any]:
    """Of the slowest parameter, the median one and the common process's two."""
    picked = {
        "slowest": sizes.min(),
        "median": np.median(sizes),
        "common_log10_A": sizes[-2],
        "common_gamma": sizes[-1],
    }
    return {
        "cpu_s": seconds,
        "slowest_parameter": names[sizes.argmin()],
        "effective_samples": picked,
        "upper_limits": [name for name, size in picked.items() if size < TRUSTED],
        "per_cpu_s": {name: size / seconds for name, size in picked.items()},
    }


def common_ranges(draws: Floats) -> list[list[float]]:
    return np.percentile(draws[:, -2:], [5, 50, 95], axis=0).T.tolist()


def compare(pulsars: list[Pulsar], allowed_s: float, folder: Path) -> dict[str, Any]:
    names, results, peers = parameter_names(pulsars), {}, {}
    for kind in (Enterprise, Discovery):
        name = kind.__name__.lower()
        if absent := [package for package in kind.NEEDS if find_spec(package) is None]:
            results[name] = f"left out, as {absent[0]} is not installed"
        else:
            peers[name] = kind(pulsars, stream(0, "fit sampling", name), folder)
    points = stream(0, "fit sampling").uniform(*prior_limits(pulsars), (4, len(names)))
    values = np.array([list(map(peer.log_likelihood, points)) for peer in peers.values()])
    if len(peers) == 2:
        results["largest_difference_of_the_peers_ln_l"] = np.ptp(values[0] - values[1])
    our_chains(pulsars, 0, Effort(BRIEF))  # projects the data and loads the kernels

    runs, our_s = [], 0.0
    clocks = {name: [(0, 0.0)] for name in peers}  # steps, and the CPU time that they took
    for turn in range(1, TURNS + 1):
        chains, cost = timed(our_chains, pulsars, turn, Effort())
        runs, our_s = [*runs, chains], our_s + cost.cpu_s
        for name, peer in peers.items():
            while clocks[name][-1][1] < allowed_s * turn / TURNS:
                cost = timed(peer.advance)[1]  # threads that only wait are not held against it
                clocks[name].append((peer.steps, clocks[name][-1][1] + min(cost.cpu_s, cost.wall_s)))
        print(f"turn {turn}: ours {our_s:.0f} s", {n: c[-1] for n, c in clocks.items()}, file=sys.stderr)

    sizes = np.array([r_hat_and_size(chains)[1] for chains in runs])
    ours = np.concatenate([chains.reshape(-1, len(names)) for chains in runs])
    scatter = np.var([chains.mean(axis=(0, 1)) for chains in runs], axis=0, ddof=1)
    results["ptaselect"] = rates(sizes.sum(axis=0), our_s, names) | {
        "common": common_ranges(ours),
        # 1 if the effective sizes are right
        "scatter_over_error": np.sqrt(np.mean(scatter / ours.var(axis=0) / np.mean(1 / sizes, axis=0))),
    }
    for name, peer in peers.items():
        draws, seconds = peer.draws(), clocks[name][-1][1]
        if len(draws) < 20:
            results[name] = f"has hardly warmed up after {peer.steps} steps; give it more time"
            continue
        r_hat, size = r_hat_and_size(draws[:, None])
        error = ours.std(axis=0) * np.sqrt(1 / size + 1 / sizes.sum(axis=0))
        pulls, theirs = (draws.mean(axis=0) - ours.mean(axis=0)) / error, rates(size, seconds, names)
        results[name] = theirs | {
            "steps": peer.steps,
            "warm_up_s": np.interp(peer.warm_up, *np.transpose(clocks[name])),
            "r_hat": r_hat.max(),
            "speedup": {k: results["ptaselect"]["per_cpu_s"][k] / v for k, v in theirs["per_cpu_s"].items()},
            "common": common_ranges(draws),
            "rms_pull_of_means": np.sqrt(np.mean(pulls**2)),
            "pulls_of_means": dict(zip(names, pulls.round(2), strict=True)),
        }
    return results


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        allowed = float(sys.argv[2]) if sys.argv[2:] else 360
        results = compare(without_red_noise(Path(sys.argv[1])), allowed, Path(scratch))
    print(*results.items(), write_results("fit_sampling", results), sep="\n")
