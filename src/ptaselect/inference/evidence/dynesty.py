"""The evidence of Eq. (8) by dynesty's nested sampling, as in the paper."""

import math
import warnings
from pathlib import Path

import numpy as np
from dynesty import NestedSampler
from dynesty.utils import merge_runs

from ptaselect.errors import InputError
from ptaselect.inference.evidence.checkpoint import RecordedLikelihood
from ptaselect.inference.likelihood.hypotheses import Evidence, LogLikelihood, Prior
from ptaselect.model.units import Floats

#: No run has fewer live points than this for each parameter.
LIVE_POINTS_PER_PARAMETER = 50
#: A run ends when its live points could add at most this to ln Z. They are then added, so nothing is lost.
REMAINING_LOG_Z = 0.5
#: dynesty's defaults waste calls here. They spend 36 for each live point on the whole prior before the first
#: bound, and their bootstrap inflates the ellipsoids without limit round the posterior of an absent process.
BOUNDS = {
    "bound": "multi",
    "sample": "unif",
    "bootstrap": 0,
    "enlarge": 1.25,
    "first_update": {"min_eff": 50.0},
}
#: Live points beyond those that the error so far asks for, so that a third run is rare.
MARGIN = 1.1


def integrate(
    log_likelihood: LogLikelihood,
    n_processes: int,
    prior: Prior,
    rng: np.random.Generator,
    tolerance: float = 0.1,
    checkpoint: Path | None = None,
) -> Evidence:
    """ln Z with a standard error of at most `tolerance`.

    With `checkpoint`, the same call resumes an interrupted run and ends on the same result, or returns a
    finished run's. Either way it spends one likelihood value, outside `calls`, to recognise the problem.
    """
    if not tolerance > 0:
        raise InputError(f"the tolerance of ln Z is {tolerance}; give a positive number, such as 0.1")
    seed = int(rng.integers(2**53))
    if checkpoint is None:
        return _sample(log_likelihood, n_processes, prior, seed, tolerance)

    probe = prior.from_unit(np.full((1, n_processes, 2), 0.6))
    settings = np.array([seed, n_processes, tolerance, *prior.bounds.ravel()])
    recorded = RecordedLikelihood(log_likelihood, checkpoint, settings, probe)
    if recorded.evidence is not None:
        return recorded.evidence
    evidence = _sample(recorded, n_processes, prior, seed, tolerance)
    recorded.finish(evidence)
    return evidence


def _sample(
    log_likelihood: LogLikelihood, n_processes: int, prior: Prior, seed: int, tolerance: float
) -> Evidence:
    """Merge runs until the error, which is √(information / live points), is small enough.

    The first run measures the information and sizes the second. Both count, so no call is wasted.
    """
    rng = np.random.default_rng(seed)
    low, width = prior.bounds[:, 0], np.ptp(prior.bounds, axis=1)
    calls = 0

    def at_unit(unit: Floats) -> float:
        nonlocal calls
        calls += 1
        return float(log_likelihood(low + width * unit.reshape(1, n_processes, 2))[0])

    fewest = LIVE_POINTS_PER_PARAMETER * 2 * n_processes
    runs, live, more = [], 0, fewest
    while True:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*plateau")  # dynesty accounts for its volume
            sampler = NestedSampler(at_unit, np.copy, 2 * n_processes, nlive=more, rstate=rng, **BOUNDS)
            sampler.run_nested(dlogz=REMAINING_LOG_Z, print_progress=False, save_bounds=False)
        runs.append(sampler.results)
        live += more
        merged = merge_runs(runs, print_progress=False)
        error = float(merged.logzerr[-1])
        if error <= tolerance:
            return Evidence(float(merged.logz[-1]), error, calls)
        more = max(math.ceil(live * (MARGIN * (error / tolerance) ** 2 - 1)), fewest)
