"""The child process of `simulation.libstempo`, and the only code that loads tempo2."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from libstempo import toasim

from ptaselect.child_process import serve_requests
from ptaselect.errors import InputError
from ptaselect.model.pulsar import REFERENCE_RADIO_MHZ, Pulsar, array_span, positions_of
from ptaselect.model.sky import ra_dec_deg
from ptaselect.model.units import DAY, MICROSECOND, YEAR, Floats, Ints
from ptaselect.model.wideband import toa_model
from ptaselect.simulation.injection import Injection

#: Every pulsar's timing model. createGWB sees a position only if it is marked as fitted.
PAR_FILE = """\
PSRJ J0000+0000
RAJ 00:00:00 1
DECJ 00:00:00 1
F0 1 1
PEPOCH 55000
POSEPOCH 55000
DM 0
EPHEM DE421
CLK TT(TAI)
"""
#: Residuals wrap at half of that spin period.
LONGEST_DELAY = 0.45
#: Several times the rounding, in s, of an MJD held as a long double.
ROUNDING = 5e-9
#: TOAs are barycentric already.
BARYCENTRE = "@"
#: createGWB interpolates linearly. With this many points a cycle, the top frequency loses 1.6% of its power.
POINTS_PER_CYCLE = 20
#: createGWB takes coincident pulsars for one and fails, so they are moved apart by this angle in rad.
LEAST_SEPARATION = 1e-6


def prefit_residuals(
    pulsars: Sequence[Pulsar], injection: Injection, seeds: list[Ints], par: Path
) -> list[Floats]:
    """tempo2's residuals in s, per pulsar (n_realizations, n_toas)."""
    fakes = [_fake_pulsar(par, *pair) for pair in zip(pulsars, _distinct_positions(pulsars), strict=True)]
    ideal = [fake.stoas.copy() for fake in fakes]
    residuals = [np.empty((len(seeds), pulsar.n_toas)) for pulsar in pulsars]
    for realization, seed in enumerate(seeds):
        np.random.seed(seed)  # noqa: NPY002 (libstempo draws from the global generator)
        _add_common_process(fakes, pulsars, injection)
        for fake, pulsar, toas, rows in zip(fakes, pulsars, ideal, residuals, strict=True):
            _add_intrinsic_noise(fake, pulsar)
            rows[realization] = _checked_residuals(fake, (fake.stoas - toas) * DAY, pulsar.name)
            fake.stoas[:] = toas
            fake.formbats()
    return residuals


def _checked_residuals(fake: Any, delays: Floats, name: str) -> Floats:
    if max(np.ptp(delays), np.abs(delays).max()) > LONGEST_DELAY:
        raise InputError(
            f"{name}: tempo2 would lose count of pulses at delays above {LONGEST_DELAY} s; "
            "lower the noise or the injection, or choose `simulator: native`"
        )
    residuals = fake.residuals(removemean=False)
    # tempo2 leaves some of its memory uninitialised, which need not end in a crash.
    if not np.ptp(residuals - delays) < ROUNDING + 1e-6 * np.ptp(delays):
        raise RuntimeError(f"{name}: tempo2's residuals are not the delays that were injected")
    return residuals


def _distinct_positions(pulsars: Sequence[Pulsar]) -> Floats:
    """Right ascension and declination in rad, (n_pulsars, 2)."""
    positions = positions_of(pulsars)
    close = np.linalg.norm(positions[:, None] - positions, axis=-1) < LEAST_SEPARATION / 10
    ra, dec = np.radians(ra_dec_deg(positions))
    return np.column_stack([ra, dec - np.copysign(LEAST_SEPARATION, dec) * np.tril(close, -1).sum(axis=1)])


def _fake_pulsar(par: Path, pulsar: Pulsar, ra_dec: Floats) -> Any:
    errors_us = np.sqrt(pulsar.white_variance) / MICROSECOND
    fake = toasim.fakepulsar(str(par), pulsar.toas / DAY, errors_us, observatory=BARYCENTRE)
    fake["RAJ"].val, fake["DECJ"].val = ra_dec
    return fake


def _add_intrinsic_noise(fake: Any, pulsar: Pulsar) -> None:
    toasim.add_efac(fake)
    if pulsar.ecorr is not None:
        # add_jitter would group the TOAs anew, and merge backends that observe together.
        shared = np.random.normal(0, np.sqrt(pulsar.ecorr.variance))  # noqa: NPY002
        fake.stoas[:] += pulsar.ecorr.delays(shared) / DAY
    # libstempo has no selections, other spectra or frequencies, or DM measurements. Those are drawn here.
    plain = [p for p in pulsar.processes if pulsar.is_ordinary(p)]
    basis = toa_model(
        replace(pulsar, processes=tuple(p for p in pulsar.processes if not pulsar.is_ordinary(p)))
    )[1]
    fake.stoas[:] += basis @ np.random.normal(size=basis.shape[1]) / DAY  # noqa: NPY002
    for process in plain:
        amplitude, gamma = 10**process.spectrum.log10_A, process.spectrum.gamma
        if process.chromatic_index == 0:
            toasim.add_rednoise(fake, amplitude, gamma, process.n_frequencies)
        else:
            # add_dm scales as DMk / ν². These frequencies turn that into (1400 MHz / ν) ** chromatic_index.
            colour = (REFERENCE_RADIO_MHZ / pulsar.radio_mhz) ** process.chromatic_index
            fake.freqs[:] = np.sqrt(toasim.DMk / colour)
            toasim.add_dm(fake, amplitude, gamma, process.n_frequencies)
            fake.freqs[:] = REFERENCE_RADIO_MHZ


def _add_common_process(fakes: list[Any], pulsars: Sequence[Pulsar], injection: Injection) -> None:
    def create(targets: list[Any], correlated: bool) -> None:
        toasim.createGWB(
            targets,
            Amp=None,
            gam=None,
            noCorr=not correlated,
            userSpec=_strain_table(injection, array_span(pulsars)),
            npts=POINTS_PER_CYCLE * injection.highest_harmonic,
            howml=injection.oversample,
        )

    if injection.correlation in ("hd", "curn"):
        create(fakes, injection.correlation == "hd")
        return
    # createGWB has no monopole or dipole. They are one or three of its series, which every pulsar shares.
    weights = {"monopole": np.ones((len(pulsars), 1)), "dipole": positions_of(pulsars)}[injection.correlation]
    days = np.concatenate([pulsar.toas for pulsar in pulsars]) / DAY
    series = [SimpleNamespace(toas=days.copy, stoas=np.zeros_like(days)) for _ in weights.T]
    create(series, correlated=False)
    ends = np.cumsum([pulsar.n_toas for pulsar in pulsars])[:-1]
    shares = np.split(np.array([one.stoas for one in series]), ends, axis=1)
    for fake, weight, share in zip(fakes, weights, shares, strict=True):
        fake.stoas[:] += weight @ share


def _strain_table(injection: Injection, span: float) -> Floats:
    """Rows of frequency in Hz and characteristic strain, between which createGWB interpolates in logarithms.

    Given only an amplitude and a slope, it would fill its whole grid, and take a year for 3.16e7 s.
    """
    lowest, highest = injection.frequencies(span)[[0, -1]]
    frequencies = np.array([lowest / 2, highest + lowest / 2, (highest + lowest / 2) * (1 + 1e-9)])
    spectrum = injection.spectrum
    strain = 10**spectrum.log10_A * (frequencies * YEAR) ** ((3 - spectrum.gamma) / 2)
    # Its own frequencies are long doubles, which SciPy refuses to look up in a table of doubles.
    return np.column_stack([frequencies, strain * [1, 1, 1e-30]]).astype(np.longdouble)


def answer(request: tuple[Sequence[Pulsar], Injection, list[Ints], Path]) -> list[Floats] | InputError:
    """For `simulation.libstempo`, which also names a temporary folder."""
    pulsars, injection, seeds, folder = request
    par = folder / "pulsar.par"
    par.write_text(PAR_FILE)
    try:
        return prefit_residuals(pulsars, injection, seeds, par)
    except InputError as error:
        return error


if __name__ == "__main__":
    serve_requests(answer, imports=lambda: None)
