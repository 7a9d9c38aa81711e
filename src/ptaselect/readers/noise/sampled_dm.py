"""The convention of a run's sampled DM amplitudes."""

from collections.abc import Mapping

import numpy as np

from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import Floats
from ptaselect.readers.noise.dm_convention import DM_SCALES

#: A millisecond pulsar's log10_A of DM noise in enterprise's convention, where it has no value of its own.
_TYPICAL_DM = -13.4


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
    excess = np.median(sampled - [_TYPICAL_DM if value is None else value for value in own])
    nearer = min(DM_SCALES, key=lambda name: abs(excess + np.log10(DM_SCALES[name])))
    yardstick = "the pulsars' own values" if any(own) else "typical values"
    remark = ""
    if stated is None:
        remark = (
            f"Sampled DM noise was assumed to be in the {nearer} convention, which puts it nearer to "
            f"{yardstick}; state it with --posterior-dm-convention"
        )
    elif stated != nearer:
        remark = (
            f"Sampled DM noise was read in the stated {stated} convention, but {nearer} puts it "
            f"nearer to {yardstick}; check --posterior-dm-convention"
        )
    return float(np.log10(DM_SCALES[stated or nearer])), remark
