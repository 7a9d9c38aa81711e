"""Every method's choice, measured by the same yardsticks."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ptaselect.api import checks
from ptaselect.api.arguments import Background, GivenFit, RedNoiseChoice, candidates_of, running
from ptaselect.api.arrays import (
    DmConventions,
    File,
    Headings,
    Inputs,
    NoiseFiles,
    Timing,
    read_options,
)
from ptaselect.api.combination import Combination, combination_of
from ptaselect.api.fitted import Fit
from ptaselect.api.forecasting import Forecast, forecast_of
from ptaselect.api.inspection import PulsarSummary, summary_of
from ptaselect.api.measured import Measurement
from ptaselect.api.measuring import Meter
from ptaselect.api.outlook import outlook
from ptaselect.api.ranked import ComparedMethod
from ptaselect.api.scene import Horizon, Scene
from ptaselect.errors import InputError, noted
from ptaselect.inference.fit.draws import drawn_modes
from ptaselect.inference.fit.joint import measured
from ptaselect.inference.fit.own_noise import OwnNoise, RedNoise
from ptaselect.inference.fit.projection import Basis
from ptaselect.inference.forecast.expectation import TESTS, prefix_ratios
from ptaselect.model.continuous import BAND, normalised_snr_squared
from ptaselect.model.units import Floats, Ints
from ptaselect.ranking.data_sets import DataSets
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
    red_noise: str = ""  #: one line on how the pulsars' own red noise was found
    fit: Fit | None = None
    measurement: Measurement | None = None  #: of the pulsars with residuals, along the first method's order
    combination: Combination | None = None  #: with `combine`, what each data set and release adds

    @property
    def names(self) -> list[str]:
        """The subset to take."""
        return [pulsar.name for pulsar in self.forecast.pulsars]

    def html(self, command: str | None = None) -> str:
        """One self-contained page, which quotes `command` as what made it."""
        from ptaselect.api.report import page

        return page(
            self.test,
            self.forecast,
            self.methods,
            self.array,
            self.measurement,
            self.fit,
            self.combination,
            result=self,
            command=command,
        )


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
    red_noise: RedNoiseChoice = "auto",
    fit: GivenFit = None,
    years: float | None = None,
    candidates: File | None = None,
    measure: bool = True,
    seed: int = 0,
    noise: NoiseFiles = (),
    dm_convention: DmConventions = None,
    skip_unreadable: bool = False,
    headings: Headings | None = None,
    timing: Timing | None = None,
    combine: bool = False,
) -> Comparison:
    """Choose a subset by expected evidence, and set it against other methods'. The arguments are `rank`'s.

    Without a `size`, the subset is large enough for 90% of the evidence, but has at most 25 pulsars.
    Where the noise is fitted, the evidence in the residuals is measured too, unless `measure` is false.
    """
    background = Background.of(log10_amplitude, gamma, harmonics, red_noise, fit, seed)
    options = read_options(
        noise, dm_convention, skip_unreadable, headings, background.timing(timing), combine
    )
    request = Request(
        size=None if size is None else checks.whole_number("--size", size, 2),
        seed=background.settings.seed,
        test=checks.known_test(test),
    )
    with noted() as said:
        scene = Scene(inputs, options, exclude, Horizon.of(years, candidates))
        pulsars, first = scene.pulsars, scene.places(start, "--start")
        if len(pulsars) == 1:
            raise InputError(
                f"{pulsars[0].name} is the whole array, so there is nothing to compare; add more"
            )
        logger.info(f"Comparing methods on {len(pulsars):,} pulsars")
        today = background.own_noise(scene.present, scene.everyone)
        own = scene.own_ahead(today)
        array = candidates_of(own, background.n_frequencies)
        request = replace(request, start=first, background=own.background)
        subset = _subset(array, request)
        forecast = forecast_of(array, own, subset)
        shares = normalised_snr_squared(own.totals, BAND).mean(axis=1)
        methods = tuple(
            _compared(name, order, array, request, shares) for name, order in _orders(array, request, subset)
        )
        if scene.years:
            forecast = replace(forecast, years=outlook(scene, today, array, methods[0].names[: len(subset)]))
        combination = None
        if combine:
            sets = DataSets(array, own.background)
            taken = tuple(np.flatnonzero(np.isin(sets.owner, first)).tolist())
            combination = combination_of(sets, Request(target=DEFAULT_SHARE, start=taken, seed=request.seed))
        measurement = _measurement(scene, today, methods[0].names, len(subset), array) if measure else None
    new = Loaded(pulsars[0], str(candidates), ("a candidate, whose timing starts now",))
    return Comparison(
        test,
        forecast,
        methods,
        array=tuple(summary_of(replace(scene.loaded.get(p.name, new), pulsar=p)) for p in own.pulsars),
        start=tuple(pulsars[index].name for index in first),
        excluded=tuple(scene.excluded),
        seed=seed,
        warnings=tuple(said),
        red_noise=own.reason,
        fit=Fit._of(own.fit, scene.present) if own.fit else None,
        measurement=measurement,
        combination=combination,
    )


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


def _measurement(
    scene: Scene, own: OwnNoise, names: Sequence[str], size: int, final: Candidates
) -> Measurement | None:
    """Of today's residuals: all of them, and those of the first of `names` at a few sizes."""
    pulsars = scene.present
    places = [index for index, pulsar in enumerate(pulsars) if own.fit and pulsar.name in own.fit.own]
    if len(places) < 2:
        return None
    fitted = {pulsars[place].name: index for index, place in enumerate(places)}
    order = [fitted[name] for name in names if name in fitted]
    sizes = {*np.linspace(0, len(order), MEASURED_SIZES).round(), len(fitted.keys() & set(names[:size]))}
    with running() as effort:
        meter = Meter([measured(pulsars[place]) for place in places], RedNoise("fit", fit=own.fit), effort)
        whole = meter.measurement(len(pulsars), leave_out=False)
        basis = Basis.of([measured(pulsars[place]) for place in places], final.n_frequencies)
        modes = drawn_modes(
            (measured(own.pulsars[place]) for place in places), final.picked_draws(own.background), basis
        )
        curve = meter.curve(order, sorted(int(each) for each in sizes if each > 1), modes)
    return replace(whole, along=DEFAULT_METHOD, curve=curve, converged=meter.converged)


def _compared(
    method: str, order: Ints, candidates: Candidates, request: Request, cgw_shares: Floats
) -> ComparedMethod:
    modes = candidates.evidence_modes(request.background).subset(order)
    curn, systematics = (tuple(prefix_ratios(modes, test).tolist()) for test in TESTS)
    pulsars = [candidates.pulsars[index] for index in order]
    return ComparedMethod(
        method,
        names=tuple(pulsar.name for pulsar in pulsars),
        ln_ratio_curn=curn,
        ln_ratio_systematics=systematics,
        snr_b=tuple(candidates.snr.squared(request.background, "b").prefix_snr(order).tolist()),
        cgw_share=tuple(np.minimum(np.cumsum(cgw_shares[order]), 1).tolist()),
        n_toas=tuple(np.cumsum([pulsar.n_toas for pulsar in pulsars]).tolist()),
    )
