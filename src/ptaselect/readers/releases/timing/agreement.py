"""What a timing package returns, held against our own reading of the same files."""

import re
from collections.abc import Sequence

import numpy as np

from ptaselect.errors import InputError
from ptaselect.model.units import DAY, Floats
from ptaselect.readers.releases.observations import INFINITE_RADIO_MHZ, Observations
from ptaselect.readers.releases.timing.exchange import Solution

#: In s. Our barycentric TOAs take TT − UTC for a constant, and a package may convert TCB to TDB.
TIME_TOLERANCE = 60.0
#: Twice the Doppler shift of the Earth's orbit.
FREQUENCY_TOLERANCE = 2e-4
#: The share of a design column that may lie outside the other design matrix's span.
COLUMN_TOLERANCE = 0.05
#: The parameters whose columns are the same in every package, and whose names say so.
_PLAIN = re.compile(
    r"Offset|F\d|(RA|DEC)J|(PM)?(ELONG|ELAT)|PM(RA|DEC)|PX|DM\d?|DMX_\d+|FD\d|JUMP\d*|PB|A1|T0|TASC|EPS[12]"
)
_AT_BARYCENTRE = re.compile(r"Offset|F\d|JUMP\d*")


def check_toas(solution: Solution, ours: Observations, shifts: Floats) -> None:
    """Stop unless they are our TOAs, in our order. The tim file's flags move them by `shifts` in s."""
    arrays = (solution.toas, solution.errors, solution.radio_mhz, solution.residuals, solution.design)
    if wrong := [len(array) for array in arrays if len(array) != len(ours.toas)]:
        raise InputError(f"gave {wrong[0]} TOAs, where the tim file has {len(ours.toas)}")
    if not all(np.isfinite(array).all() for array in arrays):
        raise InputError("gave values that are not finite")
    mjd, errors_us = ours.toas / DAY, ours.errors * 1e6
    is_finite = ours.radio_mhz < INFINITE_RADIO_MHZ / 2
    radio_mhz = np.where(is_finite, ours.radio_mhz, solution.radio_mhz)
    for what, theirs, expected, tolerance in (
        ("the date MJD {:.5f}", solution.toas / DAY, mjd, (TIME_TOLERANCE + abs(shifts)) / DAY),
        ("the radio frequency {:.6g} MHz", solution.radio_mhz, radio_mhz, FREQUENCY_TOLERANCE * radio_mhz),
        ("the error {:.6g} µs", solution.errors * 1e6, errors_us, 1e-4 * errors_us),
    ):
        if len(rows := np.flatnonzero(abs(theirs - expected) > tolerance)):
            raise InputError(
                f"gave TOA {rows[0] + 1} {what.format(theirs[rows[0]])}, where the files imply "
                f"{what.format(expected[rows[0]])}, and {len(rows)} TOAs differ so"
            )


def check_design(
    design: Floats, names: Sequence[str], ours: Observations, ignored: set[str], observed: bool
) -> None:
    """Stop unless both timing fits remove the same. The package does not know the `ignored` parameters.

    Unless all TOAs were `observed`, some are at the barycentre, where the packages drop most delays.
    """
    plain = _PLAIN if observed else _AT_BARYCENTRE
    cases = (
        (ours.design, ours.parameters, design, "no column for {}, which the par file fits"),
        (design, names, ours.design, "a column for {} that the par file does not imply"),
    )
    for columns, labels, other, fault in cases:
        chosen = [i for i, name in enumerate(labels) if plain.fullmatch(name) and name not in ignored]
        outside = _share_outside(columns[:, chosen], other)
        if len(chosen) and outside.max() > COLUMN_TOLERANCE:
            raise InputError(f"gave {fault.format(labels[chosen[outside.argmax()]])}")


def _share_outside(columns: Floats, design: Floats) -> Floats:
    """The share of each column's length that a fit of the `design` leaves."""
    unit = design / np.linalg.norm(design, axis=0)
    values, vectors = np.linalg.eigh(unit.T @ unit)
    kept = values > 1e-14 * values[-1]
    inside = (vectors[:, kept] / np.sqrt(values[kept])).T @ (unit.T @ columns)
    return np.sqrt(np.maximum(1 - (inside**2).sum(axis=0) / (columns**2).sum(axis=0), 0))
