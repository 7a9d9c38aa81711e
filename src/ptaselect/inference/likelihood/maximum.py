"""Maximum-likelihood estimates of one common process (section 2.2)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import LinearConstraint, minimize

from ptaselect.inference.likelihood.hypotheses import LogLikelihood, Prior
from ptaselect.inference.likelihood.kernels import amplitude_scan
from ptaselect.inference.likelihood.slopes import CurnModes, SlopeTable, variances
from ptaselect.model.compression import CompressedArray
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import YEAR, Floats

SCAN_SLOPES = 15
SCAN_AMPLITUDES = 141
#: The ridge is followed for as long as CURN's ln L stays this close to its peak.
RIDGE_DEPTH = 5.0
#: Each local peak of the scan that is this close to the best gets its own climb.
RIVAL_DEPTH = 1.5
#: A climb ends when it expects to gain less than this in ln L.
PRECISION = 1e-3


@dataclass(frozen=True)
class Maximum:
    spectrum: PowerLaw
    log_likelihood: float


class Maximiser:
    """Finds the peak of a costly likelihood in few calls, guided by the cheap CURN likelihood of its data."""

    def __init__(self, array: CompressedArray, prior: Prior) -> None:
        self._prior = prior
        self._table = SlopeTable.of(array, np.linspace(*prior.gamma, SCAN_SLOPES))
        self._amplitudes = np.linspace(*prior.log10_A, SCAN_AMPLITUDES)

    def maximise(
        self, log_likelihood: LogLikelihood, subset: CompressedArray, coefficients: Floats
    ) -> Maximum:
        """The maximum within the prior, for a likelihood of this subset's `coefficients`."""
        guide = CurnModes(self._table, subset, coefficients)
        grid = np.array([amplitude_scan(*guide.at(node), self._amplitudes) for node in range(SCAN_SLOPES)])
        ridge = grid.max(axis=1)
        # The loudest amplitude near each slope's peak: on the quiet plateau no likelihood has a gradient.
        loudest = np.where(grid > ridge[:, None] - 0.3, self._amplitudes, -np.inf).max(axis=1)
        starts = np.column_stack([loudest, self._table.slopes])
        scanned = ridge > ridge.max() - RIDGE_DEPTH
        values = np.full(SCAN_SLOPES + 2, -np.inf)
        values[1:-1][scanned] = log_likelihood(starts[scanned, None])
        peaks = values[1:-1] >= np.maximum(np.maximum(values[:-2], values[2:]), values.max() - RIVAL_DEPTH)
        climbs = [
            self._climb(
                log_likelihood, starts[node], values[node + 1], self._fisher(guide, node, loudest[node])
            )
            for node in np.flatnonzero(peaks).tolist()
        ]
        if all(climb.log_likelihood < 0 for climb in climbs):  # no signal: a climb only nears the plateau
            quietest = self._prior.bounds[:, 0]
            climbs.append(
                Maximum(PowerLaw(*quietest.tolist()), float(log_likelihood(quietest[None, None])[0]))
            )
        return max(climbs, key=lambda maximum: maximum.log_likelihood)

    def _fisher(self, guide: CurnModes, node: int, log10_A: float) -> Floats:
        """CURN's Fisher matrix in log10 A and γ, from the change of each mode's power alone."""
        array, table = guide.array, self._table
        columns = table.columns[:, None]
        spectrum = variances(array.frequencies, np.array([log10_A, table.slopes[node]]))[columns]
        vectors = table.vectors[:, node].take(array.shape_of, axis=1)
        by_column = (array.scale[:, None, None] * vectors) ** 2 * spectrum[:, :, None]
        log_frequency = np.repeat(np.log(array.frequencies * YEAR), 2)[columns]
        change = by_column @ np.stack([np.full_like(log_frequency, 2 * np.log(10)), -log_frequency], axis=-1)
        relative = (change / (1 + by_column.sum(axis=-1, keepdims=True))).reshape(-1, 2)
        return relative.T @ relative / 2

    def _climb(self, log_likelihood: LogLikelihood, start: Floats, value: float, fisher: Floats) -> Maximum:
        """A bounded quasi-Newton search, in steps that the Fisher matrix scales to one standard deviation."""
        step = np.linalg.cholesky(np.linalg.inv(fisher + 0.1 * np.eye(2)))
        low, high = self._prior.bounds.T

        def loss(offset: Floats) -> float:
            if not offset.any():
                return 0.0
            return (
                value - log_likelihood(np.clip(start + step @ offset, low - 0.1, high + 0.1)[None, None])[0]
            )

        result = minimize(
            loss,
            np.zeros(2),
            method="SLSQP",
            constraints=LinearConstraint(step, low - start, high - start),
            options={"ftol": PRECISION, "eps": 1e-4},
        )
        log10_A, gamma = np.clip(start + step @ result.x, low, high)
        return Maximum(PowerLaw(float(log10_A), float(gamma)), float(value - result.fun))
