"""Every ranking method. The CLI, the workflow and the plots all read this table."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ptaselect.errors import InputError
from ptaselect.ranking.anisotropy import WHOLE_PULSARS, rank_anisotropy
from ptaselect.ranking.budget import affordable_count, checked_costs
from ptaselect.ranking.cgw import WaveShare, rank_cgw
from ptaselect.ranking.chimera import rank_chimera
from ptaselect.ranking.coupling import rank_coupling, rank_coupling_product
from ptaselect.ranking.data_sets import DataSetEvidence
from ptaselect.ranking.evidence import Evidence
from ptaselect.ranking.problem import Candidates, Ranking, Request
from ptaselect.ranking.search import Goal, best_ranking
from ptaselect.ranking.simple import rank_random, rank_rms, rank_timespan
from ptaselect.ranking.snr import rank_snr

DEFAULT_METHOD = "evidence"
#: Families with a meaning of their own: baselines have no vote, and variants are not compared.
BASELINES, VARIANTS = "Baselines", "Variants"


@dataclass(frozen=True)
class Method:
    """A ranking function, and all that the rest of the package knows of it."""

    rank: Callable[[Candidates, Request], Ranking] | None  #: an order of its own, if it has one
    label: str  #: Matplotlib text
    colour: str
    dashes: tuple[float, ...]  #: lengths of ink and gap; empty for a solid line
    #: A figure of merit to search with. A method that also has an order keeps that for plain requests.
    goal: Callable[[Candidates, Request], Goal] | None = None
    family: str = "Others"  #: its line in `ptaselect rank --help`
    reads: tuple[str, ...] = ("background",)  #: harmonics, or fields of `Request` that not all methods read
    test: str | None = None  #: the rival of Hellings-Downs, where the name fixes it
    sees_noise: bool = True  #: whether red, DM or chromatic noise can change its order
    is_random: bool = False  #: whether each seed gives another order
    starts_search: bool = False  #: whether the evidence method starts from its subset, and so needs it
    quick_up_to: float = np.inf  #: `compare` leaves it out for more pulsars

    @property
    def nested(self) -> bool:
        """Whether each size's subset is the start of the next."""
        return self.rank is not None


def _evidence(test: str | None, label: str, colour: str, dashes: tuple[float, ...]) -> Method:
    def goal(candidates: Candidates, request: Request) -> Goal:
        return (DataSetEvidence if request.by_data_set else Evidence)(
            candidates, replace(request, test=test or request.test)
        )

    family, reads = (VARIANTS, ()) if test else ("Expected evidence", ("test",))
    return Method(
        None,
        label,
        colour,
        dashes,
        goal=goal,
        family=family,
        reads=("background", "harmonics", *reads),
        test=test,
    )


_paper = partial(Method, family="The paper's", starts_search=True)
_baseline = partial(Method, family=BASELINES, sees_noise=False, starts_search=True)
_COUPLING = ("background", "coupling_form")
_variant = partial(Method, family=VARIANTS, starts_search=True, reads=_COUPLING)
_POWER = r"$w=\mathrm{{SNR}}_\mathrm{{A}}^{}$".format

# The colours are from the colour-blind-safe palettes of Okabe and Ito, and of Paul Tol.
METHODS: dict[str, Method] = {
    "evidence": _evidence(None, "Expected evidence", "#000000", (12, 1.5)),
    "snr-b": _paper(partial(rank_snr, statistic="b"), r"SNR$_\mathrm{B}$", "#009E73", ()),
    "snr-a": _paper(partial(rank_snr, statistic="a"), r"SNR$_\mathrm{A}$", "#56B4E9", (6, 1.5)),
    "chimera": _paper(rank_chimera, "Chimera", "#CC79A7", (5, 1.5, 1, 1.5), reads=_COUPLING),
    "coupling": _paper(rank_coupling, "Coupling Matrix", "#E69F00", (3.5, 1.5), reads=_COUPLING),
    "anisotropy": Method(
        rank_anisotropy,
        "Anisotropy",
        "#117733",
        (2.5, 1, 2.5, 1, 1, 1),
        family="Background's multipoles",
        reads=("background", "harmonics", "l_max"),
        quick_up_to=WHOLE_PULSARS,
    ),
    "cgw": _paper(
        rank_cgw,
        "CGW",
        "#AA4499",
        (9, 1.5, 1, 1.5),
        goal=WaveShare,
        family="Continuous waves",
        reads=("frequency", "source", "sources"),
    ),
    "rms": _baseline(rank_rms, "Lowest RMS", "#D55E00", (4, 1.2, 1, 1.2, 1, 1.2)),
    "timespan": _baseline(rank_timespan, "Longest timespan", "#999933", (2, 2)),
    "random": _baseline(rank_random, "Random", "#0072B2", (1, 1.4), is_random=True),
    "coupling-2": _variant(partial(rank_coupling, power=2), _POWER(2), "#DDCC77", (8, 2)),
    "coupling-4": _variant(partial(rank_coupling, power=4), _POWER(4), "#44AA99", (3, 1)),
    "coupling-6": _variant(partial(rank_coupling, power=6), _POWER(6), "#332288", (1, 1, 1, 3)),
    "coupling-product": _variant(
        rank_coupling_product, r"$\delta_\lambda\prod\mathrm{SNR}_\mathrm{A}$", "#661100", (7, 1.5, 2.5, 1.5)
    ),
    "evidence-curn": _evidence("curn", "Evidence, CURN", "#222255", (7, 1, 1, 1, 1, 1, 1, 1)),
    "evidence-systematics": _evidence("systematics", "Evidence, systematics", "#882255", (10, 1.2, 3, 1.2)),
}


def run(method: str, candidates: Candidates, request: Request) -> Ranking:
    """Rank by the named method, and stop at the request's target. The starting pulsars always stay.

    A method with a goal searches for the best subset within a budget. The others keep the longest start of
    their order that it pays for.
    """
    entry = METHODS[method]
    if entry.goal and (request.budget is not None or request.by_data_set or not entry.rank):
        others = [entry] if entry.rank else [other for other in METHODS.values() if other.starts_search]
        plain = replace(request, target=None, start=request.start[: request.size])
        rivals = (_ordered(other, candidates, plain).order for other in others if not request.by_data_set)
        ranking = best_ranking(entry.goal(candidates, request), candidates, request, rivals)
    else:
        ranking = _ordered(entry, candidates, request)
    if not len(ranking.order):
        raise InputError(f"the first pulsar of {method} is over the budget; raise it, or rank by evidence")
    if request.target is None:
        return ranking
    return ranking.first(max(ranking.needed_for(request.target), len(request.start)))


def _ordered(method: Method, candidates: Candidates, request: Request) -> Ranking:
    assert method.rank
    if request.budget is None:
        return method.rank(candidates, request)
    costs = checked_costs(candidates.pulsars, request)
    most = min(affordable_count(np.sort(costs), request.budget), request.size or len(costs))
    ranking = method.rank(candidates, replace(request, size=most))
    return ranking.first(affordable_count(costs[ranking.order], request.budget))
