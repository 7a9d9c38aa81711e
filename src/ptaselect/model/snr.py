"""The background's signal-to-noise ratio, pair by pair (section 2.3.1)."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ptaselect.cores import all_cores
from ptaselect.model.memory import Memory
from ptaselect.model.noise import noise_density
from ptaselect.model.pulsar import Pulsar, array_span, positions_of
from ptaselect.model.sky import hellings_downs
from ptaselect.model.spectra import PowerLaw, harmonics
from ptaselect.model.units import Floats, Ints

#: Eqs. (9) and (10) run up to Nyquist from 1/T_ab ("overlap"), from 1/T of the array ("continuous"), or as a
#: sum over k/T ("discrete"). The last two credit a short pulsar with frequencies that it cannot see.
DEFAULT_INTEGRAL = "overlap"
QUADRATURE_NODES = 96


class PairTerms:
    """Each pair's term of an SNR². A subset's SNR² is the sum over its pairs.

    Choosing a few of many pulsars takes only their rows, so rows are computed on first use.
    """

    def __init__(self, compute: Callable[[int, int], Floats], count: int) -> None:
        """`compute(a, n)` gives the terms of pulsar a with each of the first n."""
        self._compute, self._count = compute, count
        self._rows: dict[int, Floats] = {}

    def __len__(self) -> int:
        return self._count

    def row(self, index: int) -> Floats:
        """The terms of one pulsar with all, and zero with itself. Do not change them."""
        if index not in self._rows:
            self._rows[index] = self._compute(index, self._count) * (np.arange(self._count) != index)
        return self._rows[index]

    def among(self, members: Sequence[int] | Ints) -> Floats:
        """The members' terms, (k, k)."""
        return np.array([self.row(index)[members] for index in members])

    def prefix_snr(self, order: Sequence[int] | Ints) -> Floats:
        """The SNR of the first 1, 2, ... pulsars of `order`."""
        return np.sqrt(np.cumsum(np.tril(self.among(order)).sum(axis=1)))

    @cached_property
    def whole_snr(self) -> float:
        # The longest row comes first, so that the others fit in the memory that it leaves.
        return float(np.sqrt(sum(self._compute(a, a).sum() for a in range(self._count - 1, 0, -1))))


class PairSnr:
    """An array's noise spectra on one frequency grid, from which SNR² follows for any background."""

    def __init__(self, pulsars: Sequence[Pulsar], integral: str = DEFAULT_INTEGRAL) -> None:
        span = array_span(pulsars)
        self._first, self._last = np.array([(p.toas.min(), p.toas.max()) for p in pulsars]).T
        self._positions, self._from_overlap = positions_of(pulsars), integral == "overlap"
        nyquist = np.array([max(0.5 / p.cadence, 2 / span) for p in pulsars])
        self._frequencies, self._widths, self._edges = _grid(span, nyquist.max(), integral == "discrete")
        self._below_nyquist = 1 - _share_above(nyquist, self._edges)
        if not all(p.tabulated for p in pulsars):  # Eq. (11) has no timing fit, which would favour table rows
            pulsars = [replace(p, tabulated=False) if p.tabulated else p for p in pulsars]
        with all_cores() as mapper:
            self._noise = np.array(mapper(partial(noise_density, frequencies=self._frequencies), pulsars))
        self._memory = Memory()

    def squared(self, background: PowerLaw, statistic: str) -> PairTerms:
        """The terms of SNR_A² (Eq. 9) or SNR_B² (Eq. 10), for `statistic` "a" or "b"."""

        def terms() -> PairTerms:
            power = self._noise / background.density(self._frequencies) + (statistic == "b")
            return PairTerms(partial(self._row, power, statistic), len(power))

        return self._memory.recall(statistic, background, terms)

    def _row(self, power: Floats, statistic: str, a: int, count: int) -> Floats:
        """`power` is each pulsar's noise in units of the background, which SNR_B adds to it."""
        time = np.minimum(self._last[a], self._last[:count]) - np.maximum(self._first[a], self._first[:count])
        overlap = hellings_downs(np.minimum(self._positions[:count] @ self._positions[a], 1)) ** 2
        band = self._band(np.minimum(self._below_nyquist[a], self._below_nyquist[:count]), time)
        variance = power[a] * power[:count]
        if statistic == "b":
            variance += overlap[:, None]
        band /= variance
        return 2 * overlap * np.maximum(time, 0) * (band @ self._widths)

    def self_snr(self, background: PowerLaw) -> Floats:
        """SNR_A of the self-term a = b of Eq. (9), (n,). It scales as 1/σ² in white noise."""
        time = self._last - self._first
        ratio = background.density(self._frequencies) / self._noise
        return np.sqrt(2 * time * ((self._band(self._below_nyquist.copy(), time) * ratio**2) @ self._widths))

    def _band(self, band: Floats, time: Floats) -> Floats:
        """Cut the shares of frequency cells below Nyquist, in place, to what these overlap times cover."""
        if self._from_overlap:
            limits = 1 / np.where(time > 0, time, np.inf)
            cells = np.searchsorted(self._edges, limits.max()) + 1  # all higher ones are covered
            share = _share_above(limits, self._edges[: cells + 1])
            # The covered part of the lowest cell lies above its node, so it borrows from the next node.
            borrowed = share * (1 - share) / 2
            share -= borrowed
            share[:, 1:] += borrowed[:, :-1]
            band[:, :cells] *= share
        return band


def _share_above(limits: Floats, edges: Floats) -> Floats:
    return np.clip((edges[1:] - limits[:, None]) / np.diff(edges), 0, 1)


def _grid(span: float, highest: float, discrete: bool) -> tuple[Floats, Floats, Floats]:
    """Frequencies, integration weights and cell edges, all in Hz."""
    if discrete:
        count = int(highest * span)
        return harmonics(span, count), np.full(count, 1 / span), (np.arange(count + 1) + 0.5) / span
    nodes, weights = np.polynomial.legendre.leggauss(QUADRATURE_NODES)
    half = np.log(highest * span) / 2
    frequencies = np.exp(half * (nodes + 1)) / span
    edges = np.exp(half * np.concatenate([[0], np.cumsum(weights)])) / span
    return frequencies, half * weights * frequencies, edges
