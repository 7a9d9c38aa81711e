"""One data set's faults, and the data set without them."""

from dataclasses import dataclass

import numpy as np

from ptaselect.inference.checks import backends, findings
from ptaselect.inference.checks.deviations import Shapes
from ptaselect.inference.checks.outliers import MOST_OUTLIERS, judge
from ptaselect.inference.checks.problems import Problem
from ptaselect.inference.checks.thresholds import Trials
from ptaselect.inference.checks.units import unit_fault
from ptaselect.inference.fit.joint import has_real_residuals
from ptaselect.model.data_sets import without_toas
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import Floats, Ints


@dataclass(frozen=True, eq=False)
class Review:
    read: Pulsar
    mended: Pulsar | None  #: None if it cannot be saved
    problems: list[Problem]  #: with what `mended` did
    faulty: np.ndarray  #: (n_toas,) whether `mended` lacks the TOA
    z: Floats | None = None  #: (n_toas,) each residual given the others that are sound


def review(pulsar: Pulsar, trials: Trials) -> Review:
    """`trials` are those of its release."""
    faulty = _repeated(pulsar)
    problems = [
        findings.of_toas(pulsar, rows, "duplicate", "repeated exactly")
        for rows in _by_backend(pulsar, faulty)
    ]
    rest = without_toas(pulsar, faulty)
    if fault := unit_fault(rest):
        return Review(pulsar, None, [findings.fatal(pulsar, "unit", fault)], faulty)
    if not has_real_residuals(rest):
        return Review(pulsar, rest, problems, faulty)
    result, z = _of_distinct(rest, trials), np.full(pulsar.n_toas, np.nan)
    z[~faulty] = result.z
    faulty[~faulty] = result.faulty
    return Review(pulsar, result.mended, problems + result.problems, faulty, z)


def _of_distinct(pulsar: Pulsar, trials: Trials) -> Review:
    """Backends come first, as one whose errors are far too small makes outliers of its neighbours."""
    shapes, names = Shapes.of(pulsar), pulsar.backend_of_each()
    judged = judge(pulsar, shapes, trials.limit)
    changes, refitted = backends.changes(pulsar, judged, trials)
    absurd = {
        n: each.largest for n, each in changes.items() if each.largest > backends.absurd_factor(pulsar, n)
    }
    lost = np.isin(names, list(absurd))
    if 2 * lost.sum() > pulsar.n_toas:
        return Review(
            pulsar, None, [findings.of_lost_phase(pulsar, max(absurd.values()))], lost, judged.each_z()
        )
    if refitted is not pulsar:
        judged = judge(refitted, shapes, trials.limit)
    faulty = lost | judged.is_outlying
    if 2 * faulty.sum() > pulsar.n_toas or len(judged.outliers) == MOST_OUTLIERS:
        reason = f"at least {faulty.sum():,} of its {pulsar.n_toas:,} TOAs are far from the model"
        return Review(pulsar, None, [findings.fatal(pulsar, "outlier", reason)], faulty, judged.each_z())
    problems = [each for each in findings.of_outliers(pulsar, judged) if (each.backend or "") not in absurd]
    problems += findings.of_spectrum(pulsar, judged.deviations, trials)
    for name, change in changes.items():
        if name in absurd:
            text = f"scattered {change.largest:,.0f} times as widely as the errors allow"
            problems.append(findings.of_toas(pulsar, np.flatnonzero(names == name), "white-noise", text))
        elif refitted is not pulsar:
            problems.append(findings.of_backend(pulsar, name, change))
    return Review(pulsar, without_toas(refitted, faulty), problems, faulty, judged.each_z())


def _repeated(pulsar: Pulsar) -> np.ndarray:
    """Whether an earlier TOA has the same time, radio frequency and residual; or else error and backend."""
    repeated = np.zeros(pulsar.n_toas, bool)
    if has_real_residuals(pulsar):
        values = [np.asarray(pulsar.residuals)]
    elif pulsar.backends is not None:
        values = [pulsar.white_variance, np.unique(pulsar.backend_of_each(), return_inverse=True)[1]]
    else:
        return repeated
    keys = np.array([*values, pulsar.radio_mhz, pulsar.toas])
    order = np.lexsort(keys)
    repeated[order[1:]] = ~np.diff(keys[:, order]).any(axis=0)
    return repeated


def _by_backend(pulsar: Pulsar, chosen: np.ndarray) -> list[Ints]:
    backends = pulsar.backend_of_each()
    return [np.flatnonzero(chosen & (backends == name)) for name in np.unique(backends[chosen])]
