"""Evidences of subsets, by the fastest route that each hypothesis and array allows."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from ptaselect.inference.evidence import quadrature
from ptaselect.inference.evidence.importance import ImportanceSampler
from ptaselect.inference.likelihood.hypotheses import Evidence, Prior
from ptaselect.inference.likelihood.kernels import Scan
from ptaselect.inference.likelihood.slopes import CurnModes, SlopeTable, decorrelate
from ptaselect.inference.likelihood.tridiagonal import amplitude_scans, correlated_power
from ptaselect.model.compression import CompressedArray
from ptaselect.model.units import Floats, Ints

#: Fourier columns of monopole and dipole that change 2 ln L by less than this are dropped.
NEGLIGIBLE = 1e-3
#: The shares of the tolerance that each integrator aims at. Their ratio's error stays within it.
QUADRATURE_SHARE = 0.2
SAMPLING_SHARE = 0.8


def slope_lattice(array: CompressedArray, prior: Prior) -> Floats:
    """2**k + 1 even slopes, close enough for the narrowest posterior in γ that the array could give."""
    n_modes = 2 * len(array.scale) * len(array.frequencies)
    narrowest = np.sqrt(2 / n_modes) / max(np.std(np.log(array.frequencies)), 0.1)
    intervals = max(np.ptp(prior.gamma) / (1.3 * narrowest), 256)
    return np.linspace(*prior.gamma, 2 ** int(np.ceil(np.log2(intervals))) + 1)


class NativeEvidence:
    """Integrates subsets of one array. `coefficients` are always the whole array's, (n_pulsars, n_modes)."""

    def __init__(self, array: CompressedArray, prior: Prior, tolerance: float = 0.1) -> None:
        self._array, self._prior, self._tolerance = array, prior, tolerance
        self._table = SlopeTable.of(array, slope_lattice(array, prior))
        self._quadrature = partial(
            quadrature.integrate,
            n_slopes=len(self._table.slopes),
            log10_A=prior.log10_A,
            tolerance=QUADRATURE_SHARE * tolerance,
        )

    def curn(self, members: Ints, coefficients: Floats) -> Evidence:
        """The evidence for a common uncorrelated process."""
        return self._quadrature(self._modes(members, coefficients).scan)

    def hd(self, members: Ints, realizations: Sequence[Floats]) -> list[Evidence]:
        """The evidence for HD in each realization's coefficients. They share the decompositions."""
        subset = self._array.subset(members)
        if subset.shares_shape:
            combined = (decorrelate(subset, coefficients[members]) for coefficients in realizations)
            return [self._quadrature(CurnModes(self._table, *independent).scan) for independent in combined]

        data = np.array([coefficients[members].ravel() for coefficients in realizations])

        @cache
        def scans(node: int) -> list[Scan]:
            return amplitude_scans(correlated_power(subset, self._table.slopes[node]), data)

        def scan_at(row: int, node: int) -> Scan:
            return scans(node)[row]

        return [self._quadrature(partial(scan_at, row)) for row in range(len(data))]

    def systematics(
        self, subsets: Sequence[Ints], coefficients: Floats, rng: np.random.Generator
    ) -> list[Evidence]:
        """The evidence for CURN + monopole + dipole in each subset. Each starts from the one before."""
        sampler = ImportanceSampler(3, self._prior, rng, SAMPLING_SHARE * self._tolerance)
        return [sampler.integrate(partial(self._on_lattice, self._modes(s, coefficients))) for s in subsets]

    def _modes(self, members: Ints, coefficients: Floats) -> CurnModes:
        return CurnModes(self._table, self._array.subset(members), coefficients[members])

    def _on_lattice(self, modes: CurnModes, points: Floats) -> Floats:
        """ln L with CURN's slope at its nearest node, which makes the integral over it a trapezoid rule."""
        slopes = self._table.slopes
        nodes = np.rint((points[:, 0, 1] - slopes[0]) / (slopes[1] - slopes[0])).astype(np.int64)
        return modes.with_systematics(nodes, points, NEGLIGIBLE)
