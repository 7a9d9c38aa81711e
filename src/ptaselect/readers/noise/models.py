"""The noise models of an array's pulsars: their terms, their conventions and the check against residuals."""

from collections.abc import Sequence
from pathlib import Path

from ptaselect.model.pulsar import Pulsar
from ptaselect.readers.noise.dm_convention import (
    DM_SCALES,
    Amplitude,
    assume_conventions,
    in_conventions,
    preference,
)
from ptaselect.readers.noise.precedence import pulsar_from
from ptaselect.readers.noise.processes import amplitude_source
from ptaselect.readers.noise.residuals import ResidualFit
from ptaselect.readers.noise.terms import NoiseTerms
from ptaselect.readers.releases.observations import Observations


class NoiseModel:
    """One pulsar's model, whose conventions wait for those of the rest of its release."""

    def __init__(self, data: Observations, layers: Sequence[NoiseTerms]) -> None:
        self.data, self._layers = data, layers
        self._pulsar = pulsar_from(data, layers)
        self._fit: ResidualFit | None = None
        self.conventions: dict[str, str] = {}  #: by process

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
        return Amplitude(
            terms,
            release=terms.source if terms.is_shared else str(Path(terms.source).parent),
            own=terms is self.data.noise,
            by_epta=any(layer.counts_only for layer in self._layers),
            preference=preference(self._fit, process, self._scales),
        )

    def finish(self) -> Pulsar:
        """The pulsar with its amplitudes in enterprise's convention, once the residuals have been checked."""
        pulsar = in_conventions(self._pulsar, self._scales)
        for process in pulsar.processes:
            if convention := self.conventions.get(process.name):
                title = "DM" if process.name == "dm" else process.name
                converted = f", so log10_A is {process.spectrum.log10_A:.2f} in enterprise's"
                self.data.notes.append(
                    f"{title} convention: {convention}{converted * (convention != 'enterprise')}"
                )
        if self._fit:
            note, remarks = self._fit.review(**self._scales)
            self.data.notes.append(note)
            if pulsar.bare_backends is None or pulsar.processes:  # else there is no model to be wrong
                self.data.remarks += remarks
        return pulsar


def settle_conventions(models: Sequence[NoiseModel], stated: str | None) -> None:
    """Choose each model's conventions. Chromatic noise can be in TempoNest's only if DM noise is."""
    for process in ("dm", "chromatic"):
        cases = {}
        for model in models:
            if not (case := model.amplitude(process)):
                continue
            settled = model.conventions.get("dm", stated)
            if settled and (process == "dm" or settled == "enterprise"):
                model.conventions[process] = settled
            else:
                cases[model] = case
        for model, (convention, remark) in zip(
            cases, assume_conventions(process, list(cases.values())), strict=True
        ):
            model.conventions[process] = convention
            model.data.remarks.append(remark)
