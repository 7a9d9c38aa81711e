"""What the keys of PPTA DR3's noise files leave unsaid, as its analysis defines it (Reardon et al. 2023)."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ptaselect.model.units import DAY
from ptaselect.readers.noise.terms import Harmonics, Mask
from ptaselect.readers.releases.observations import Observations

#: In MHz, by their names in the keys of band noise and of ECORR.
BANDS = {
    **dict.fromkeys(("low", "40CM"), (0, 960)),
    **dict.fromkeys(("mid", "20CM"), (960, 2048)),
    "high": (2048, np.inf),
    "10CM": (2048, 4032),
}
#: The shortest period of each kind of process, in days.
_PERIODS = {
    "red": 240,
    "chromatic": 240,
    "dm": 60,
    "band": 60,
    "solar-wind": 60,
    "high-frequency": 30,
    "system": 30,
}
_OWN_KEY = re.compile(r"basis_ecorr_([124]0CM_uwl|all_(uwl|dr2))_|band_noise_(low|mid|high)_|hf_noise_")


def is_ppta(keys: Iterable[str]) -> bool:
    """Whether a pulsar's keys, without its name, include one that only PPTA's model has."""
    return any(map(_OWN_KEY.match, keys))


def is_ppta_common(key: str) -> bool:
    """Whether it is a key of a common process, as PPTA names them."""
    return bool(re.match(r"gw_pl_(nocorr|hd)_(free|fix)gam_", key))


def in_band(band: str, data: Observations) -> Mask:
    """The TOAs of one of the `BANDS`."""
    low, high = BANDS[band]
    return (low < data.radio_mhz) & (data.radio_mhz <= high)


def in_group(label: str, data: Observations) -> Mask:
    """A system's TOAs. `CASPSR_40CM` takes in `UWL_CASPSR_40CM`."""
    return np.char.find(data.backends, label) >= 0


def ecorr_selection(label: str, data: Observations) -> Mask | None:
    """The TOAs of a label such as `20CM_uwl` or `all_dr2`, or None if it is of another form."""
    band, _, era = label.partition("_")
    if (band not in BANDS and band != "all") or era not in ("", "uwl", "dr2"):
        return None
    receiver = in_group("UWL", data) == (era == "uwl")
    return receiver if band == "all" else receiver & in_band(band, data)


def with_frequencies(process: str, basis: Harmonics, data: Observations) -> Harmonics:
    """The basis with a frequency for each of its shortest periods in the pulsar's or the system's span."""
    kind = process.partition(" ")[0]
    cycles = (basis.span or 0 if kind == "system" else np.ptp(data.toas)) / (_PERIODS[kind] * DAY)
    basis = replace(basis, count=max(int(cycles), 1), reason="as in PPTA DR3")
    if kind == "system":
        return replace(basis, multiples=lambda count: np.linspace(1, max(cycles, 1), count))
    # Other PTAs' runs with a common process put red noise on the array's span.
    return replace(basis, span=float(np.ptp(data.toas))) if kind == "red" else basis
