"""Every method's choice, measured by the same yardsticks."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ptaselect.analysis.choosing import fitted_size
from ptaselect.analysis.combination import Combination, combination_of
from ptaselect.analysis.fitted import Fit
from ptaselect.analysis.forecast import Forecast, forecast_of
from ptaselect.analysis.inspection import PulsarSummary, summary_of
from ptaselect.analysis.measured import Measurement
from ptaselect.analysis.meter import Meter
from ptaselect.analysis.noise import Noise
from ptaselect.analysis.records import Block, Record, Table
from ptaselect.analysis.scene import Scene
from ptaselect.cores import all_cores
from ptaselect.errors import InputError, listing, warn
from ptaselect.inference.checks.problems import Problem
from ptaselect.inference.fit.draws import drawn_modes
from ptaselect.inference.fit.joint import has_real_residuals, measured
from ptaselect.inference.forecast.expectation import prefix_ratios, prefixes_unabsorbed
from ptaselect.model.compression import Basis
from ptaselect.model.continuous import BAND, normalised_snr_squared
from ptaselect.model.units import Floats, Ints
from ptaselect.options import Given
from ptaselect.ranking.problem import Candidates, Ranking, Request
from ptaselect.ranking.registry import DEFAULT_METHOD, METHODS, VARIANTS, run
from ptaselect.readers.loaded import Loaded

#: Without a size, the subset is large enough for this share of the evidence, up to the paper's size.
DEFAULT_SHARE, DEFAULT_SIZE = 0.9, 25
#: The curves go on for at most this many pulsars beyond the subset.
LOOK_AHEAD = 15
#: The evidence in the residuals is measured at about this many sizes.
MEASURED_SIZES = 6

logger = logging.getLogger("ptaselect")


@dataclass(frozen=True, repr=False)
class ComparedMethod(Record):
    """A method's order, and each figure for its first 1, 2, ... pulsars."""

    method: str
    names: tuple[str, ...]
    ln_ratio_curn: tuple[float, ...]
    ln_ratio_systematics: tuple[float, ...]
    snr_b: tuple[float, ...]
    cgw_share: tuple[float, ...]  #: of the whole array's SNR², averaged from 1 to 100 nHz
    n_toas: tuple[int, ...]

    def _rows(self) -> Table:
        _, *columns = vars(self)
        return Table(
            ["name", *columns[1:]], list(zip(*(getattr(self, column) for column in columns), strict=True))
        )


@dataclass(frozen=True, repr=False)
class Comparison(Record):
    """The subset to take, and what other methods would take."""

    test: str
    forecast: Forecast  #: of the subset to take
    methods: tuple[ComparedMethod, ...]  #: "evidence" first, whose order begins with that subset
    array: tuple[PulsarSummary, ...]
    start: tuple[str, ...]
    excluded: tuple[str, ...]
    seed: int
    warnings: tuple[str, ...]  #: all that was corrected or assumed on the way
    red_noise: str = ""  #: one line on how the pulsars' own red noise was found
    fit: Fit | None = None
    measurement: Measurement | None = None  #: of the pulsars with residuals, along the first method's order
    combination: Combination | None = None  #: with `combine`, what each data set and release adds
    problems: tuple[Problem, ...] = ()  #: in the data, worst first

    @property
    def names(self) -> list[str]:
        """The subset to take."""
        return [pulsar.name for pulsar in self.forecast.pulsars]

    def html(self, command: str | None = None) -> str:
        """The comparison as one page, which needs no network.

        Args:
            command: What the page quotes as having made it.

        Returns:
            The page's HTML.
        """
        from ptaselect.analysis.report import page

        return page(self, command)

    def _rows(self) -> Table:
        """Each method's figures at the subset's size."""
        _, *columns = self.methods[0]._rows().header
        rows = [
            (each.method, *(getattr(each, key)[len(self.names) - 1] for key in columns))
            for each in self.methods
        ]
        return Table(["method", *columns], rows)

    def _blocks(self) -> list[Block]:
        return [f"Take {listing(self.names, 25)}", *super()._blocks()]

    def _verdict(self) -> str:
        share = self.forecast.share[f"ln_ratio_{self.test}"]
        return (
            f"{len(self.names)} of {self.forecast.array_size} pulsars keep {share:.1%} of the expected "
            "evidence."
        )


def compared(scene: Scene, given: Given, for_page: bool = False) -> Comparison:
    """The page shows the systematics at the subset's size alone, unless they are its test.

    They cost more than all other figures together, so `for_page` leaves them NaN at the other sizes.
    """
    pulsars, first = scene.pulsars, scene.places(given["start"], "--start")
    if len(pulsars) == 1:
        raise InputError(f"{pulsars[0].name} is the whole array, so there is nothing to compare; add more")
    logger.info(f"Comparing methods on {len(pulsars):,} pulsars")
    noise = scene.noise()
    array = scene.candidates(noise)
    request = Request(
        size=given["size"], start=first, background=noise.background, seed=given["seed"], test=given["test"]
    )
    subset, shares = _subset(array, request), normalised_snr_squared(array.totals, BAND).mean(axis=1)
    orders = list(_orders(array, request, subset))
    only = len(subset) if for_page and request.test == "curn" else None
    with all_cores() as mapper:
        methods = tuple(
            mapper(lambda each: _compared(each[0], each[1], array, request, shares, only), orders)
        )
    new = Loaded(pulsars[0], str(given["candidates"]), ("a candidate, whose timing starts now",))
    return Comparison(
        test=given["test"],
        forecast=forecast_of(scene, noise, array, subset, bool(scene.years)),
        methods=methods,
        array=tuple(summary_of(replace(scene.loaded.get(p.name, new), pulsar=p)) for p in array.pulsars),
        start=tuple(pulsars[index].name for index in first),
        excluded=tuple(scene.excluded),
        seed=given["seed"],
        warnings=(),
        problems=scene.problems,
        red_noise=noise.reason,
        fit=Fit._of(noise.fit, scene.present, scene.problems) if noise.fit else None,
        combination=combination_of(array, request, DEFAULT_SHARE) if scene.reading.combine else None,
        measurement=_measurement(scene, noise, methods[0].names, len(subset), array)
        if given["measure"]
        else None,
    )


def _subset(candidates: Candidates, request: Request) -> tuple[int, ...]:
    def best(size: int) -> Ranking:
        return run(DEFAULT_METHOD, candidates, replace(request, size=size))

    if request.size is not None:
        ranking = best(fitted_size(request.size, request.start, len(candidates)))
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
            warn(f"{name} is not compared, as it is slow for more than {method.quick_up_to} pulsars")
        else:
            yield name, run(name, candidates, request).order


def _measurement(
    scene: Scene, noise: Noise, names: Sequence[str], size: int, final: Candidates
) -> Measurement | None:
    """Of today's residuals: all of them, and those of the first of `names` at a few sizes."""
    read, own = ([measured(p) for p in each if has_real_residuals(p)] for each in (scene.present, noise.own))
    if not noise.fit or len(read) < 2:
        return None
    places = {pulsar.name: index for index, pulsar in enumerate(read)}
    order = [places[name] for name in names if name in places]
    sizes = {*np.linspace(0, len(order), MEASURED_SIZES).round(), len(places.keys() & set(names[:size]))}
    meter = Meter(read, scene.choice)
    whole = meter.whole(len(scene.present), leave_out=False)
    modes = drawn_modes(own, final.picked_draws(noise.background), Basis.of(read, final.n_frequencies))
    curve = meter.curves([(order, sorted(int(each) for each in sizes if each > 1))], modes)
    return replace(whole, along=DEFAULT_METHOD, curve=curve, converged=meter.converged)


def _compared(
    method: str, order: Ints, candidates: Candidates, request: Request, cgw_shares: Floats, only: int | None
) -> ComparedMethod:
    modes = candidates.evidence_modes(request.background).subset(order)
    curn = prefix_ratios(modes, "curn")
    pulsars = [candidates.pulsars[index] for index in order]
    return ComparedMethod(
        method=method,
        names=tuple(pulsar.name for pulsar in pulsars),
        ln_ratio_curn=tuple(curn.tolist()),
        ln_ratio_systematics=tuple(prefixes_unabsorbed(modes, curn, only).tolist()),
        snr_b=tuple(candidates.snr.squared(request.background, "b").prefix_snr(order).tolist()),
        cgw_share=tuple(np.minimum(np.cumsum(cgw_shares[order]), 1).tolist()),
        n_toas=tuple(np.cumsum([pulsar.n_toas for pulsar in pulsars]).tolist()),
    )
