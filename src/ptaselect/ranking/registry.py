"""Every ranking method. The CLI, the workflow and the plots all read this table."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ptaselect.ranking.cgw import rank_cgw
from ptaselect.ranking.chimera import rank_chimera
from ptaselect.ranking.coupling import rank_coupling, rank_coupling_product
from ptaselect.ranking.problem import Candidates, Ranking, Request
from ptaselect.ranking.simple import rank_random, rank_rms, rank_timespan
from ptaselect.ranking.snr import rank_snr


@dataclass(frozen=True)
class Method:
    """A ranking function, and how every figure draws it."""

    rank: Callable[[Candidates, Request], Ranking]
    label: str  #: Matplotlib text
    colour: str
    dashes: tuple[float, ...]  #: lengths of ink and gap; empty for a solid line
    nested: bool = True  #: whether each size's subset is the start of the next


# The colours are from the colour-blind-safe palettes of Okabe and Ito, and of Paul Tol.
METHODS: dict[str, Method] = {
    "snr-a": Method(partial(rank_snr, statistic="a"), r"SNR$_\mathrm{A}$", "#56B4E9", (6, 1.5)),
    "snr-b": Method(partial(rank_snr, statistic="b"), r"SNR$_\mathrm{B}$", "#009E73", ()),
    "coupling": Method(rank_coupling, "Coupling Matrix", "#E69F00", (3.5, 1.5)),
    "chimera": Method(rank_chimera, "Chimera", "#CC79A7", (5, 1.5, 1, 1.5)),
    "cgw": Method(rank_cgw, "CGW", "#AA4499", (9, 1.5, 1, 1.5)),
    "rms": Method(rank_rms, "Lowest RMS", "#D55E00", (4, 1.2, 1, 1.2, 1, 1.2)),
    "timespan": Method(rank_timespan, "Longest timespan", "#999933", (2, 2)),
    "random": Method(rank_random, "Random", "#0072B2", (1, 1.4)),
    "coupling-2": Method(
        partial(rank_coupling, power=2), r"$w=\mathrm{SNR}_\mathrm{A}^2$", "#DDCC77", (8, 2)
    ),
    "coupling-4": Method(
        partial(rank_coupling, power=4), r"$w=\mathrm{SNR}_\mathrm{A}^4$", "#44AA99", (3, 1)
    ),
    "coupling-6": Method(
        partial(rank_coupling, power=6), r"$w=\mathrm{SNR}_\mathrm{A}^6$", "#332288", (1, 1, 1, 3)
    ),
    "coupling-product": Method(
        rank_coupling_product, r"$\delta_\lambda\prod\mathrm{SNR}_\mathrm{A}$", "#661100", (7, 1.5, 2.5, 1.5)
    ),
}


def run(method: str, candidates: Candidates, request: Request) -> Ranking:
    """Rank by the named method, and stop at the request's target. The starting pulsars always stay."""
    ranking = METHODS[method].rank(candidates, request)
    if request.target is None:
        return ranking
    return ranking.first(max(ranking.needed_for(request.target), len(request.start)))
