"""Densities over a process's log10 A and γ that can be drawn from: its prior, and smoothed histograms."""

import numpy as np

from ptaselect.inference.fit.packed import Grid
from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.model.units import Floats

#: The most that a cell measures in log10 A and in γ.
CELL = np.array([0.05, 0.125])
#: Cells follow lines of equal power near one cycle in four years, as the ridges of most posteriors do.
SHEAR = 0.3
#: The share of draws from the prior, which reach a flat tail, and of those from a broader smoothing.
FROM_PRIOR, FROM_BROAD = 0.06, 0.14


class Proposals:
    """One density for each of several processes with the same prior, whose equal limits fix a parameter."""

    def __init__(self, prior: Prior, samples: Floats, weights: Floats | None = None, blur: float = 1) -> None:
        """Fit to `samples` (n_processes, n, 2), smoothed over `blur` cells. With none, it is the prior."""
        self._low, self._width = prior.bounds[:, 0], np.ptp(prior.bounds, axis=1)
        self._shape = np.maximum(np.ceil(self._width / CELL - 1e-9), 1).astype(int)
        # Amplitudes wrap round the prior's limits, so that every sheared cell lies within it.
        self._shear = SHEAR * self._width[1] / self._width[0] if self._width[0] else 0.0
        count, cells = len(samples), self._shape.prod()
        self.grid = Grid(self._low.copy(), self._width, self._shape, float(self._shear), np.empty((0, 0)))
        flat = (self._cells(samples) + cells * np.arange(count)[:, None]).ravel()
        counts = np.bincount(flat, None if weights is None else weights.ravel(), count * cells) + 1e-30
        narrow, broad = (self._smoothed(counts, blur * np.array(width)) for width in ((1, 2), (6, 6)))
        self._mass = (1 - FROM_PRIOR - FROM_BROAD) * narrow + FROM_BROAD * broad + FROM_PRIOR / cells
        self._cumulative, self.grid = np.cumsum(self._mass), self.grid._replace(mass=self._mass)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Points (n_processes, count, 2)."""
        from ptaselect.inference.fit.sweeps import placed  # only a fit pays for importing numba

        shape = len(self._mass), count
        return placed(self.grid, self._cumulative, rng.random(shape), rng.random((*shape, 2)))

    def log_over_prior(self, points: Floats) -> Floats:
        """ln of the density over the prior's, at points (n_processes, n, 2)."""
        return np.log(np.take_along_axis(self._mass, self._cells(points), axis=1) * self._mass.shape[1])

    def _cells(self, points: Floats) -> np.ndarray:
        from ptaselect.inference.fit.sweeps import cells  # only a fit pays for importing numba

        return cells(self.grid, np.array(points, order="C").reshape(-1, 2)).reshape(points.shape[:-1])

    def _smoothed(self, counts: np.ndarray, widths: Floats) -> Floats:
        left, right = (
            np.exp(-np.minimum(np.subtract.outer(np.arange(size), np.arange(size)) ** 2 / (2 * width**2), 50))
            for size, width in zip(self._shape, widths, strict=True)
        )
        smooth = left / left.sum(0) @ counts.reshape(-1, *self._shape) @ (right / right.sum(0)).T
        smooth = smooth.reshape(len(smooth), -1)
        return smooth / smooth.sum(axis=1, keepdims=True)
