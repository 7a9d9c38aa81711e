"""Selection under uncertain noise: one ranking for each draw from a posterior."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ptaselect.errors import InputError
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.snr import DEFAULT_INTEGRAL
from ptaselect.model.spectra import COMMON_FREQUENCIES, PowerLaw
from ptaselect.model.units import Floats, Ints
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import run


@dataclass(frozen=True, eq=False)
class Draw:
    """The array with one sample of its noise."""

    pulsars: Sequence[Pulsar]
    background: PowerLaw | None = None  #: None for the request's


@dataclass(frozen=True, eq=False)
class Consensus:
    """What the draws' rankings have in common. The arrays of size n follow the draws' order of pulsars."""

    names: tuple[str, ...]
    order: Ints  #: (n,) indices: the most often selected first, and among equals the better mean place
    probability: Floats  #: (n,) the share of draws that select each pulsar
    error: Floats  #: (n,) the Monte Carlo error of `probability`, for independent draws
    mean_place: Floats  #: (n,) counted from 1, over the draws that select the pulsar; NaN if none does
    sizes: Ints  #: (n_draws,) how many pulsars each draw selects
    fractions: Floats  #: (n_draws,) the share of its figure of merit that each draw's own selection holds
    merit_name: str


def rank_draws(
    draws: Iterable[Draw | Sequence[Pulsar]],
    method: str,
    request: Request,
    snr_integral: str = DEFAULT_INTEGRAL,
    n_frequencies: int = COMMON_FREQUENCIES,
) -> Consensus:
    """Rank every draw, holding one at a time. With no size, target or budget, only the places can differ."""
    names: tuple[str, ...] = ()
    rankings = []
    for number, given in enumerate(draws, 1):
        draw = given if isinstance(given, Draw) else Draw(given)
        candidates = Candidates(draw.pulsars, snr_integral, n_frequencies)
        own = tuple(pulsar.name for pulsar in draw.pulsars)
        if own != (names := names or own):
            raise InputError(
                f"draw {number} has other pulsars than draw 1; give the same ones in the same order"
            )
        rankings.append(
            run(method, candidates, replace(request, background=draw.background or request.background))
        )
    if not rankings:
        raise InputError("there are no draws to rank; give one or more")
    places = np.zeros((len(rankings), len(names)))
    for row, ranking in zip(places, rankings, strict=True):
        row[ranking.order] = np.arange(1, len(ranking.order) + 1)
    counts = np.count_nonzero(places, axis=0)
    mean_place = np.divide(places.sum(axis=0), counts, out=np.full(len(names), np.nan), where=counts > 0)
    return Consensus(
        names=names,
        order=np.lexsort((-candidates.lots(request.seed), mean_place, -counts)),
        probability=counts / len(rankings),
        error=binomial_error(counts, len(rankings)),
        mean_place=mean_place,
        sizes=np.array([len(ranking.order) for ranking in rankings]),
        fractions=np.array([ranking.fraction[-1] for ranking in rankings]),
        merit_name=rankings[0].merit_name,
    )


def binomial_error(counts: Ints, total: int) -> Floats:
    """Half the width of Wilson's one-sigma interval. Unlike √(p(1 − p)/n), it is not zero at p = 0 or 1."""
    return np.sqrt(counts * (total - counts) / total + 0.25) / (total + 1)
