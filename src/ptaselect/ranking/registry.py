"""Every ranking method. The CLI, the workflow and the plots all read this table."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ptaselect.errors import InputError
from ptaselect.model.units import Ints
from ptaselect.ranking.anisotropy import rank_anisotropy
from ptaselect.ranking.budget import affordable_count, checked_costs
from ptaselect.ranking.cgw import rank_cgw
from ptaselect.ranking.chimera import rank_chimera
from ptaselect.ranking.coupling import rank_coupling, rank_coupling_product
from ptaselect.ranking.evidence import rank_evidence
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


def _rival_subsets(candidates: Candidates, request: Request) -> Iterator[Ints]:
    """The choice of each of the paper's methods. That of anisotropy would cost more than the search."""
    for name, method in METHODS.items():
        if method.nested and name != "anisotropy":
            yield _within_budget(method, candidates, request).order


def _evidence(test: str | None, label: str, colour: str, dashes: tuple[float, ...]) -> Method:
    return Method(
        partial(rank_evidence, rivals=_rival_subsets, test=test), label, colour, dashes, nested=False
    )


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
    "evidence": _evidence(None, "Expected evidence", "#000000", (12, 1.5)),
    "evidence-curn": _evidence("curn", "Evidence, CURN", "#222255", (7, 1, 1, 1, 1, 1, 1, 1)),
    "evidence-systematics": _evidence("systematics", "Evidence, systematics", "#882255", (10, 1.2, 3, 1.2)),
    "anisotropy": Method(rank_anisotropy, "Anisotropy", "#117733", (2.5, 1, 2.5, 1, 1, 1)),
}


def run(method: str, candidates: Candidates, request: Request) -> Ranking:
    """Rank by the named method, and stop at the request's target. The starting pulsars always stay.

    Under a budget the evidence methods search for the best subset, and the others keep the longest start of
    their order that it pays for.
    """
    ranking = _within_budget(METHODS[method], candidates, request)
    if not len(ranking.order):
        raise InputError(f"the first pulsar of {method} is over the budget; raise it, or rank by evidence")
    if request.target is None:
        return ranking
    return ranking.first(max(ranking.needed_for(request.target), len(request.start)))


def _within_budget(method: Method, candidates: Candidates, request: Request) -> Ranking:
    if request.budget is None or not method.nested:
        return method.rank(candidates, request)
    costs = checked_costs(candidates, request)
    most = min(affordable_count(np.sort(costs), request.budget), request.size or len(costs))
    ranking = method.rank(candidates, replace(request, size=most))
    return ranking.first(affordable_count(costs[ranking.order], request.budget))
