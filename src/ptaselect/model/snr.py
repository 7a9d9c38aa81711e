"""The background's signal-to-noise ratio, pair by pair (section 2.3.1)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ptaselect.model.noise import noise_density
from ptaselect.model.pulsar import Pulsar, array_span, positions_of
from ptaselect.model.sky import overlap_reduction
from ptaselect.model.spectra import PowerLaw, harmonics
from ptaselect.model.units import Floats

#: Eqs. (9) and (10) run up to Nyquist from 1/T_ab ("overlap"), from 1/T of the array ("continuous"), or as a
#: sum over k/T ("discrete"). The last two credit a short pulsar with frequencies that it cannot see.
DEFAULT_INTEGRAL = "overlap"
QUADRATURE_NODES = 96


class PairSnr:
    """An array's noise spectra on one frequency grid, from which SNR² follows for any background."""

    def __init__(self, pulsars: Sequence[Pulsar], integral: str = DEFAULT_INTEGRAL) -> None:
        span = array_span(pulsars)
        first, last = np.array([(p.toas.min(), p.toas.max()) for p in pulsars]).T
        self._overlap_time = np.maximum(np.minimum.outer(last, last) - np.maximum.outer(first, first), 0)
        self._overlap_squared = overlap_reduction(positions_of(pulsars)) ** 2
        self._from_overlap = integral == "overlap"
        nyquist = np.array([max(0.5 / p.cadence, 2 / span) for p in pulsars])
        self._frequencies, self._widths, self._edges = _grid(span, nyquist.max(), integral == "discrete")
        self._below_nyquist = 1 - self._share_above(nyquist)
        if not all(p.tabulated for p in pulsars):  # Eq. (11) has no timing fit, which would favour table rows
            pulsars = [replace(p, tabulated=False) if p.tabulated else p for p in pulsars]
        self._noise = np.array([noise_density(p, self._frequencies) for p in pulsars])

    def squared(self, background: PowerLaw, statistic: str) -> Floats:
        """Each pair's term of SNR_A² (Eq. 9) or SNR_B² (Eq. 10), for `statistic` "a" or "b".

        The result is (n, n), symmetric, with a zero diagonal. A subset's SNR² is the sum over a > b.
        """
        noise = self._noise / background.density(self._frequencies)
        terms = np.zeros_like(self._overlap_time)
        for a in range(1, len(noise)):
            time, overlap = self._overlap_time[a, :a], self._overlap_squared[a, :a]
            if statistic == "a":
                variance = noise[a] * noise[:a]
            else:
                variance = (noise[a] + 1) * (noise[:a] + 1) + overlap[:, None]
            band = self._band(np.minimum(self._below_nyquist[a], self._below_nyquist[:a]), time)
            terms[a, :a] = 2 * overlap * time * ((band / variance) @ self._widths)
        return terms + terms.T

    def self_snr(self, background: PowerLaw) -> Floats:
        """SNR_A of the self-term a = b of Eq. (9), (n,). It scales as 1/σ² in white noise."""
        time = np.diag(self._overlap_time)
        ratio = background.density(self._frequencies) / self._noise
        return np.sqrt(2 * time * ((self._band(self._below_nyquist, time) * ratio**2) @ self._widths))

    def _band(self, below_nyquist: Floats, time: Floats) -> Floats:
        """The share of each frequency cell that pairs with these overlap times cover."""
        if not self._from_overlap:
            return below_nyquist
        share = self._share_above(1 / np.maximum(time, 1.0))
        # The covered part of the lowest cell lies above its node, so it borrows from the next node.
        borrowed = share * (1 - share) / 2
        share -= borrowed
        share[:, 1:] += borrowed[:, :-1]
        return share * below_nyquist

    def _share_above(self, limits: Floats) -> Floats:
        return np.clip((self._edges[1:] - limits[:, None]) / np.diff(self._edges), 0, 1)


def subset_snr(terms: Floats) -> Floats:
    """SNR of the first 1, 2, ... pulsars, from pair terms (n, n) in that order."""
    return np.sqrt(np.cumsum(np.tril(terms).sum(axis=1)))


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
