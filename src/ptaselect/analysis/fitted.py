"""What `fit` returns."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ptaselect.analysis.records import Block, Record, Table
from ptaselect.errors import listing, warn
from ptaselect.inference.checks.outcomes import at_edges
from ptaselect.inference.checks.problems import Problem, worst_first
from ptaselect.inference.fit.joint import JointFit, measured
from ptaselect.model.data_sets import releases_of
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import YEAR, Floats
from ptaselect.options import File

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Interval:
    """A parameter's median, and the range that holds the middle 90% of its posterior."""

    median: float
    low: float
    high: float


def intervals(draws: Floats) -> dict[str, Any]:
    """The `Interval` of the log10 A and γ of draws (n, 2)."""
    amplitude, slope = np.percentile(draws, [50, 5, 95], axis=0).T.tolist()
    return {"log10_amplitude": Interval(*amplitude), "gamma": Interval(*slope)}


@dataclass(frozen=True)
class FittedPulsar:
    """A pulsar's own red noise, and whatever else of its noise was fitted."""

    name: str
    log10_amplitude: Interval
    gamma: Interval
    others: dict[str, dict[str, Interval]] | None = None  #: by process, such as "dm"
    white: dict[str, float] | None = None  #: under enterprise's names, if the pulsar came without values
    releases: tuple[str, ...] | None = None  #: in a combination, those whose residuals were fitted


@dataclass(frozen=True, repr=False)
class Fit(Record):
    """The posterior of a common uncorrelated process, and of each pulsar's own noise beside it."""

    log10_amplitude: Interval
    gamma: Interval
    detected: bool | None  #: whether the common process is favoured over none; None if its amplitude is fixed
    bayes_common: float | None  #: that Bayes factor. Above a few hundred it is a lower limit
    converged: bool
    r_hat: float  #: the largest of any parameter
    effective_samples: float  #: the fewest of any parameter
    draws: int
    span_yr: float  #: T of the frequencies k/T
    harmonics: int  #: of the common process
    seed: int
    pulsars: tuple[FittedPulsar, ...]
    _joint: JointFit = field(repr=False, compare=False)
    _noise: dict[str, float] = field(default_factory=dict, repr=False, compare=False)
    problems: tuple[Problem, ...] = ()  #: in the data or in the fit, worst first
    _beyond: tuple[str, ...] = field(default=(), repr=False, compare=False)  #: mended beyond `_noise`

    @classmethod
    def _of(cls, joint: JointFit, array: Sequence[Pulsar], problems: Sequence[Problem] = ()) -> Self:
        from ptaselect.store.fit_file import beyond_dictionary, noise_dictionary, white_values

        fitted = {pulsar.name: measured(pulsar) for pulsar in array if pulsar.name in joint.own}

        pulsars = tuple(
            FittedPulsar(
                name=name,
                **intervals(own["red"]),
                others={process: intervals(own[process]) for process in own if process != "red"} or None,
                white=white_values(joint, fitted[name]) or None,
                releases=releases_of(fitted[name]),
            )
            for name, own in joint.own.items()
            if name in fitted
        )
        return cls(
            **intervals(joint.common),
            detected=joint.detected,
            bayes_common=joint.odds,
            converged=joint.converged,
            **vars(joint.convergence),
            draws=len(joint.common),
            span_yr=joint.basis.span / YEAR,
            harmonics=joint.basis.n_common,
            seed=joint.settings.seed,
            pulsars=pulsars,
            _joint=joint,
            problems=worst_first([*problems, *at_edges(joint)]),
            _noise=noise_dictionary(joint, list(fitted.values()), problems),
            _beyond=tuple(beyond_dictionary(list(fitted.values()), problems)),
        )

    def samples(self) -> dict[str, Floats]:
        """Copies of the draws under enterprise's parameter names, one chain after another.

        Returns:
            An array of each log10 A, for a strain at 1/yr, and of each γ.
        """
        from ptaselect.store.fit_file import named_draws

        return named_draws(self._joint)

    def noise_dictionary(self) -> dict[str, float]:
        """The medians under enterprise's parameter names.

        Returns:
            Each log10 A and γ, the numbers of frequencies, their span in s, and any fitted white noise.
            DM and chromatic amplitudes are in enterprise's convention. `noise` reads it from a JSON file.
        """
        if self.detected is False:
            warn(
                "no common process was detected, so the dictionary's gw_log10_A is no measurement, yet "
                "--noise takes it for the background; use --fit, or fit with --log10-amplitude and --gamma"
            )
        if self._beyond:
            warn(
                f"a noise dictionary cannot hold all the mending of {listing(self._beyond, 3)}, such as TOAs "
                "that were left out; `ptaselect export` writes the mended data for other programs"
            )
        return dict(self._noise)

    def save(self, path: File) -> None:
        """Write the HDF5 file that the arguments `fit` and `posterior` read.

        Args:
            path: Of the file. One that exists is replaced.
        """
        from ptaselect.store.fit_file import to_result
        from ptaselect.store.result_files import write_result

        write_result(Path(path).expanduser(), to_result(self._joint))

    def plot(self) -> "Figure":
        """A Matplotlib figure of the common process's posterior, and of each pulsar's spectrum against it."""
        from ptaselect.plots.fit import fit_figure

        return fit_figure(self._joint)

    def _laws(self) -> list[tuple[str, str, Interval, Interval]]:
        laws = [("common", "curn", self.log10_amplitude, self.gamma)]
        for pulsar in self.pulsars:
            own = {"red": vars(pulsar), **(pulsar.others or {})}
            laws += [(pulsar.name, name, law["log10_amplitude"], law["gamma"]) for name, law in own.items()]
        return laws

    def _rows(self) -> Table:
        header = [f"{name}_{key}" for name in ("log10_amplitude", "gamma") for key in vars(self.gamma)]
        return Table(
            ["name", "process", *header],
            [(*names, *astuple(a), *astuple(g)) for *names, a, g in self._laws()],
        )

    def _blocks(self) -> list[Block]:
        def cells(each: Interval) -> tuple[str, str]:
            return (
                f"{each.median:.2f}",
                f"{each.low:.2f} to {each.high:.2f}" if each.high > each.low else "fixed",
            )

        rows = [(*names, *cells(amplitude), *cells(slope)) for *names, amplitude, slope in self._laws()]
        return [Table(("name", "process", "log10 A", "90%", "γ", "90%"), rows)]

    def _verdict(self) -> str:
        odds = min(self.bayes_common or 0, 100)
        return (
            f"{'Converged' if self.converged else 'NOT converged'}: R-hat at most {self.r_hat:.3f}, and "
            f"at least {self.effective_samples:,.0f} effective samples of {self.draws:,}."
        ) + (
            f" A common process is {'' if self.detected else 'not '}detected: its Bayes factor over none is "
            + (f"about {odds:.2g}." if odds < 99.5 else "above 100.")
        ) * (self.detected is not None)
