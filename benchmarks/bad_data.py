"""How many faults the checks find, what they leave in the S/N, and how often they change sound data.

    python benchmarks/bad_data.py RELEASE [CLEAN_RELEASES [TRIALS]]

The TOAs, timing models and noise are the release's. The residuals are simulated, with a common process but no
correlations. The S/N is the optimal statistic's at the true noise.
"""

import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from injected import N_RED, injected, without_red_noise
from measure import write_results
from threadpoolctl import threadpool_limits

import ptaselect
from ptaselect.inference.checks.problems import KEPT
from ptaselect.inference.checks.review import review
from ptaselect.inference.checks.thresholds import Trials
from ptaselect.inference.fit.measurement import observe_as_stated
from ptaselect.model.compression import Basis
from ptaselect.model.data_sets import at_toas
from ptaselect.model.epochs import epochs_of
from ptaselect.model.pulsar import NoiseProcess, Pulsar, array_span
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import DAY, Ints
from ptaselect.readers import bad_data

RED, COMMON = (-14.3, 3.0), (-14.6, 13 / 3)
#: Of each fault's trials, so many give the shift in the S/N.
MEASURED = 20
#: The faulty pulsar, and the TOAs that a check must name.
Fault = Callable[[Pulsar, np.random.Generator], tuple[Pulsar, Ints]]


def moved(pulsar: Pulsar, rows: Ints, offset: float) -> tuple[Pulsar, Ints]:
    return replace(pulsar, residuals=pulsar.residuals + offset * np.isin(range(pulsar.n_toas), rows)), rows


def outlier(size: float, pulsar: Pulsar, rng: np.random.Generator) -> tuple[Pulsar, Ints]:
    rows = rng.integers(pulsar.n_toas, size=1)
    return moved(pulsar, rows, rng.choice([-size, size]) * np.sqrt(pulsar.white_variance[rows[0]]))


def epoch(size: float, pulsar: Pulsar, rng: np.random.Generator) -> tuple[Pulsar, Ints]:
    epochs, row = epochs_of(pulsar.toas), rng.integers(pulsar.n_toas)
    rows = np.flatnonzero((epochs == epochs[row]) & (pulsar.backends == pulsar.backends[row]))
    return moved(pulsar, rows, size * np.sum(1 / pulsar.white_variance[rows]) ** -0.5)


def turns(size: float, count: int, pulsar: Pulsar, rng: np.random.Generator) -> tuple[Pulsar, Ints]:
    return moved(pulsar, rng.choice(pulsar.n_toas, count, replace=False), size * pulsar.period)


def efac(size: float, pulsar: Pulsar, rng: np.random.Generator) -> tuple[Pulsar, Ints]:
    names, counts = np.unique(pulsar.backends, return_counts=True)
    is_wrong = pulsar.backends == rng.choice(names[counts >= 20])
    variance = pulsar.white_variance / np.where(is_wrong, size**2, 1)
    return replace(pulsar, white_variance=variance), np.flatnonzero(is_wrong)


def repeats(pulsar: Pulsar, rng: np.random.Generator) -> tuple[Pulsar, Ints]:
    rows = rng.choice(pulsar.n_toas, 100, replace=False)
    return at_toas(pulsar, np.r_[: pulsar.n_toas, rows]), rows


def microseconds(pulsar: Pulsar, _: np.random.Generator) -> tuple[Pulsar, Ints]:
    return replace(pulsar, residuals=pulsar.residuals * 1e6), np.arange(pulsar.n_toas)


FAULTS: dict[str, Fault] = {
    **{f"One TOA, {size}σ": partial(outlier, size) for size in (6, 8, 12, 40)},
    **{f"One epoch, {size}σ": partial(epoch, size) for size in (8, 40)},
    "One TOA, half a turn": partial(turns, 0.5, 1),
    "20 TOAs, a whole turn": partial(turns, 1, 20),
    **{f"One backend, EFAC {size}": partial(efac, size) for size in (1.5, 3, 10)},
    "100 TOAs twice": repeats,
    "Residuals in µs": microseconds,
}


class Release:
    def __init__(self, folder: Path) -> None:
        self._read = without_red_noise(folder)
        self._basis = Basis.of(self._read, 14)
        self.review = partial(review, trials=Trials.of(self._read))

    def drawn(self, rng: np.random.Generator) -> list[Pulsar]:
        red = NoiseProcess("red", PowerLaw(*RED), 0.0, N_RED, array_span(self._read))
        pulsars = injected(self._read, np.tile(RED, (len(self._read), 1)), np.array(COMMON), "curn", rng)
        return [replace(pulsar, processes=(red, *pulsar.processes)) for pulsar in pulsars]

    def snr(self, pulsars: list[Pulsar | None]) -> float:
        return observe_as_stated(list(filter(None, pulsars)), self._basis, PowerLaw(*COMMON)).statistic.snr


def clean(release: Release, count: int) -> dict[str, float]:
    kept, mended, changed = [], [], 0
    for seed in range(count):
        pulsars = release.drawn(np.random.default_rng([0, seed]))
        reviews = list(map(release.review, pulsars))
        changed += (is_changed := any(each.action != KEPT for one in reviews for each in one.problems))
        kept.append(release.snr(pulsars))
        mended.append(release.snr([one.mended for one in reviews]) if is_changed else kept[-1])
    return {
        "changed": changed,
        **{f"{name} mean": float(np.mean(v)) for name, v in (("keep", kept), ("mend", mended))},
        **{f"{name} width": float(np.std(v)) for name, v in (("keep", kept), ("mend", mended))},
        "error of the mean": float(np.std(kept) / np.sqrt(count)),
    }


def faulty(release: Release, fault: Fault, count: int) -> dict[str, float]:
    """The share found, and the rms shifts of the S/N."""
    rng, found, shifts = np.random.default_rng(1), 0, []
    for trial in range(count):
        if not trial % 10:
            pulsars = release.drawn(rng)
        index = rng.integers(len(pulsars))
        spoilt, rows = fault(pulsars[index], rng)
        result = release.review(spoilt)
        named = [mjd for problem in result.problems for mjd in problem.mjd or ()]
        backends = [problem.backend for problem in result.problems if problem.kind == "backend"]
        is_named = np.isin((spoilt.toas[rows] / DAY).round(6), named) | np.isin(
            spoilt.backends[rows], backends
        )
        found += bool(result.mended is None or is_named.all())
        if trial < MEASURED:
            arrays = ([*pulsars[:index], each, *pulsars[index + 1 :]] for each in (spoilt, result.mended))
            shifts.append(np.array(list(map(release.snr, arrays))) - release.snr(pulsars))
    keep, mend = np.sqrt(np.mean(np.square(shifts), axis=0)).tolist()
    return {"found": found / count, "keep": keep, "mend": mend}


def cost(folder: Path) -> dict[str, float]:
    """In CPU s, `measure` of the real residuals with the checks and without. Neither mends."""

    def spent() -> float:
        start = time.process_time()
        ptaselect.measure(folder, bad_data="keep")
        return time.process_time() - start

    ptaselect.load(folder, timing="auto")  # fills the cache
    with mock.patch.object(bad_data, "checked", lambda readings, _: readings):
        without = spent()
    return {"without": without, "with": (whole := spent()), "added": whole / without - 1}


def main(folder: str, n_clean: str = "200", n_trials: str = "100") -> None:
    warnings.simplefilter("ignore")
    release, results = Release(Path(folder)), {}
    cases = {name: partial(faulty, release, fault, int(n_trials)) for name, fault in FAULTS.items()}
    cases |= {"Clean": partial(clean, release, int(n_clean)), "Time": partial(cost, Path(folder))}
    for name, case in cases.items():
        results[name] = case()
        print(
            f"{name}: {', '.join(f'{key} {value:.3g}' for key, value in results[name].items())}", flush=True
        )
    write_results("bad_data", results)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*sys.argv[1:])
