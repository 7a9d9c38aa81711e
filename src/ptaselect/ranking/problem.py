"""What a ranking method is given, and what it returns."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ptaselect.inference.fit.draws import NoiseDraws, drawn_modes, pick
from ptaselect.inference.forecast.signal_modes import Modes, signal_modes
from ptaselect.model.compression import Basis, CompressedArray, compress
from ptaselect.model.continuous import NamedSource
from ptaselect.model.data_sets import data_sets, label
from ptaselect.model.pulsar import Pulsar, positions_of
from ptaselect.model.seeds import stream
from ptaselect.model.snr import DEFAULT_INTEGRAL, PairSnr
from ptaselect.model.spectra import COMMON_FREQUENCIES, FIDUCIAL_BACKGROUND, PowerLaw
from ptaselect.model.units import Floats, Ints

Summary = TypeVar("Summary")


class Candidates:
    """The pulsars to choose from. Costly summaries are made on first use and kept for the next ranking."""

    def __init__(
        self,
        pulsars: Sequence[Pulsar],
        snr_integral: str = DEFAULT_INTEGRAL,
        n_frequencies: int = COMMON_FREQUENCIES,
        totals: Sequence[Pulsar] | None = None,
        draws: NoiseDraws | None = None,
    ) -> None:
        """`totals` are the pulsars with the background among their noise. `draws` come from a joint fit."""
        self.pulsars, self.totals, self.draws = tuple(pulsars), tuple(totals or pulsars), draws
        self.positions = positions_of(pulsars)
        self.snr_integral = snr_integral
        self.n_frequencies = n_frequencies
        self._summaries: dict[Hashable, Any] = {}

    def __len__(self) -> int:
        return len(self.pulsars)

    @cached_property
    def snr(self) -> PairSnr:
        return PairSnr(self.pulsars, self.snr_integral)

    @cached_property
    def compressed(self) -> CompressedArray:
        return compress(self.pulsars, self.n_frequencies)

    def remembered(self, key: Hashable, make: Callable[[], Summary]) -> Summary:
        """The result of `make`, which is called once for each key."""
        if key not in self._summaries:
            self._summaries[key] = make()
        return self._summaries[key]

    def modes(self, background: PowerLaw) -> Modes:
        """The background as each pulsar sees it."""
        return self.remembered(("modes", background), lambda: signal_modes(self.compressed, background))

    def evidence_modes(self, background: PowerLaw) -> Modes:
        """`modes`, or with draws those of each, which bring their own backgrounds."""
        if self.draws is None:
            return self.modes(background)
        draws, basis = self.picked_draws(background), Basis.of(self.pulsars, self.n_frequencies)
        return self.remembered("drawn", lambda: drawn_modes(self.pulsars, draws, basis))

    def picked_draws(self, background: PowerLaw) -> NoiseDraws:
        """Those behind `evidence_modes`. Without a fit, `background` is the only one."""
        if (draws := self.draws) is None:
            return NoiseDraws({}, np.array([[background.log10_A, background.gamma]]))
        return self.remembered("picked", lambda: pick(self.pulsars, draws, self.n_frequencies))

    def lots(self, seed: int, by_data_set: bool = False) -> Floats:
        """A random number for each, fixed by the seed and its name. The highest wins a tie."""
        names = map(label, units_of(self.pulsars, True)) if by_data_set else (p.name for p in self.pulsars)
        return np.array([stream(seed, "lot", name).random() for name in names])


def units_of(pulsars: Sequence[Pulsar], by_data_set: bool) -> list[Pulsar]:
    """What a ranking chooses among: the pulsars, or their data sets."""
    return [part for pulsar in pulsars for part in (data_sets(pulsar) if by_data_set else [pulsar])]


@dataclass(frozen=True, kw_only=True)
class Request:
    """The choices behind one ranking. Each method reads those that concern it."""

    size: int | None = None  #: how many pulsars to return; None for the full order
    target: float | None = None  #: stop once the pulsars hold this share of the figure of merit
    start: tuple[int, ...] = ()  #: indices of the pulsars that come first, in this order
    background: PowerLaw = FIDUCIAL_BACKGROUND
    seed: int = 0
    coupling_form: str = "squared"  #: or "printed"
    weight_power: float = 1.0  #: the coupling weights are the self-SNR to this power
    frequency: float | None = None  #: of a continuous wave in Hz; None for the band from 1 to 100 nHz
    source: NamedSource | None = None  #: of that wave, if it is not averaged over the sky
    sources: tuple[NamedSource, ...] = ()  #: each with its own frequency, all of which are to be served
    test: str = "curn"  #: the evidence method's rival; "systematics" adds a monopole and a dipole to CURN
    budget: float | None = None  #: the most that the pulsars may cost together
    costs: tuple[float, ...] | None = None  #: of each candidate under a budget; None for its number of TOAs
    by_data_set: bool = False  #: whether the indices, sizes and costs are those of data sets
    l_max: int = 2  #: the highest multipole of the anisotropy method


@dataclass(frozen=True, eq=False)
class Ranking:
    """Pulsars, best first."""

    order: Ints  #: indices into the candidates
    score: Floats  #: the method's own score at each step
    shares: Callable[[], Floats]  #: gives `fraction`, which can cost far more than the order
    score_name: str
    merit_name: str
    level: Floats | None = None  #: what a target is held against, where that is not `fraction`
    caveat: str | None = None  #: why the ranking means less than it seems to

    @cached_property
    def fraction(self) -> Floats:
        """The share of the whole array's figure of merit that the pulsars so far hold."""
        return self.shares()[: len(self.order)]

    def first(self, count: int) -> "Ranking":
        """The best `count` pulsars."""
        level = None if self.level is None else self.level[:count]
        return replace(self, order=self.order[:count], score=self.score[:count], level=level)

    def needed_for(self, target: float) -> int:
        """The fewest pulsars that reach `target`, or all of them if none do."""
        reached = (self.fraction if self.level is None else self.level) >= target
        return int(np.argmax(reached)) + 1 if reached.any() else len(self.order)
