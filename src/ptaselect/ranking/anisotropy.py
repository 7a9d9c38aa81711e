"""Ranking by what a subset can tell of the background's anisotropy."""

from dataclasses import replace

import numpy as np

from ptaselect.errors import InputError
from ptaselect.inference.forecast.fisher import MultipoleFisher, anisotropy_information, prefix_fishers
from ptaselect.inference.forecast.signal_modes import Modes
from ptaselect.model.units import Floats
from ptaselect.ranking.greedy import grow
from ptaselect.ranking.problem import Candidates, Ranking, Request
from ptaselect.ranking.snr import with_snr_b_share

HIGHEST_L_MAX = 12
#: The choice leaves out the weakest modes, which hold this share of the information. Scores use all modes.
SEARCH_TOLERANCE = 1e-2
#: The whole array's information is found up to this many coupled modes, and this many pulsars.
WHOLE_MODES, WHOLE_PULSARS = 3500, 400
#: The most floating-point operations that a ranking may take: a quarter of an hour or more of one core.
MAX_WORK = 3e13
NAME = "information on anisotropy (nats)"


class Information:
    """A subset's information on the multipoles from l = 1 to `l_max`."""

    def __init__(self, modes: Modes, l_max: int) -> None:
        self._fisher = MultipoleFisher(modes, l_max)
        self._free = np.ones(len(modes), bool)

    def with_each(self) -> Floats:
        values = np.zeros(len(self._free))
        values[self._free] = anisotropy_information(self._fisher.with_each(np.flatnonzero(self._free)))
        return values

    def add(self, index: int) -> None:
        self._fisher.add(index)
        self._free[index] = False


def rank_anisotropy(candidates: Candidates, request: Request) -> Ranking:
    """Maximise the information. Where the whole array's is out of reach, the share is that of SNR_B."""
    if request.l_max not in range(1, HIGHEST_L_MAX + 1):
        raise InputError(f"l_max is {request.l_max}; give a whole number from 1 to {HIGHEST_L_MAX}")
    modes, l_max = candidates.modes(request.background), int(request.l_max)

    def information(pulsars: Modes) -> Floats:
        return anisotropy_information(prefix_fishers(pulsars, l_max))

    reduced = modes.strongest(SEARCH_TOLERANCE)
    most = _reachable_size(reduced, l_max)
    if min(request.size or len(modes), len(modes)) > most:
        raise InputError(f"ranking so many pulsars by anisotropy would take too long; ask for at most {most}")
    score = Information(reduced, l_max)
    order, _ = grow(score, request.start, request.size, candidates.lots(request.seed))
    values = information(modes.subset(order))
    if len(modes) > WHOLE_PULSARS or len(modes) * modes.width > WHOLE_MODES:
        caveat = (
            "the whole array is too large for its information on anisotropy to be found, so `fraction` and "
            "--target are shares of SNR_B"
        )
        return replace(with_snr_b_share(candidates, request, order, values, NAME), caveat=caveat)
    key = ("anisotropy", request.background, l_max)
    whole = (
        values[-1] if len(order) == len(modes) else candidates.remembered(key, lambda: information(modes)[-1])
    )
    return Ranking(order, values, lambda: np.minimum(values / (whole or np.inf), 1), NAME, NAME)


def _reachable_size(modes: Modes, l_max: int) -> int:
    """The largest size within `MAX_WORK`. Each outsider costs the square of the number of members."""
    members = np.arange(len(modes), dtype=float)
    per_pair = 4 * (l_max + 1) ** 2 * len(modes.power) * modes.width**3
    return int(np.sum(per_pair * np.cumsum((len(modes) - members) * members**2) <= MAX_WORK))
