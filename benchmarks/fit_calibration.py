"""Whether the joint fit's posterior is calibrated, and whether ranking on it biases the measured S/N.

    python benchmarks/fit_calibration.py RELEASE [SIMULATIONS]

Each simulation has the TOAs, timing models and fixed noise of the pulsars with the fewest TOAs. Their
red noise and an uncorrelated common process are drawn from the fit's priors.
"""

import sys
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from injected import COMMON_PRIOR, RED_PRIOR, injected, without_red_noise
from measure import timed, write_results
from scipy.stats import kstest

from ptaselect.analysis.noise import NoiseChoice
from ptaselect.inference.fit.correlations import Whitened, distinct_overlap, optimal_statistic, snr_of
from ptaselect.inference.fit.joint import FitSettings, JointFit, fit_jointly
from ptaselect.inference.fit.measurement import observe_as_stated
from ptaselect.inference.fit.posterior import BRIEF, Effort
from ptaselect.inference.fit.subsets import observe_fitted
from ptaselect.model.pulsar import Pulsar, positions_of
from ptaselect.model.seeds import stream
from ptaselect.model.units import YEAR, Floats
from ptaselect.ranking import registry
from ptaselect.ranking.problem import Candidates, Request

PULSARS, CHOSEN, EFFORT = 8, 4, Effort(BRIEF, 32)
#: Two controls must fail. One holds the posterior against a log10 A that is too high by this much,
OFFSET = 0.03
#: and the other chooses on the observed S/N, in one of this many simulations.
PEEK_EVERY = 10


def ranked(pulsars: list[Pulsar], fit: JointFit) -> list[int]:
    """The default ranking's choice."""
    noise = NoiseChoice(fit=fit).noise_of(pulsars)
    request = Request(size=CHOSEN, background=noise.background)
    candidates = Candidates(
        noise.own, n_frequencies=fit.basis.n_common, totals=noise.totals, draws=noise.draws
    )
    return registry.run("evidence", candidates, request).order.tolist()


def peeked(pulsars: list[Pulsar], fit: JointFit) -> list[int]:
    """The subset with the highest observed S/N at the fit's medians."""
    pairs = observe_as_stated(list(map(fit.at_median, pulsars)), fit.basis, fit.background).pairs
    overlap = distinct_overlap(positions_of(pulsars))

    def snr(members: tuple[int, ...]) -> float:
        among = np.ix_(members, members)
        return float(snr_of(pairs[:, *among], overlap[among]))

    return list(max(combinations(range(len(pulsars)), CHOSEN), key=snr))


def marginalised_snr(pulsars: list[Pulsar], fit: JointFit) -> list[float]:
    """The mean and spread over the posterior. It spares `measure`'s second sampling, which serves ln BF."""
    model = fit.model(pulsars)
    pairs = np.array([Whitened.at(model, draw).pairs() for draw in fit.posterior(model).thinned(64)])
    snr = np.divide(*optimal_statistic(pairs, distinct_overlap(model.positions)[None]))
    return [snr.mean(), snr.std()]


def simulation(array: list[Pulsar], index: int) -> dict[str, Any]:
    """A rank is the share of the posterior that lies below the injected value."""
    rng = stream(0, "fit calibration", index)
    red, common = rng.uniform(*RED_PRIOR, (len(array), 2)), rng.uniform(*COMMON_PRIOR)
    pulsars = injected(array, red, common, "curn", rng)
    fit = fit_jointly(pulsars, FitSettings(seed=index), EFFORT)
    own = np.stack([fit.own[pulsar.name]["red"] for pulsar in pulsars], axis=1)

    def total_power(*points: Floats) -> Floats:
        """At the second harmonic. Its rank depends on how red noise and the common process vary together."""
        return sum(100 ** point[..., 0] * (2 * YEAR / fit.basis.span) ** -point[..., 1] for point in points)

    row = {
        "injected": common.tolist(),
        "detected": fit.detected,
        "converged": fit.converged,
        "common": np.mean(fit.common < common, axis=0).tolist(),
        "offset": np.mean(fit.common[:, 0] < common[0] + OFFSET),
        "red": np.mean(own < red, axis=0).tolist(),
        "total": np.mean(total_power(own, fit.common[:, None]) < total_power(red, common), axis=0).tolist(),
    }
    for choose in (ranked,) if index % PEEK_EVERY else (ranked, peeked):
        subset = [pulsars[member] for member in choose(pulsars, fit)]
        own_fit = fit_jointly(subset, fit.settings, EFFORT)
        row[choose.__name__] = marginalised_snr(subset, own_fit)
        row["converged"] &= own_fit.converged
        if choose is peeked:
            row["shortcut_miss"] = row["peeked"][0] - observe_fitted(subset, own_fit, EFFORT).statistic.snr
    return row


def uniformity(ranks: Floats) -> dict[str, float]:
    """Kolmogorov's test of the worst column of (simulation, parameter), with Bonferroni's correction."""
    ranks = ranks.reshape(len(ranks), -1)
    test = kstest(ranks, "uniform")
    return {
        "distance": test.statistic.max(),
        "p": min(1, test.pvalue.min() * ranks.shape[1]),
        "within_90": np.mean(abs(ranks - 0.5) < 0.45),
    }


def moments(measured: Floats) -> dict[str, float]:
    """Of the S/N and its spread over the posterior, (simulation, 2)."""
    snr, root = measured[:, 0], np.sqrt(len(measured))
    squares = np.sum(measured**2, axis=1)
    return {
        "count": len(snr),
        "mean": snr.mean(),
        "mean_error": snr.std(ddof=1) / root,
        "spread": snr.std(ddof=1),
        "spread_error": np.std((snr - snr.mean()) ** 2) / root / (2 * snr.std()),
        "rms_of_one_draw": np.sqrt(squares.mean()),
        "rms_of_one_draw_error": squares.std() / root / (2 * np.sqrt(squares.mean())),
        "largest": snr.max(),
    }


def summary(rows: list[dict[str, Any]]) -> dict[str, Any]:
    def column(name: str) -> Floats:
        return np.array([row[name] for row in rows if name in row])

    return {
        "unconverged": int(np.sum(~column("converged"))),
        "common_log10_A": uniformity(column("common")[:, 0]),
        "common_gamma": uniformity(column("common")[:, 1]),
        "red_log10_A": uniformity(column("red")[..., 0]),
        "red_gamma": uniformity(column("red")[..., 1]),
        "total_power": uniformity(column("total")),
        "control_offset": uniformity(column("offset")),
        "snr": moments(column("ranked")),
        "control_snr": moments(column("peeked")),
        "rms_difference_from_measure": np.sqrt(np.mean(column("shortcut_miss") ** 2)),
    }


if __name__ == "__main__":
    array = sorted(without_red_noise(Path(sys.argv[1])), key=lambda pulsar: pulsar.n_toas)[:PULSARS]
    rows, cpu_s = [], 0.0
    for index in range(int(sys.argv[2]) if sys.argv[2:] else 200):
        row, cost = timed(simulation, array, index)
        rows, cpu_s = [*rows, row], cpu_s + cost.cpu_s
        print(index, f"{cpu_s:.0f} s", row, file=sys.stderr)
    # Detection depends on the data alone, so ranks are uniform on either side of it.
    results = {
        "all": summary(rows),
        "detected": summary([row for row in rows if row["detected"]]),
        "undetected": summary([row for row in rows if not row["detected"]]),
    }
    names = [pulsar.name for pulsar in array]
    path = write_results("fit_calibration", {"pulsars": names, "cpu_s": cpu_s, **results, "rows": rows})
    for regime, figures in results.items():
        print(regime, *(f"  {name}: {value}" for name, value in figures.items()), sep="\n")
    print(path)
