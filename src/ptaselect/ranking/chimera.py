"""The Chimera method (section 2.3.3)."""

from ptaselect.ranking.coupling import rank_after_three, weighted_ratio
from ptaselect.ranking.problem import Candidates, Ranking, Request
from ptaselect.ranking.snr import SnrSquared


def rank_chimera(candidates: Candidates, request: Request) -> Ranking:
    """Maximise SNR_B² δ_λ, Eq. (15)."""
    snr_squared = SnrSquared(candidates.snr.squared(request.background, "b"))
    ratio = weighted_ratio(candidates, request, request.weight_power)
    return rank_after_three(candidates, request, [snr_squared, ratio], "SNR_B² × eigenvalue ratio")
