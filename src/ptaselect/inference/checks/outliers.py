"""The search for outlying TOAs and epochs, under noise that they have not spoilt."""

from typing import NamedTuple

import numpy as np
import scipy

from ptaselect.inference.checks.deviations import Deviations, Shapes
from ptaselect.inference.checks.thresholds import FALSE_ALARM
from ptaselect.inference.fit.white import fit_white
from ptaselect.model.data_sets import without_toas
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import Floats, Ints

#: The first fit leaves out residuals that lie this many times their backend's scatter from its median.
GROSS = 10.0
#: Outliers spoil the fit that judged them if their χ² is this share of the number of TOAs.
SPOILING = 0.1
MOST_ROUNDS, MOST_OUTLIERS = 5, 500
#: The median of |z| for a unit normal, and its chance to exceed 1.
MEDIAN_Z, BEYOND_ONE = 0.6745, 0.3173


class Judged(NamedTuple):
    noise: Pulsar  #: with fitted white noise, if it has none of its own
    shapes: Shapes
    deviations: Deviations
    outliers: Ints  #: shapes
    z: Floats  #: of each of them
    offsets: Floats  #: in s

    @property
    def is_outlying(self) -> np.ndarray:
        """(n_toas,)."""
        return np.isin(np.arange(self.noise.n_toas), self.shapes.rows(self.outliers))

    def standardised(self) -> tuple[Floats, Floats]:
        """z and the share of each shape, without the outliers."""
        return self.deviations.standardised(self.shapes.rows(self.outliers))

    def each_z(self) -> Floats:
        """(n_toas,). The TOAs of an outlying epoch have the epoch's."""
        z = self.standardised()[0][: self.noise.n_toas]
        for shape, value in zip(self.outliers, self.z, strict=True):
            z[self.shapes.rows([shape])] = value
        return z


def judge(pulsar: Pulsar, shapes: Shapes, limit: float) -> Judged:
    """Fit the noise without the suspects and seek outliers under it, until that changes little."""
    noise, suspect, weights = pulsar, _gross(pulsar, shapes), np.zeros(pulsar.n_toas)
    weights[suspect] = np.inf
    for _ in range(MOST_ROUNDS):
        found = {p.name for p in noise.processes} - {p.name for p in pulsar.processes}
        deviations = Deviations(noise, shapes, suspect, found)
        limits = limit * _scales(shapes, *deviations.standardised(suspect))
        judged = Judged(noise, shapes, deviations, *deviations.outliers(limits, MOST_OUTLIERS))
        outlying = shapes.rows(judged.outliers)
        members = shapes.members[: pulsar.n_toas, judged.outliers]
        weights[outlying] = (members @ (judged.z**2 / members.sum(axis=0)))[outlying]
        is_settled = weights[np.setxor1d(suspect, outlying)].sum() < SPOILING * pulsar.n_toas
        if is_settled and noise.bare_backends is None:
            break
        suspect = outlying
        if pulsar.bare_backends is not None:
            noise = fit_white(without_toas(pulsar, judged.is_outlying)).applied(pulsar)
    return judged


def _gross(pulsar: Pulsar, shapes: Shapes) -> Ints:
    """Found without any fit, which many lost turns would drag along."""
    residuals, backend = np.asarray(pulsar.residuals), shapes.group[: pulsar.n_toas]
    is_far = np.zeros(pulsar.n_toas, bool)
    for rows in (backend == each for each in np.unique(backend)):
        apart = abs(residuals[rows] - np.quantile(residuals[rows], 0.5, method="lower"))
        scatter = np.quantile(apart, 0.5, method="lower") / MEDIAN_Z
        is_far[rows] = apart > GROSS * np.maximum(scatter, np.sqrt(pulsar.white_variance[rows]))
    return np.flatnonzero(is_far)[np.argsort(-abs(residuals[is_far]))][:MOST_OUTLIERS]


def _scales(shapes: Shapes, z: Floats, share: Floats) -> Floats:
    """The width of z in each shape's group: 1, or if the group is clearly wider, an upper limit on it.

    So a backend whose errors are too small keeps its TOAs.
    """
    scales = np.ones(len(z))
    for group in np.unique(shapes.group):
        sizes = np.sort(abs(z[(shapes.group == group) & (share > 0)]))
        if (count := len(sizes)) and scipy.special.bdtrc(
            np.sum(sizes > 1) - 1, count, BEYOND_ONE
        ) < FALSE_ALARM:
            scales[shapes.group == group] = sizes[min(int(count / 2 + np.sqrt(count)), count - 2)] / MEDIAN_Z
    return np.maximum(scales, 1)
