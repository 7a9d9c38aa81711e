"""The DM measurements of wideband TOAs, as further rows of the timing fit."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ptaselect.errors import InputError
from ptaselect.model.pulsar import REFERENCE_RADIO_MHZ, Pulsar, Wideband
from ptaselect.model.units import DISPERSION, Floats
from ptaselect.model.wideband import toa_design
from ptaselect.readers.noise.terms import UNMATCHED, WhiteTerm
from ptaselect.readers.noise.white import totals
from ptaselect.readers.releases.observations import (
    INFINITE_RADIO_MHZ,
    Observations,
    check_coverage,
    numbers_in,
)
from ptaselect.readers.remarks import Level, Remark

#: The delay in s at 1400 MHz of 1 pc cm⁻³.
DM_DELAY = 1 / (DISPERSION * REFERENCE_RADIO_MHZ**2)
#: The timing parameters that change the DM itself.
DISPERSIVE = re.compile(
    r"DM\d*|DMX1?_\d+|DM_[SC]1YR|DMWX(SIN|COS)_\d+|DMMODEL|WAVDM_OM|FDJUMPDM\d*|NE_SW\w*|SWP|SWX(DM|P)_\d+"
)
_UNUSED = (
    "The DM measurements of wideband TOAs were not used, as the file lacks {}, so fitted DMX absorbs too "
    "much and the sensitivity is understated; give par and tim files"
)


def with_dm_measurements(pulsar: Pulsar, white: Sequence[WhiteTerm], data: Observations) -> Pulsar:
    """The pulsar with the measurements of its -pp_dm and -pp_dme flags, and a column for each DMJUMP."""
    rows = np.flatnonzero(data.flag("pp_dm") != "")
    if not len(rows):
        if any(term.kind.startswith("dm") for term in white):
            data.remarks.append(Remark(UNMATCHED, "DMEFAC, DMEQUAD or DMJUMP, as no TOA has the flag -pp_dm"))
        return pulsar
    measured, errors = (numbers_in(data.flag(name)[rows]) for name in ("pp_dm", "pp_dme"))
    if len(bad := rows[~(np.isfinite(measured) & (errors > 1e-15) & (errors < 1e6))]):
        raise InputError(
            f"{data.source}: TOA {bad[0] + 1} has no usable DM measurement; give a number after -pp_dm and a "
            "positive error after -pp_dme, or remove both flags"
        )
    if lacking := _lacking(data, rows):
        data.remarks.append(Remark(_UNUSED.format(lacking), level=Level.ALARM))
        check_coverage(
            f"{data.source}, which lacks {lacking} for its DM measurements", data.toas, data.design
        )
        return pulsar

    dispersive = [bool(DISPERSIVE.fullmatch(name)) for name in data.parameters]
    design = pulsar.design[rows] * np.outer((data.radio_mhz[rows] / REFERENCE_RADIO_MHZ) ** 2, dispersive)
    jumps = _jumps(white, data)[rows]
    efac, equad = (totals(white, kind, pulsar.n_toas)[rows] for kind in ("dmefac", "dmequad"))
    residuals = None
    if data.model_dm is not None and pulsar.residuals is not None:
        offsets = sum(term.mask * term.value for term in white if term.kind in ("dmjump", "dmoffset"))
        residuals = DM_DELAY * (measured - (data.model_dm - offsets)[rows])
    data.notes.append(f"{len(rows)} wideband DM measurements, with {jumps.shape[1]} fitted DMJUMPs")
    pulsar = replace(
        pulsar,
        design=np.pad(pulsar.design, ((0, 0), (0, jumps.shape[1]))),
        wideband=Wideband(
            rows, DM_DELAY**2 * efac * (errors**2 + equad), np.hstack([design, jumps]), residuals
        ),
    )
    if pulsar.n_toas <= pulsar.design.shape[1]:
        check_coverage(data.source, data.toas, toa_design(pulsar))
    return pulsar


def _lacking(data: Observations, rows: np.ndarray) -> str | None:
    """What keeps the measurements from being tied to the timing model."""
    if len(data.parameters) != data.design.shape[1]:
        return "the names of the timing parameters"
    if data.residuals is not None and data.model_dm is None:
        return "the DM that its residuals assume"
    return "their radio frequencies" if (data.radio_mhz[rows] >= INFINITE_RADIO_MHZ / 2).any() else None


def _jumps(white: Sequence[WhiteTerm], data: Observations) -> Floats:
    """The TOAs of each fitted DMJUMP, (n_toas, n_jumps)."""
    masks = [term.mask for term in white if term.kind == "dmjump"]
    if not masks and any(name.startswith("DMJUMP") for name in data.parameters):
        data.remarks.append(
            Remark("The file does not say which TOAs its DMJUMPs select, so each receiver has one")
        )
        masks = [data.flag("fe") == receiver for receiver in np.unique(data.flag("fe"))]
    return np.array(masks, float).reshape(len(masks), len(data.toas)).T
