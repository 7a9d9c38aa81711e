"""Backends whose scatter disagrees with their white-noise values."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from ptaselect.inference.checks.deviations import Shapes
from ptaselect.inference.checks.outliers import Judged
from ptaselect.inference.checks.thresholds import FALSE_ALARM, Trials
from ptaselect.inference.fit.white import fit_white
from ptaselect.model.data_sets import without_toas
from ptaselect.model.epochs import epochs_of
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import Floats

#: A backend's scatter must be off by this factor too, as published values are only a posterior's middle.
TOLERATED = 1.25
#: No instrument understates its errors by this factor.
ABSURD = 100.0


class Change(NamedTuple):
    """The factors by which a backend's white level differs from the stated one."""

    toa: float
    epoch: float  #: for the mean of one observation's TOAs

    @property
    def largest(self) -> float:
        return max(self, key=lambda factor: abs(np.log(factor)))

    @property
    def matters(self) -> bool:
        return not 1 / TOLERATED < self.largest < TOLERATED


def changes(pulsar: Pulsar, judged: Judged, trials: Trials) -> tuple[dict[str, Change], Pulsar]:
    """Those that matter, and the pulsar with the likeliest EFAC, EQUAD and ECORR for these backends.

    A pulsar without white-noise values stays as it is, as the joint fit finds them all.
    """
    is_bare, fitted = pulsar.bare_backends is not None, judged.noise
    names = judged.shapes.backends if is_bare else _misstated(judged.shapes, *judged.standardised(), trials)
    if names and not is_bare:
        bare = replace(pulsar, bare_backends=pulsar.backend_of_each())
        white = fit_white(without_toas(bare, judged.is_outlying))
        fitted = white.applied(bare)
    found = {name: each for name in names if (each := _change(pulsar, fitted, name)).matters}
    if is_bare or not found:
        return found, pulsar
    return found, replace(white.applied(bare, found), processes=pulsar.processes)


def _change(stated: Pulsar, fitted: Pulsar, backend: str) -> Change:
    rows = stated.backend_of_each() == backend
    epoch = epochs_of(stated.toas[rows])

    def weights(pulsar: Pulsar) -> Floats:
        own = pulsar.white_variance[rows]
        shared = pulsar.ecorr.delays(pulsar.ecorr.variance)[rows] if pulsar.ecorr else 0
        together = own * (1 + shared * np.bincount(epoch, 1 / own)[epoch])
        return np.sum(1 / np.array([own, together]), axis=1)

    return Change(*np.sqrt(weights(stated) / weights(fitted)).tolist())


def _misstated(shapes: Shapes, z: Floats, share: Floats, trials: Trials) -> list[str]:
    """The backends whose TOAs or epochs scatter otherwise than stated.

    Σ share z² has the mean of a χ² with Σ share degrees of freedom, and at most its variance.
    """
    observed, freedom = (np.bincount(shapes.group, weights) + 1e-9 for weights in (share * z**2, share))
    tail = np.minimum(scipy.special.chdtr(freedom, observed), scipy.special.chdtrc(freedom, observed))
    is_off = (tail < FALSE_ALARM / trials.backends / 2) & (
        abs(np.log(observed / freedom)) > 2 * np.log(TOLERATED)
    )
    return [shapes.backends[index] for index in np.unique(np.flatnonzero(is_off & (freedom > 1)) // 2)]


def absurd_factor(pulsar: Pulsar, backend: str) -> float:
    """Less than `ABSURD` will do, where that spreads the residuals over a whole turn."""
    error = np.sqrt(np.median(pulsar.white_variance[pulsar.backend_of_each() == backend]))
    return float(np.clip(0.2 * (pulsar.period or np.inf) / error, 5, ABSURD))
