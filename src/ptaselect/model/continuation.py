"""A data set, continued on the schedule of its last two years.

New TOAs are copies of recent ones, moved on by whole periods. So are their rows of the design matrix, with
three exceptions. Spin, astrometry and DM polynomials go on smoothly, since restarting them would cut the
phase connection. Glitches, dips and bumps run their course, and do not happen again. And each copy of a short
window, such as DMX has, is a new parameter.
"""

from dataclasses import replace
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from ptaselect.model.data_sets import stretched
from ptaselect.model.event_courses import event_course, is_over
from ptaselect.model.memory import Memory, fingerprint
from ptaselect.model.pulsar import (
    REFERENCE_RADIO_MHZ,
    TIMING_MODELS,
    Ecorr,
    NoiseProcess,
    Pulsar,
    Wideband,
    tabulated_pulsar,
)
from ptaselect.model.spectra import fourier_basis
from ptaselect.model.units import DAY, YEAR, Floats, Ints

RECENT_YEARS = 2
#: A column belongs to a family of smooth functions that leaves less than this share of its norm. The annual
#: families are looser, as the planets' pull on the Sun is not in them.
POLYNOMIAL_MISFIT, ANNUAL_MISFIT = 1e-3, 0.03
#: A column is a window if its TOAs lie within a year, unless it is the constant JUMP of a new backend.
LONGEST_WINDOW, SHORTEST_JUMP = YEAR, 40 * DAY


def continued(pulsar: Pulsar, end: float) -> Pulsar:
    """One data set with TOAs up to `end`, an MJD in s. It has no residuals."""
    if pulsar.tabulated:
        return _longer_row(pulsar, end)
    last, count = pulsar.toas.max(), pulsar.n_toas
    period, recent = _schedule(pulsar)
    copy, source = np.nonzero(
        pulsar.toas[recent] + period * np.arange(1, (end - last) / period + 1)[:, None] <= end
    )
    if not len(source):
        return pulsar
    source, copy = np.append(np.arange(count), recent[source]), np.append(np.zeros(count, int), copy + 1)
    toas = pulsar.toas[source] + period * copy

    # DM measurements are further rows of the design matrix, which copy those of their TOAs.
    measured, rows, owner = pulsar.wideband, source, np.arange(len(source))
    design, colour = pulsar.design, (REFERENCE_RADIO_MHZ / pulsar.radio_mhz[source]) ** 2
    if measured is not None:
        number = np.full(count, -1)
        number[measured.toa] = np.arange(len(measured.toa))
        with_dm = np.flatnonzero(number[source] >= 0)
        design, rows = np.vstack([design, measured.design]), np.append(rows, count + number[source[with_dm]])
        owner, colour = np.append(owner, with_dm), np.append(colour, np.ones(len(with_dm)))
    is_toa = np.arange(len(rows)) < len(toas)
    # Copies of a pulsar with other noise share the large matrix and its factors, for as long as one lives.
    alive: WeakValueDictionary[object, Any] = pulsar.memory.recall("continued", None, WeakValueDictionary)
    key = (end, fingerprint(pulsar.toas, pulsar.radio_mhz, design))
    if (longer := alive.get(key)) is None:
        longer = alive[key] = _continued_design(
            design[rows], toas[owner], period * copy[owner], colour, is_toa
        )
    if measured is not None:
        measured = Wideband(owner[~is_toa], measured.variance[rows[~is_toa] - count], longer[~is_toa])
    return replace(
        pulsar,
        toas=toas,
        white_variance=pulsar.white_variance[source],
        radio_mhz=pulsar.radio_mhz[source],
        design=longer[: len(toas)],
        processes=tuple(_continued_process(p, pulsar, source, toas.max() - last) for p in pulsar.processes),
        ecorr=pulsar.ecorr and _continued_ecorr(pulsar.ecorr, source, copy),
        residuals=None,
        bare_backends=None if pulsar.bare_backends is None else pulsar.bare_backends[source],
        backends=None,
        wideband=measured,
        memory=alive.setdefault((key, "memory"), Memory()),
    )


def _schedule(pulsar: Pulsar) -> tuple[float, Ints]:
    """The period in s with which TOAs are repeated, and those TOAs."""
    period = min(RECENT_YEARS, pulsar.span // YEAR) * YEAR or pulsar.span + pulsar.cadence
    return period, np.flatnonzero(pulsar.toas > pulsar.toas.max() - period)


def continued_size(pulsar: Pulsar, end: float) -> tuple[int, int, int]:
    """About how many TOAs, timing parameters and noise basis columns `continued` would give."""
    added, n_parameters = max(end - pulsar.toas.max(), 0), pulsar.design.shape[1]
    n_columns = sum(2 * p.n_frequencies * (1 + added / (p.span or pulsar.span)) for p in pulsar.processes)
    if pulsar.tabulated:
        return pulsar.n_toas + int(added / pulsar.cadence), n_parameters, int(n_columns)
    period, recent = _schedule(pulsar)
    touched = pulsar.design != 0
    windows = sum(
        np.ptp(pulsar.toas[rows]) < LONGEST_WINDOW for rows in touched.T[touched[recent].any(axis=0)]
    )
    copies = added / period
    return pulsar.n_toas + int(copies * len(recent)), n_parameters + int(copies * windows), int(n_columns)


def _longer_row(pulsar: Pulsar, end: float) -> Pulsar:
    added = int((end - pulsar.toas.max()) / pulsar.cadence + 1e-6)
    span = pulsar.span + added * pulsar.cadence
    processes = tuple(stretched(process, pulsar, span) for process in pulsar.processes)
    timing_model = next(name for name, columns in TIMING_MODELS.items() if columns >= pulsar.design.shape[1])
    row = (pulsar.name, pulsar.position, pulsar.rms, span, pulsar.n_toas + added, processes, timing_model)
    return replace(tabulated_pulsar(*row, pulsar.toas.min() + span), release=pulsar.release)


def _continued_process(process: NoiseProcess, pulsar: Pulsar, source: Ints, added: float) -> NoiseProcess:
    weight = None if process.weight is None else process.weight[source]
    goes_on = weight is None or weight[pulsar.n_toas :].any()
    return replace(stretched(process, pulsar, (process.span or pulsar.span) + added * goes_on), weight=weight)


def _continued_ecorr(ecorr: Ecorr, source: Ints, copy: Ints) -> Ecorr:
    epoch, count = ecorr.epoch[..., source], len(ecorr.variance)
    used, epoch[epoch >= 0] = np.unique((epoch + count * copy)[epoch >= 0], return_inverse=True)
    return Ecorr(epoch, ecorr.variance[used % count])


def _continued_design(
    copied: Floats, times: Floats, shifts: np.ndarray, colour: Floats, is_toa: np.ndarray
) -> Floats:
    """From the rows as they were copied, each with its new time and how far that was moved, in s."""
    old = shifts == 0
    touched = copied[old] != 0
    reach = np.array([np.ptp(times[old][rows]) if rows.any() else 0 for rows in touched.T])
    varies = np.array([len(np.unique(column[column != 0])) > 1 for column in copied[old].T])
    is_window = (reach < np.where(varies, LONGEST_WINDOW, SHORTEST_JUMP)) & (touched.mean(axis=0) < 0.5)
    unsettled, middle = np.flatnonzero(~is_window), times[old].mean()
    now, before = (_families((t - middle) / YEAR, colour, is_toa) for t in (times, times - shifts))
    for (later, misfit), (earlier, _) in zip(now, before, strict=True):
        columns = copied[np.ix_(old, unsettled)]
        weights = np.linalg.lstsq(earlier[old], columns)[0]
        fits = np.linalg.norm(columns - earlier[old] @ weights, axis=0) < misfit * np.linalg.norm(
            columns, axis=0
        )
        copied[np.ix_(~old, unsettled[fits])] += (later - earlier)[~old] @ weights[:, fits]
        unsettled = unsettled[~fits]
    windows_at = [times[old][rows] for rows in touched.T[is_window] if rows.any()]
    edges = np.array([(each.min(), each.max()) for each in windows_at]).reshape(-1, 2)
    for index in (*unsettled, *np.flatnonzero(is_window)):
        at = times[old][touched[:, index]]
        if not len(at) or (is_window[index] and _is_last_of_series(at.min(), edges)):
            continue
        if (course := event_course(copied[old, index], times, colour, is_toa, old)) is not None:
            copied[~old, index], is_window[index] = course[~old], False
        elif not (varies[index] or is_window[index]) and is_over(touched[:, index], times[old], is_toa[old]):
            copied[~old, index] = 0
    windows = []
    for shift in np.unique(shifts[~old]):
        block = copied[:, is_window & copied[shifts == shift].any(axis=0)]
        windows.append(block * (shifts == shift)[:, None])
    copied[np.ix_(~old, is_window)] = 0
    return np.hstack([copied, *windows])


def _is_last_of_series(start: float, edges: Floats) -> bool:
    """Whether a window that begins then follows others, and none follows it. `edges` are (n_windows, 2)."""
    before = (edges[:, 1] < start) & (edges[:, 1] > start - RECENT_YEARS * YEAR)
    return bool(before.sum() > 1 and edges[:, 0].max() <= start)


def _families(years: Floats, colour: Floats, is_toa: np.ndarray) -> list[tuple[Floats, float]]:
    """Smooth functions, the simplest first, each with its allowed misfit. DM measurements see only DM."""
    achromatic = is_toa[:, None]
    annual = np.column_stack([np.ones_like(years), fourier_basis(years, np.array([1.0, 2.0]))])
    powers = [np.vander(years / 10, count) for count in (3, 5)]
    return [
        *((power * achromatic, POLYNOMIAL_MISFIT) for power in powers),
        *((power * colour[:, None], POLYNOMIAL_MISFIT) for power in powers),
        (powers[0] * colour[:, None] ** 2 * achromatic, POLYNOMIAL_MISFIT),
        (annual * achromatic, ANNUAL_MISFIT),
        (np.hstack([annual, annual * years[:, None]]) * achromatic, ANNUAL_MISFIT),
    ]
