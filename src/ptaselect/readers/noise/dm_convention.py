"""The two normalisations of DM noise, and the choice between them where a source does not state it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ptaselect.model.pulsar import REFERENCE_RADIO_MHZ, Pulsar
from ptaselect.readers.noise.residuals import DECISIVE_GAIN, ResidualFit
from ptaselect.readers.noise.terms import NoiseTerms
from ptaselect.readers.remarks import Remark

#: The factor that turns each convention's amplitude into enterprise's, which `NoiseProcess` uses.
DM_SCALES = {"enterprise": 1.0, "temponest": float(np.sqrt(12) * np.pi / (REFERENCE_RADIO_MHZ**2 * 2.41e-4))}
#: Millisecond pulsars have log10_A near −13.4 in enterprise's convention, and so near −11.8 in TempoNest's.
_DIVIDING_AMPLITUDE = -12.6
#: The difference in ln L from which a pulsar's residuals count as favouring one convention.
_VOTING_GAIN = 3.0
_REMEDY = "state it with --dm-convention"


@dataclass(frozen=True, eq=False)
class DmNoise:
    """A pulsar's DM process, as far as it bears on the convention."""

    terms: NoiseTerms  #: the source of the amplitude
    origin: str  #: equal for values that were published together
    shared_file: bool  #: whether `origin` is one file, which can have only one convention
    fit: ResidualFit | None

    def preference(self) -> float:
        """ln L of the residuals under TempoNest's convention, less that under enterprise's."""
        if self.fit is None:
            return 0.0
        return self.fit.log_likelihood(dm=DM_SCALES["temponest"]) - self.fit.log_likelihood()


def assume_conventions(cases: Sequence[DmNoise]) -> list[tuple[str, Remark]]:
    """The convention to assume for each case, with the reason."""
    preferences = np.array([case.preference() for case in cases])
    origins = np.array([case.origin for case in cases])
    amplitudes = np.array([case.terms.processes["dm"]["log10_A"] for case in cases])
    choices = []
    for case, own in zip(cases, preferences, strict=True):
        peers = origins == case.origin
        votes = {
            "temponest": int(np.sum(preferences[peers] > _VOTING_GAIN)),
            "enterprise": int(np.sum(preferences[peers] < -_VOTING_GAIN)),
        }
        winner, loser = sorted(votes, key=lambda name: -votes[name])
        favourite = "temponest" if own > 0 else "enterprise"
        tied = votes[winner] == votes[loser]
        if case.terms.dm_convention:
            convention, reason = case.terms.dm_convention
        elif not case.shared_file and abs(own) > DECISIVE_GAIN and (tied or favourite != winner):
            convention, reason = favourite, "these pulsars' residuals demand it, unlike those of others"
        elif not tied:
            convention = winner
            reason = f"the residuals favour it, by {votes[winner]} to {votes[loser]} among the pulsars"
        else:
            convention, reason = "enterprise", "the keys have enterprise's names and no residuals decide it"
            if np.median(amplitudes[peers]) > _DIVIDING_AMPLITUDE:
                reason += ", but the amplitudes are so high that temponest is more likely"
        message = f"DM noise was assumed to be in the {convention} convention, as {reason}; {_REMEDY}"
        choices.append((convention, Remark(message)))
    return choices


def in_convention(pulsar: Pulsar, convention: str) -> Pulsar:
    """The pulsar with its DM amplitude, which was given in `convention`, converted to enterprise's."""
    shift = float(np.log10(DM_SCALES[convention]))
    processes = tuple(
        replace(p, spectrum=replace(p.spectrum, log10_A=p.spectrum.log10_A + shift)) if p.name == "dm" else p
        for p in pulsar.processes
    )
    return replace(pulsar, processes=processes)
