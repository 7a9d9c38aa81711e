"""The baselines: lowest RMS and longest timespan (Appendix B), and random order."""

import numpy as np

from ptaselect.model.units import MICROSECOND, YEAR, Floats
from ptaselect.ranking.greedy import fill
from ptaselect.ranking.problem import Candidates, Ranking, Request
from ptaselect.ranking.snr import with_snr_b_share


def rank_rms(candidates: Candidates, request: Request) -> Ranking:
    """Lowest white-noise level first."""
    rms_us = np.array([pulsar.rms for pulsar in candidates.pulsars]) / MICROSECOND
    return _rank_sorted(candidates, request, rms_us, "RMS (µs)", sign=-1)


def rank_timespan(candidates: Candidates, request: Request) -> Ranking:
    """Longest timespan first."""
    span_yr = np.array([pulsar.span for pulsar in candidates.pulsars]) / YEAR
    return _rank_sorted(candidates, request, span_yr, "timespan (yr)")


def rank_random(candidates: Candidates, request: Request) -> Ranking:
    """An order that depends on the seed and the names alone."""
    return _rank_sorted(candidates, request, candidates.lots(request.seed), "random lot")


def _rank_sorted(
    candidates: Candidates, request: Request, values: Floats, name: str, sign: int = 1
) -> Ranking:
    size = request.size or len(candidates)
    order = np.array(fill(request.start, size, sign * values, candidates.lots(request.seed))[:size])
    return with_snr_b_share(candidates, request, order, values[order], name)
