"""One array, prepared once."""

import copy
import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self, Unpack

from ptaselect.analysis import options as groups
from ptaselect.analysis.choosing import ranked, review_options
from ptaselect.analysis.comparison import Comparison, compared
from ptaselect.analysis.fitted import Fit
from ptaselect.analysis.forecast import Forecast, forecast_for
from ptaselect.analysis.inspection import Summaries, summary_of
from ptaselect.analysis.measured import Measurement
from ptaselect.analysis.meter import measured_in, review_measuring
from ptaselect.analysis.noise import Fits, NoiseChoice, with_residuals
from ptaselect.analysis.ranked import RankedArray
from ptaselect.analysis.records import Block, Record, Table
from ptaselect.analysis.scene import Scene
from ptaselect.analysis.sources import sources_of
from ptaselect.errors import InputError, noted, warn
from ptaselect.inference.checks.outcomes import at_edges
from ptaselect.inference.checks.problems import Problem
from ptaselect.inference.fit.projection import is_free
from ptaselect.model.pulsar import Pulsar
from ptaselect.options import Given, checked, names, public
from ptaselect.ranking.registry import DEFAULT_METHOD
from ptaselect.readers import bad_data
from ptaselect.readers.arrays import load_array
from ptaselect.readers.loaded import Loaded
from ptaselect.readers.options import Inputs, ReadOptions

logger = logging.getLogger("ptaselect")


@dataclass(init=False, repr=False, eq=False)
class Array(Record):
    """A pulsar timing array, which is read once and fitted on first need, once.

    The options that it is made with hold for every question. A question may add others, or override them.

    >>> array = ptaselect.Array("epta_dr2")
    >>> best = array.rank(target=0.9)
    >>> array.measure(best)
    """

    _inputs: list[Any]
    _reading: ReadOptions
    _options: Given  #: as the user gave them
    _read: dict[str | None, list[Loaded]]  #: by timing package
    _checked: dict[tuple[int, str], list[Loaded]]  #: by such a reading and `bad_data`
    _warnings: list[str]  #: of the latest reading
    _fits: Fits
    _chosen_by: object = None  #: of a subset, what named its pulsars

    @public
    def __init__(self, inputs: Inputs, **options: Unpack[groups.ArrayOptions]) -> None:
        """Read the inputs. Par and tim files get their residuals when a question first needs them."""
        self._prepare(inputs, options)
        self._home  # noqa: B018 (bad input is refused at once)

    @classmethod
    def _unread(cls, inputs: Any, options: Mapping[str, Any], every_remark: bool = False) -> Self:
        """For one question, which has its options checked first, and says which timing package it needs."""
        array = cls.__new__(cls)
        array._prepare(inputs, options)
        array._reading = replace(array._reading, every_remark=every_remark)
        return array

    def _prepare(self, inputs: Any, options: Mapping[str, Any]) -> None:
        self._reading = ReadOptions.of(options)
        self._inputs = self._reading.listed(inputs)
        self._options = dict(options) | {"exclude": names(options.get("exclude"))}
        self._read, self._checked, self._warnings, self._fits = {}, {}, [], {}

    @cached_property
    def _home(self) -> Scene:
        """With the array's own options."""
        return self._scene(checked(groups.Ahead, self._options), is_shown=True)

    @property
    def pulsars(self) -> list[Pulsar]:
        """The pulsars as they were read, less those that are excluded. Times are in s."""
        return list(self._home.present)

    @property
    def names(self) -> list[str]:
        """The pulsars' names."""
        return [pulsar.name for pulsar in self.pulsars]

    @property
    def problems(self) -> tuple[Problem, ...]:
        """The faults in the data as they were read, and what was done about each. The worst come first."""
        return self._home.problems

    def __len__(self) -> int:
        return len(self.pulsars)

    def inspect(self) -> Summaries:
        """What was read, and the noise terms in force.

        Returns:
            A list with a `PulsarSummary` of each pulsar. A field's name gives its unit.
        """
        scene = self._home
        return Summaries(summary_of(replace(scene.loaded[p.name], pulsar=p)) for p in scene.named)

    @public
    def subset(self, pulsars: groups.Subset) -> Self:
        """These pulsars, or data sets, as an array of their own. Nothing is read again.

        Returns:
            An array with the same options, which excludes all else.
        """
        chosen, array = checked(Array.subset, {"pulsars": pulsars})["pulsars"], copy.copy(self)
        others = self._home.all_but(chosen) if chosen else []
        array._options = self._options | {"exclude": [*self._options["exclude"], *others]}
        array._chosen_by = pulsars if chosen else self._chosen_by
        vars(array).pop("_home", None)
        return array

    @public
    def rank(self, method: groups.Method = DEFAULT_METHOD, **options: Unpack[groups.Ranking]) -> RankedArray:
        """Rank the pulsars, best first.

        With no `size`, `target` or `budget` this is the full order, except that cgw with no `frequency` gives
        the union of the 95% lists from 1 to 100 nHz.

        Returns:
            Each pulsar's score, and the share of the whole array's figure of merit up to it.
        """
        given = self._given(Array.rank, options, method=method)
        review_options(given, self._reading.combine)
        return ranked(self._scene(given), given)

    @public
    def forecast(self, pulsars: groups.Subset = None, **options: Unpack[groups.Forecasting]) -> Forecast:
        """Forecast a subset's SNR and evidence, and each pulsar's part in them.

        Returns:
            The expected SNRs and log-likelihood ratios, which have no unit, beside those of the whole array.
        """
        given = self._given(Array.forecast, options, pulsars=pulsars)
        sources = sources_of(given)
        return forecast_for(self._scene(given), given, sources)

    @public
    def fit(self, **options: Unpack[groups.Fitting]) -> Fit:
        """Fit every pulsar's red noise together with a common uncorrelated process.

        Returns:
            The posterior of each log10 A, for a strain at 1/yr, and of each slope γ.
        """
        given = self._given(Array.fit, options)
        scene = self._scene(given | {"fit": None if given["free"] else self._options.get("fit")}, fits=True)
        pulsars = with_residuals(scene.present)
        if len(pulsars) == 1:
            warn(f"{pulsars[0].name} alone cannot tell a common process from its own red noise")
        for name in given["free"]:
            if not any(is_free(process, [name]) for pulsar in pulsars for process in pulsar.processes):
                warn(f"--free {name} has no effect, as no pulsar states such noise")
        logger.info(f"Fitting {len(pulsars):,} pulsars with {sum(p.n_toas for p in pulsars):,} TOAs")
        joint = scene.choice_for(pulsars).own_fit(pulsars)
        bad_data.report(list(at_edges(joint)))
        return Fit._of(joint, pulsars, scene.problems)

    @public
    def measure(self, pulsars: groups.Subset = None, **options: Unpack[groups.Measuring]) -> Measurement:
        """Measure the evidence for Hellings-Downs correlations in the residuals, with the subset's own fit.

        Returns:
            The log Bayes factor over CURN and the optimal statistic's S/N, and what each pulsar adds.
        """
        given = self._given(Array.measure, options, pulsars=pulsars)
        review_measuring(given)
        return measured_in(self._scene(given, fits=True), given)

    @public
    def compare(self, **options: Unpack[groups.Comparing]) -> Comparison:
        """Choose a subset by expected evidence, and set it against the other methods' subsets.

        Returns:
            The subset with its forecast, and each method's figures. `html()` gives all that as one page.
        """
        return self._compared(options)

    def _compared(self, options: Mapping[str, Any], for_page: bool = False) -> Comparison:
        given = self._given(Array.compare, options)
        with noted() as said:
            result = compared(self._scene(given), given, for_page)
        return replace(result, warnings=tuple(dict.fromkeys([*self._warnings, *said])))

    @public
    def export(
        self,
        folder: groups.Folder,
        pulsars: groups.Subset = None,
        method: groups.Method = DEFAULT_METHOD,
        **options: Unpack[groups.Ranking],
    ) -> Path:
        """Write pulsars, their noise and their posterior for enterprise and discovery.

        These are the `pulsars`, or those that `rank` chooses with its options, or else all.

        Returns:
            The new folder. Its README.md says what it holds.
        """
        from ptaselect.analysis.exporting import exported  # only an export pays for these imports

        given = self._given(Array.export, options, folder=folder, pulsars=pulsars, method=method)
        return exported(given, self._reading, self._scene, self._chosen_by if pulsars is None else pulsars)

    def _given(self, question: Any, options: Mapping[str, Any], **more: Any) -> Given:
        """A question's own options override the array's, but what it excludes adds to that."""
        exclude = self._options["exclude"]
        exclude = [*exclude, *(name for name in names(options.get("exclude")) if name not in exclude)]
        return checked(question, {**self._options, **options, **more, "exclude": exclude})

    def _scene(self, given: Given, fits: bool = False, is_shown: bool = False) -> Scene:
        """`fits` says whether the question is about residuals."""
        if given.get("candidates") is not None and not given["years"]:
            raise InputError("--candidates: new pulsars have no data yet; add --years")
        choice = NoiseChoice.of(given, self._fits, self._reading.bad_data)
        reading = replace(
            self._reading, timing=self._reading.timing or choice.timing(fits, given.get("runs", ()))
        )
        if reading.timing not in self._read:
            plain = self._read.get(None)
            if plain and all(each.pulsar.tabulated or each.pulsar.residuals is not None for each in plain):
                self._read[reading.timing] = plain
            else:
                with noted() as self._warnings:
                    self._read[reading.timing] = load_array(self._inputs, reading)
        read = self._read[reading.timing]
        if is_new := (key := (id(read), choice.settings.bad_data)) not in self._checked:
            self._checked[key] = bad_data.checked(read, choice.settings.bad_data)
        scene = Scene(self._checked[key], self._inputs, reading, choice, given, is_shown)
        if is_new:
            with noted() as said:
                bad_data.report(scene.problems, [scene.loaded[pulsar.name] for pulsar in scene.present])
            self._warnings += said
        return scene

    def _rows(self) -> Table:
        return self.inspect()._rows()

    def _blocks(self) -> list[Block]:
        return self.inspect()._blocks()
