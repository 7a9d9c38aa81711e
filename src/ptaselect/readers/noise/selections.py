"""The TOAs that a noise key names, and the basis of its process."""

import numpy as np

from ptaselect.errors import listing
from ptaselect.model.units import DAY
from ptaselect.readers.names import Parameter
from ptaselect.readers.noise import ppta
from ptaselect.readers.noise.solar_wind import solar_wind_delay
from ptaselect.readers.noise.terms import UNMATCHED, Harmonics, Mask, NoiseTerms, WhiteTerm
from ptaselect.readers.releases.observations import BACKEND_FLAGS, Observations
from ptaselect.readers.remarks import Level, Remark

#: Of two EQUADs for one backend, the first here is taken.
_WHITE_ORDER = ("efac", "t2equad", "tnequad", "equad", "ecorr", "dmefac", "dmequad", "dmjump")
#: The flags by which a key may select TOAs, in order of preference.
SELECTING_FLAGS = (*BACKEND_FLAGS, "fe", "be", "B")


def _select(parameter: Parameter, data: Observations, of_ppta: bool) -> tuple[int, Mask]:
    """The TOAs that a key names, after a rank that is lowest for the most direct match."""
    label, is_ecorr = parameter.backend, parameter.field == "ecorr"
    if label in ("", "all") and not (label and (data.backends == label).any()):
        return 2, np.ones(len(data.toas), bool)
    banded = ppta.ecorr_selection(label, data) if is_ecorr else None
    if of_ppta and (is_ecorr or parameter.process.startswith("system")):
        return 0, ppta.in_group(label, data) if banded is None else banded
    if (mask := data.backends == label).any():
        return 0, mask
    if banded is not None:
        return 1, banded
    for name in SELECTING_FLAGS:
        if (mask := data.flag(name) == label).any():
            return 1, mask
    is_band = parameter.process.startswith("band") and label in ppta.BANDS
    return 1, ppta.in_band(label, data) if is_band else mask


def basis_of(parameter: Parameter, data: Observations, of_ppta: bool) -> Harmonics | None:
    """A process's basis as enterprise makes it, or None if it has no TOAs to speak of."""
    basis = Harmonics()
    if parameter.process == "solar-wind":
        basis = Harmonics(solar_wind_delay(data), multiples=lambda count: np.geomspace(1, count, count))
    elif parameter.backend:
        mask = _select(parameter, data, of_ppta)[1]
        if not mask.any() or (span := float(np.ptp(data.toas[mask]))) < DAY:
            return None
        basis = Harmonics(mask.astype(float), span)
    return ppta.with_frequencies(parameter.process, basis, data) if of_ppta else basis


def place_white(terms: NoiseTerms, white: list[tuple[Parameter, str, float]], data: Observations) -> None:
    """Give each TOA one EFAC and one EQUAD at most, and each selection one ECORR."""
    selected = [(*_select(entry[0], data, terms.of_ppta), *entry) for entry in white]
    selected.sort(key=lambda entry: (entry[0], _WHITE_ORDER.index(entry[2].field)))
    taken: dict[str, Mask] = {}
    unmatched, repeated = [], []
    for _, mask, parameter, key, value in selected:
        kind = parameter.field
        if terms.fitted and not parameter.backend and (data.backends == "").any():
            mask = data.backends == ""  # to a fit, the TOAs without a label are one more backend
        slot = {"ecorr": f"ecorr {parameter.backend}", "t2equad": "equad", "tnequad": "equad"}.get(kind, kind)
        covered = taken.setdefault(slot, np.zeros_like(mask))
        if not mask.any():
            unmatched.append(key)
        elif covered[mask].all():
            repeated.append(key)
        else:
            terms.white.append(WhiteTerm(kind, mask & ~covered, value))
            covered |= mask
    if unmatched:
        terms.remarks.append(Remark(UNMATCHED, listing(unmatched, 3)))
    if repeated:
        message = "Noise keys were not used, as others give the same term"
        terms.remarks.append(Remark(message, listing(repeated, 3), Level.ASIDE))
