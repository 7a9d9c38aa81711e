"""Each fault of a data set as a `Problem`, in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ptaselect.errors import listing
from ptaselect.inference.checks.backends import Change
from ptaselect.inference.checks.deviations import Deviations
from ptaselect.inference.checks.outliers import Judged
from ptaselect.inference.checks.problems import KEPT, PULSAR_LEFT_OUT, REFITTED, TOAS_LEFT_OUT, Problem
from ptaselect.inference.checks.thresholds import FALSE_ALARM, Trials
from ptaselect.inference.checks.units import unit_fault
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import DAY, MICROSECOND, Ints


def of_outliers(pulsar: Pulsar, judged: Judged) -> Iterator[Problem]:
    """One problem for each kind and backend."""
    shapes, period = judged.shapes, pulsar.period or np.inf
    halves = np.round(2 * judged.offsets / period)
    is_turn = (halves != 0) & (abs(2 * judged.offsets / period - halves) < 0.1)
    kinds = np.where(is_turn, "turn", np.where(judged.outliers < pulsar.n_toas, "outlier", "epoch"))
    backends = shapes.group[judged.outliers] // 2
    for kind, backend in sorted(set(zip(kinds.tolist(), backends.tolist(), strict=True))):
        (own,) = np.nonzero((kinds == kind) & (backends == backend))
        worst = own[np.argmax(abs(judged.z[own]))]
        sigma, offset = float(abs(judged.z[worst])), abs(judged.offsets[worst]) / MICROSECOND
        sizes = f"{sigma:,.{int(sigma < 10)}f}σ ({offset:,.{2 * int(offset < 100)}f} µs)"
        text = f"{'up to ' * (len(own) > 1)}{sizes} from the model"
        if kind == "turn":
            turns = abs(halves[worst]) / 2
            text = "off by " + {0.5: "half a turn", 1: "a whole turn"}.get(turns, f"{turns:g} turns")
        yield of_toas(pulsar, shapes.rows(judged.outliers[own]), kind, text, sigma=sigma)


def of_spectrum(pulsar: Pulsar, deviations: Deviations, trials: Trials) -> Iterator[Problem]:
    peak = int(np.argmax(deviations.power))
    if np.exp(-deviations.power[peak] / 2) < FALSE_ALARM / trials.pulsars / len(deviations.power):
        frequency = deviations.frequencies[peak]
        yield _about(
            pulsar,
            kind="spectrum",
            message=f"no power law describes its noise near {frequency * 1e9:.1f} nHz, a period of "
            f"{1 / frequency / DAY:,.0f} days; look for a term that the timing model lacks",
            action=KEPT,
            sigma=float(np.sqrt(deviations.power[peak])),
        )


def _about(pulsar: Pulsar, **fields: Any) -> Problem:
    return Problem(pulsar=pulsar.name, release=pulsar.release or None, **fields)


def fatal(pulsar: Pulsar, kind: str, message: str) -> Problem:
    return _about(pulsar, kind=kind, message=message, action=PULSAR_LEFT_OUT)


def of_toas(pulsar: Pulsar, rows: Ints, kind: str, text: str, sigma: float | None = None) -> Problem:
    backend, mjd = str(pulsar.backend_of_each()[rows[0]]), np.sort(pulsar.toas[rows]) / DAY
    subject, verb = ("the TOA", "is") if len(rows) == 1 else (f"{len(rows):,} TOAs", "are")
    dates = listing((f"{each:.1f}" for each in mjd), 2)
    return _about(
        pulsar,
        kind=kind,
        message=f"{subject}{backend and f' of {backend}'} at MJD {dates} {verb} {text}",
        action=TOAS_LEFT_OUT,
        backend=backend or None,
        mjd=tuple(mjd.round(6).tolist()),
        sigma=sigma,
    )


def of_backend(pulsar: Pulsar, backend: str, change: Change) -> Problem:
    mjd = pulsar.toas[pulsar.backend_of_each() == backend] / DAY
    is_shared = change.epoch > 1.2 * max(change.toa, 1)
    return _about(
        pulsar,
        kind="backend",
        message=f"the {'epochs' if is_shared else 'TOAs'}{backend and f' of {backend}'}, from MJD "
        f"{mjd.min():.0f} to {mjd.max():.0f}, scatter {change.largest:.2g} times as much as the white-noise "
        f"values say{', as if an ECORR were missing' * is_shared}",
        action=REFITTED,
        backend=backend or None,
    )


def of_lost_phase(pulsar: Pulsar, excess: float) -> Problem:
    """`excess` is by how much the residuals outscatter their errors."""
    if fault := unit_fault(pulsar, excess):
        return fatal(pulsar, "unit", fault)
    message = f"its residuals scatter {excess:,.0f} times as much as their errors, as if it had lost phase"
    return fatal(pulsar, "white-noise", message)
