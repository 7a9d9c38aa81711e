"""The two normalisations of DM and chromatic noise, and the choice between them for each release."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ptaselect.model.pulsar import REFERENCE_RADIO_MHZ
from ptaselect.readers.noise.residuals import DECISIVE_GAIN
from ptaselect.readers.noise.terms import NoiseTerms
from ptaselect.readers.remarks import Level, Remark

#: The factor that turns each convention's amplitude into enterprise's, which `NoiseProcess` uses.
DM_SCALES = {"enterprise": 1.0, "temponest": float(np.sqrt(12) * np.pi / (REFERENCE_RADIO_MHZ**2 * 2.41e-4))}
#: Millisecond pulsars have log10_A near −13.4 in enterprise's convention, and so near −11.8 in TempoNest's.
_DIVIDING_AMPLITUDE = -12.6
#: A single pulsar reaches this in enterprise's convention, so one or two must lie above it to tell.
_LOUDEST_AMPLITUDE = -12.0
#: The difference in ln L from which a pulsar's residuals count as favouring one convention.
_VOTING_GAIN = 3.0


@dataclass(frozen=True, eq=False)
class Amplitude:
    """A pulsar's DM or chromatic amplitude, as far as it bears on the convention."""

    terms: NoiseTerms  #: its source
    release: str  #: equal for values that were published together
    own: bool  #: whether it came with the TOAs. A folder of such pulsars may mix releases
    by_epta: bool  #: whether EPTA's files of frequency counts go with it
    #: ln L of the residuals under TempoNest's convention, less that under enterprise's
    preference: float


def assume_convention(process: str, case: Amplitude, cases: Collection[Amplitude]) -> tuple[str, Remark]:
    """The convention to assume for one of the cases of a process, "dm" or "chromatic", with the reason."""
    peers = [peer for peer in cases if peer.release == case.release and process not in peer.terms.conventions]
    convention, reason, level = _choose(process, case, peers)
    subject, remedy = ("DM", "; state it with --dm-convention") if process == "dm" else ("Chromatic", "")
    if process != "dm" and convention == "enterprise":
        level = Level.QUIET
    message = f"{subject} noise was assumed to be in the {convention} convention, as {reason}{remedy}"
    return convention, Remark(message, level=level)


def _choose(process: str, case: Amplitude, peers: Sequence[Amplitude]) -> tuple[str, str, Level]:
    if process in case.terms.conventions:
        return *case.terms.conventions[process], Level.QUIET if case.terms.of_ppta else Level.CAUTION
    votes = {
        "temponest": sum(peer.preference > _VOTING_GAIN for peer in peers),
        "enterprise": sum(peer.preference < -_VOTING_GAIN for peer in peers),
    }
    winner, loser = sorted(votes, key=lambda name: -votes[name])
    favourite, tied = "temponest" if case.preference > 0 else "enterprise", votes[winner] == votes[loser]
    if case.own and abs(case.preference) > DECISIVE_GAIN and (tied or favourite != winner):
        return favourite, "these pulsars' residuals demand it, unlike those of others", Level.CAUTION
    if not tied:
        tally = f"{votes[winner]} to {votes[loser]}"
        return winner, f"the residuals favour it, by {tally} among the pulsars", Level.CAUTION
    # Pulsars that were not asked for belong to the release all the same.
    by_source = {peer.terms.source: peer.terms.amplitudes[process] for peer in peers}
    amplitudes = np.concatenate(list(by_source.values()))
    median, few = float(np.median(amplitudes)), len(amplitudes) < 3
    if few and case.by_epta and process == "dm":
        return "temponest", "the files are laid out as EPTA's are", Level.ALARM
    threshold = _LOUDEST_AMPLITUDE if few else _DIVIDING_AMPLITUDE
    convention = "temponest" if median > threshold else "enterprise"
    evidence = f"a log10_A of {median:.1f}" if few else f"the median log10_A of the release, {median:.1f},"
    return convention, f"{evidence} is more usual in it", Level.ALARM
