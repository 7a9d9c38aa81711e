"""The convention of a run's sampled DM amplitudes."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import Floats
from ptaselect.readers.chains import Samples
from ptaselect.readers.noise.dm_convention import DM_SCALES

#: A millisecond pulsar's log10_A of DM noise in enterprise's convention, where it has no value of its own.
_TYPICAL_DM = -13.4
#: An amplitude below this is a draw from the prior's floor, and says nothing of its convention.
_UNDETECTED = -15.5
#: So many pulsars can settle a convention among themselves.
_ENOUGH_PULSARS = 3


def releases_among(amplitudes: Mapping[Samples, Mapping[Pulsar, Floats]]) -> list[list[Samples]]:
    """The runs that share a convention: a fit, a run or a folder of enough pulsars, and all the rest."""
    releases = [[run] for run, own in amplitudes.items() if run.parameters or len(own) >= _ENOUGH_PULSARS]
    folders: dict[Path, list[Samples]] = {}
    for run in amplitudes:
        if [run] not in releases:
            folders.setdefault(run.path.absolute().parent, []).append(run)
    releases += [runs for runs in folders.values() if len(runs) >= _ENOUGH_PULSARS]
    rest = [run for runs in folders.values() if len(runs) < _ENOUGH_PULSARS for run in runs]
    return releases + [rest] * bool(rest)


def dm_shift(amplitudes: Mapping[Pulsar, Floats], stated: str | None, is_fit: bool) -> tuple[float, str]:
    """What takes sampled log10_A to enterprise's convention, and any remark for the user.

    Their convention is the stated one, or else the one that puts them nearer to the pulsars' own values.
    """
    if is_fit:
        unused = "--posterior-dm-convention was not used for a fit, which is in enterprise's convention"
        return 0.0, "" if stated in (None, "enterprise") else unused
    own = [
        next((p.spectrum.log10_A for p in pulsar.processes if p.name == "dm"), None) for pulsar in amplitudes
    ]
    sampled = np.median(list(amplitudes.values()), axis=1)
    expected = np.array([_TYPICAL_DM if value is None else value for value in own])
    detected = sampled > _UNDETECTED
    if not (telling := detected & (expected > _UNDETECTED)).any():
        telling, expected, own = detected, np.full(len(own), _TYPICAL_DM), []
    excess = np.median((sampled - expected)[telling]) if telling.any() else 0.0
    nearer = min(DM_SCALES, key=lambda name: abs(excess + np.log10(DM_SCALES[name])))
    yardstick = "the pulsars' own values" if any(own) else "typical values"
    remark = ""
    if stated is None:
        remark = (
            f"Sampled DM noise was assumed to be in the {nearer} convention, which puts it nearer to "
            f"{yardstick}; state it with --posterior-dm-convention"
        )
    elif stated != nearer and detected.any():
        remark = (
            f"Sampled DM noise was read in the stated {stated} convention, but {nearer} puts it "
            f"nearer to {yardstick}; check --posterior-dm-convention"
        )
    return float(np.log10(DM_SCALES[stated or nearer])), remark
