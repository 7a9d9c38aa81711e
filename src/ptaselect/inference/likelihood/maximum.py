"""Maximum-likelihood estimates of one common process (section 2.2)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ptaselect.inference.likelihood.hypotheses import LogLikelihood, Prior
from ptaselect.inference.likelihood.native import log_likelihood
from ptaselect.inference.likelihood.slopes import CurnModes, SlopeTable
from ptaselect.model.compression import CompressedArray
from ptaselect.model.spectra import PowerLaw, variance_rates, variances
from ptaselect.model.units import Floats

SCAN_SLOPES = 15
SCAN_AMPLITUDES = 141
#: The ridge is followed for as long as CURN's ln L stays this close to its peak.
RIDGE_DEPTH = 5.0
#: Each local peak of the scan that is this close to the best gets its own climb.
RIVAL_DEPTH = 1.5
#: Slopes this close to that of the first peak belong to it.
SAME_PEAK = 0.75
#: A climb ends when its model foretells ln L this well, one standard deviation from where it was fitted.
PRECISION = 3e-3
MOST_ROUNDS = 30
#: Where a quadratic is fitted, and how far it is trusted at first, in standard deviations.
STENCIL = 0.05 * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1], [1, 1]])
REACH = 2.0
#: The most that a standard deviation counts for, in log10 A and γ. A longer step could leap a faint peak.
LONGEST_STEPS = np.array([0.3, 2.0])

#: Maps points (n, 2) to values (n,).
Surface = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Maximum:
    spectrum: PowerLaw
    log_likelihood: float


class Maximiser:
    """What the searches in all subsets and realizations of an array share."""

    def __init__(self, array: CompressedArray, prior: Prior) -> None:
        self.prior = prior
        self.table = SlopeTable.of(array, np.linspace(*prior.gamma, SCAN_SLOPES))
        self.amplitudes = np.linspace(*prior.log10_A, SCAN_AMPLITUDES)

    def guide(self, subset: CompressedArray, coefficients: Floats) -> "Guide":
        return Guide(self, subset, coefficients)


class Guide:
    """Finds the peak of a costly likelihood in few calls, from the cheap CURN likelihood of the same data."""

    def __init__(self, shared: Maximiser, subset: CompressedArray, coefficients: Floats) -> None:
        self._bounds, self._curn = shared.prior.bounds, log_likelihood(subset, coefficients, "curn")
        self._modes = CurnModes(shared.table, subset, coefficients)
        grid = np.array([self._modes.scan(node)(shared.amplitudes) for node in range(SCAN_SLOPES)])
        self._ridge = grid.max(axis=1)
        # The loudest amplitude near each slope's peak: on the quiet plateau no likelihood has a gradient.
        loudest = np.where(grid > self._ridge[:, None] - 0.3, shared.amplitudes, -np.inf).max(axis=1)
        self._starts = np.column_stack([loudest, shared.table.slopes])
        start = self._starts[self._ridge.argmax()]
        self._peak = self._summit(lambda offsets: 0 * offsets[:, 0], start, self._step(start), np.inf)[0]

    def maximise(self, likelihood: LogLikelihood) -> Maximum:
        """The maximum within the prior."""
        climbs = [self._climb(likelihood, self._peak)]
        is_near = np.abs(self._starts[:, 1] - climbs[0].spectrum.gamma) < SAME_PEAK
        is_near &= self._ridge > RIDGE_DEPTH  # a faint peak may be lost on the plateau
        scanned = (self._ridge > self._ridge.max() - RIDGE_DEPTH) & ~is_near
        if scanned.any():
            values = np.full(SCAN_SLOPES + 2, -np.inf)
            values[1:-1][is_near] = climbs[0].log_likelihood - 0.3  # as if scanned
            values[1:-1][scanned] = likelihood(self._starts[scanned, None])
            peaks = values[1:-1] >= np.maximum(
                np.maximum(values[:-2], values[2:]), values.max() - RIVAL_DEPTH
            )
            climbs += [self._climb(likelihood, start) for start in self._starts[peaks & scanned]]
        if all(climb.log_likelihood < 0 for climb in climbs):  # no signal: a climb only nears the plateau
            quietest = self._bounds[:, 0]
            climbs.append(Maximum(PowerLaw(*quietest.tolist()), float(likelihood(quietest[None, None])[0])))
        return max(climbs, key=lambda maximum: maximum.log_likelihood)

    def _climb(self, likelihood: LogLikelihood, centre: Floats) -> Maximum:
        """A trust-region search, whose model is CURN's ln L plus a quadratic."""
        reach, value, excess = REACH, likelihood(centre[None, None])[0], None
        for _ in range(MOST_ROUNDS):
            if excess is None:
                step = self._step(centre)
                points = (centre + STENCIL @ step.T)[:, None]
                excess = _quadratic(np.append(value, likelihood(points[1:])) - self._curn(points))
            point, foretold = self._summit(excess, centre, step, reach)
            found, distance = (
                likelihood(point[None, None])[0],
                np.abs(np.linalg.solve(step, point - centre)).max(),
            )
            is_done = abs(found - foretold) < PRECISION * max(distance, 0.1) and distance < 0.99 * reach
            if found > value:
                centre, value, excess = point, found, None
            else:
                reach = distance / 2
            if is_done or reach < 1e-3:
                break
        return Maximum(PowerLaw(*centre.tolist()), float(value))

    def _summit(self, excess: Surface, centre: Floats, step: Floats, reach: float) -> tuple[Floats, float]:
        """The peak and height of CURN's ln L plus `excess` of the offset, within the prior and the reach."""
        low, high = self._bounds.T
        nudges, sides = np.array([[0, 0], [1e-5, 0], [0, 1e-5]]), np.vstack([step, -step])

        def loss(offset: Floats) -> tuple[float, Floats]:
            points = np.clip(centre + (offset + nudges) @ step.T, low - 0.1, high + 0.1)
            values = -self._curn(points[:, None]) - excess(offset + nudges)
            return values[0], (values[1:] - values[0]) / 1e-5

        room = np.concatenate([centre - low, high - centre])
        inside = {"type": "ineq", "fun": lambda offset: room + sides @ offset, "jac": lambda _: sides}
        limits = [(-reach, reach)] * 2
        result = minimize(
            loss, np.zeros(2), method="SLSQP", jac=True, bounds=limits, constraints=inside, tol=1e-6
        )
        return np.clip(centre + step @ result.x, low, high), -result.fun

    def _step(self, point: Floats) -> Floats:
        """Columns of one standard deviation, by CURN's Fisher matrix from the change of each mode's power."""
        array, table = self._modes.array, self._modes.table
        node, columns = np.abs(table.slopes - point[1]).argmin(), table.columns[:, None]
        spectrum = variances(array.frequencies, point)[columns]
        vectors = table.vectors[:, node, :, :, : columns.shape[-1]].take(array.shape_of, axis=1)
        by_column = (array.scale[:, None, None] * vectors) ** 2 * spectrum[:, :, None]
        change = by_column @ np.repeat(variance_rates(array.frequencies), 2, axis=0)[columns]
        relative = (change / (1 + by_column.sum(axis=-1, keepdims=True))).reshape(-1, 2)
        return np.linalg.cholesky(np.linalg.inv(relative.T @ relative / 2 + np.diag(LONGEST_STEPS**-2)))


def _quadratic(values: Floats) -> Surface:
    """The quadratic through values at the `STENCIL`."""

    def monomials(offsets: Floats) -> Floats:
        x, y = offsets.T
        return np.array([np.ones_like(x), x, y, x * x, x * y, y * y]).T

    coefficients = np.linalg.solve(monomials(STENCIL), values)
    return lambda offsets: monomials(offsets) @ coefficients
