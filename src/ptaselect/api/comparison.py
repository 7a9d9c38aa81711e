"""Every method's choice, measured by the same yardsticks."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from ptaselect.api import checks
from ptaselect.api.arguments import Background
from ptaselect.api.arrays import DmConvention, Files, Headings, Inputs, Timing, read, read_options
from ptaselect.api.forecasting import Forecast, forecast_of
from ptaselect.api.inspection import PulsarSummary, summary_of
from ptaselect.api.ranked import ComparedMethod
from ptaselect.errors import InputError, InputWarning
from ptaselect.inference.forecast.expectation import TESTS, prefix_ratios
from ptaselect.model.continuous import BAND, normalised_snr_squared
from ptaselect.model.snr import subset_snr
from ptaselect.model.units import Floats, Ints
from ptaselect.ranking.problem import Candidates, Ranking, Request
from ptaselect.ranking.registry import DEFAULT_METHOD, METHODS, VARIANTS, run

#: Without a size, the subset is large enough for this share of the evidence, up to the paper's size.
DEFAULT_SHARE, DEFAULT_SIZE = 0.9, 25
#: The curves go on for at most this many pulsars beyond the subset.
LOOK_AHEAD = 15

logger = logging.getLogger("ptaselect")


@dataclass(frozen=True)
class Comparison:
    """The subset to take, and what other methods would take."""

    test: str
    forecast: Forecast  #: of the subset to take
    methods: tuple[ComparedMethod, ...]  #: "evidence" first, whose order begins with that subset
    array: tuple[PulsarSummary, ...]
    start: tuple[str, ...]
    excluded: tuple[str, ...]
    seed: int
    warnings: tuple[str, ...]  #: all that was corrected or assumed on the way

    @property
    def names(self) -> list[str]:
        """The subset to take."""
        return [pulsar.name for pulsar in self.forecast.pulsars]

    def html(self, command: str | None = None) -> str:
        """One self-contained page, which quotes `command` as what made it."""
        from ptaselect.api.report import page

        return page(self.test, self.forecast, self.methods, self.array, result=self, command=command)


def compare(
    inputs: Inputs,
    *,
    size: int | None = None,
    test: checks.Test = "curn",
    start: checks.Names = (),
    exclude: checks.Names = (),
    log10_amplitude: float | None = None,
    gamma: float | None = None,
    harmonics: int | None = None,
    seed: int = 0,
    noise: Files = (),
    dm_convention: DmConvention | None = None,
    skip_unreadable: bool = False,
    headings: Headings | None = None,
    timing: Timing | None = None,
) -> Comparison:
    """Choose a subset by expected evidence, and set it against other methods'. The arguments are `rank`'s.

    Without a `size`, the subset is large enough for 90% of the evidence, but has at most 25 pulsars.
    """
    background = Background.of(log10_amplitude, gamma, harmonics)
    options = read_options(noise, dm_convention, skip_unreadable, headings, timing)
    request = Request(
        size=None if size is None else checks.whole_number("--size", size, 2),
        background=background.over(),
        seed=checks.whole_number("--seed", seed, 0),
        test=checks.known_test(test),
    )
    with _noted_warnings() as noted:
        readings = {r.pulsar.name: r for r in read(inputs, options)}
        pulsars, first = checks.start_and_exclude([r.pulsar for r in readings.values()], start, exclude)
        if len(pulsars) == 1:
            raise InputError(
                f"{pulsars[0].name} is the whole array, so there is nothing to compare; add more"
            )
        logger.info(f"Comparing methods on {len(pulsars):,} pulsars")
        candidates, request = (
            Candidates(pulsars, n_frequencies=background.n_frequencies),
            replace(request, start=first),
        )
        subset = _subset(candidates, request)
        forecast = forecast_of(candidates, request.background, subset)
        shares = normalised_snr_squared(pulsars, BAND).mean(axis=1)
        methods = tuple(
            _measured(method, order, candidates, request, shares)
            for method, order in _orders(candidates, request, subset)
        )
    array = tuple(summary_of(readings.pop(pulsar.name)) for pulsar in pulsars)
    fixed = tuple(pulsars[index].name for index in first)
    return Comparison(test, forecast, methods, array, fixed, tuple(readings), seed, tuple(noted))


def _subset(candidates: Candidates, request: Request) -> tuple[int, ...]:
    def best(size: int) -> Ranking:
        return run(DEFAULT_METHOD, candidates, replace(request, size=size))

    if request.size is not None:
        ranking = best(checks.fitted_size(request.size, request.start, len(candidates)))
    else:
        ranking = best(max(min(DEFAULT_SIZE, len(candidates)), len(request.start)))
        enough = max(ranking.needed_for(DEFAULT_SHARE), len(request.start))
        if enough < len(ranking.order):
            searched, prefix = best(enough), ranking.first(enough)
            ranking = max(searched, prefix, key=lambda choice: choice.score[-1])
    if not ranking.score[-1] > 0:
        raise InputError("these pulsars hold no evidence; check their spans, their noise and the background")
    return tuple(ranking.order.tolist())


def _orders(candidates: Candidates, request: Request, subset: tuple[int, ...]) -> Iterator[tuple[str, Ints]]:
    """Each method's order, some way beyond the subset's size."""
    request = replace(request, size=min(len(subset) + LOOK_AHEAD, len(candidates)))
    yield DEFAULT_METHOD, run(DEFAULT_METHOD, candidates, replace(request, start=subset)).order
    for name, method in METHODS.items():
        if name == DEFAULT_METHOD or method.family == VARIANTS:
            continue
        if len(candidates) > method.quick_up_to:
            checks.warn(f"{name} is not compared, as it is slow for more than {method.quick_up_to} pulsars")
        else:
            yield name, run(name, candidates, request).order


def _measured(
    method: str, order: Ints, candidates: Candidates, request: Request, cgw_shares: Floats
) -> ComparedMethod:
    modes = candidates.modes(request.background).subset(order)
    curn, systematics = (tuple(prefix_ratios(modes, test).tolist()) for test in TESTS)
    terms = candidates.snr.squared(request.background, "b")[np.ix_(order, order)]
    pulsars = [candidates.pulsars[index] for index in order]
    return ComparedMethod(
        method,
        names=tuple(pulsar.name for pulsar in pulsars),
        ln_ratio_curn=curn,
        ln_ratio_systematics=systematics,
        snr_b=tuple(subset_snr(terms).tolist()),
        cgw_share=tuple(np.minimum(np.cumsum(cgw_shares[order]), 1).tolist()),
        n_toas=tuple(np.cumsum([pulsar.n_toas for pulsar in pulsars]).tolist()),
    )


@contextmanager
def _noted_warnings() -> Iterator[list[str]]:
    """A list that ends up with the distinct warnings of the block, which the caller still gets."""
    noted: list[str] = []
    try:
        with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
            yield noted
    finally:
        for text, warning in {str(warning.message): warning for warning in caught}.items():
            noted.append(text)
            warnings.warn(warning.message, stacklevel=4)
