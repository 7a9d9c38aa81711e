"""The noise models of an array's pulsars: their terms, their conventions and the check against residuals."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ptaselect.model.pulsar import Pulsar
from ptaselect.readers.noise.dm_convention import DM_SCALES, Amplitude, assume_convention
from ptaselect.readers.noise.precedence import pulsar_from
from ptaselect.readers.noise.processes import amplitude_source
from ptaselect.readers.noise.residuals import ResidualFit
from ptaselect.readers.noise.terms import NoiseTerms
from ptaselect.readers.releases.observations import Observations
from ptaselect.readers.remarks import Remark


class NoiseModel:
    """One pulsar's model, whose conventions wait for those of the rest of its release."""

    def __init__(self, data: Observations, layers: Sequence[NoiseTerms]) -> None:
        self.data, self._layers = data, layers
        self._pulsar = pulsar_from(data, layers)
        self._fit: ResidualFit | None = None
        self.conventions: dict[str, str] = {}  #: by process
        self.doubts: tuple[Remark, ...] = ()  #: that the residuals raise

    def weigh(self) -> None:
        """Hold the model against any residuals, which then have their say in the conventions."""
        if self._pulsar.residuals is not None:
            self._fit = ResidualFit(self._pulsar)

    @property
    def _scales(self) -> dict[str, float]:
        return {process: DM_SCALES[convention] for process, convention in self.conventions.items()}

    def amplitude(self, process: str) -> Amplitude | None:
        """What bears on the convention of "dm" or "chromatic", if the pulsar has that process."""
        terms = amplitude_source(process, self._layers)
        if terms is None or all(p.name != process for p in self._pulsar.processes):
            return None
        preference = 0.0
        if fit := self._fit:
            as_temponest = self._scales | {process: DM_SCALES["temponest"]}
            preference = fit.log_likelihood(**as_temponest) - fit.log_likelihood(**self._scales)
        return Amplitude(
            terms=terms,
            release=terms.source if terms.is_shared else str(Path(terms.source).parent),
            own=terms is self.data.noise,
            by_epta=any(layer.counts_only for layer in self._layers),
            preference=preference,
        )

    def finish(self) -> Pulsar:
        """The pulsar with its amplitudes in enterprise's convention, once the residuals have been checked."""
        processes = []
        for process in self._pulsar.processes:
            if convention := self.conventions.get(process.name):
                log10_A = process.spectrum.log10_A + float(np.log10(DM_SCALES[convention]))
                process = replace(process, spectrum=replace(process.spectrum, log10_A=log10_A))
                title = "DM" if process.name == "dm" else process.name
                converted = f", so log10_A is {log10_A:.2f} in enterprise's" * (convention != "enterprise")
                self.data.notes.append(f"{title} convention: {convention}{converted}")
            processes.append(process)
        pulsar = replace(self._pulsar, processes=tuple(processes))
        if self._fit:
            note, remarks = self._fit.review(**self._scales)
            self.data.notes.append(note)
            if pulsar.bare_backends is None or pulsar.processes:  # else there is no model to be wrong
                self.doubts = tuple(remarks)
        return pulsar


def settle_conventions(models: Sequence[NoiseModel], stated: str | None) -> None:
    """Choose each model's conventions. Chromatic noise can be in TempoNest's only if DM noise is."""
    for process in ("dm", "chromatic"):
        cases = {}
        for model in models:
            if not (case := model.amplitude(process)):
                continue
            settled = model.conventions.get("dm", stated)
            if process in case.terms.fitted:
                model.conventions[process] = "enterprise"
            elif settled and (process == "dm" or settled == "enterprise"):
                model.conventions[process] = settled
            else:
                cases[model] = case
        for model, case in cases.items():
            model.conventions[process], remark = assume_convention(process, case, cases.values())
            model.data.remarks.append(remark)
