"""Small arrays for tests, and their covariances built the slow, dense way."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag, null_space

from ptaselect.model.pulsar import Ecorr, NoiseProcess, Wideband, tabulated_pulsar
from ptaselect.model.sky import isotropic_positions
from ptaselect.model.spectra import PowerLaw

YEAR = 365.25 * 86400


def white_array(count, seed=0, rms=(1e-7, 5e-7), spread=None, n_toas=60):
    """Shared epochs and white noise. With `spread` (rad), the pulsars cluster on the sky."""
    rng = np.random.default_rng(seed)
    positions = isotropic_positions(count, rng)
    if spread is not None:
        positions = np.array([0.6, 0, 0.8]) + spread * positions
        positions /= np.linalg.norm(positions, axis=1, keepdims=True)
    return [
        tabulated_pulsar(f"P{i}", position, rng.uniform(*rms), 10 * YEAR, n_toas)
        for i, position in enumerate(positions)
    ]


def uneven_array(count, seed=0):
    """Table rows with their own spans, cadences and red noise."""
    rng = np.random.default_rng(seed)
    return [
        tabulated_pulsar(
            f"P{i}",
            position,
            rng.uniform(1e-7, 1e-6),
            rng.uniform(6, 15) * YEAR,
            int(rng.integers(50, 90)),
            (NoiseProcess("red", PowerLaw(rng.uniform(-15, -13.5), rng.uniform(1, 5))),),
        )
        for i, position in enumerate(isotropic_positions(count, rng))
    ]


def observed_array(count, seed=0):
    """As real TOAs are: irregular, in several radio bands, with ECORR and DM noise."""
    rng = np.random.default_rng(seed)
    pulsars = []
    for pulsar in uneven_array(count, seed):
        visits = np.sort(rng.uniform(pulsar.toas[0], pulsar.toas[-1], 40))
        toas = np.repeat(visits, 3) + np.tile([0.0, 0.1, 0.2], 40)
        radio = rng.uniform(700, 3000, len(toas))
        time = (toas - toas.mean()) / YEAR
        epoch = np.repeat(np.arange(40), 3)
        epoch[:3] = -1
        pulsars.append(
            replace(
                pulsar,
                toas=toas,
                white_variance=(pulsar.rms * rng.uniform(0.5, 2, len(toas))) ** 2,
                radio_mhz=radio,
                design=np.column_stack([time**0, time, time**2, radio**-2]),
                processes=(*pulsar.processes, NoiseProcess("dm", PowerLaw(-13.5, 2.0), 2.0, 20)),
                ecorr=Ecorr(epoch, np.full(40, pulsar.rms**2)),
                tabulated=False,
            )
        )
    return pulsars


def intricate_pulsar(seed=0, wideband=False):
    """With DMX, overlapping ECORR, band noise on a span of its own, and perhaps wideband DM measurements."""
    rng = np.random.default_rng(seed)
    (pulsar,) = observed_array(1, seed)
    count, low = pulsar.n_toas, pulsar.radio_mhz < 1500
    visit = np.arange(count) // 3
    windows = visit[:, None] // 2 == np.arange(20)
    dms = np.column_stack([np.zeros((count, 3)), np.ones(count), windows, visit == 7])
    design = dms * (1400 / pulsar.radio_mhz[:, None]) ** 2
    design[:, :3], design[:, -1] = pulsar.design[:, :3], 0  # the last is a DMJUMP
    layers = np.array([pulsar.ecorr.epoch, np.where(low, 40 + visit, -1), 80 + (np.arange(count) + 1) // 6])
    layers[2, 60:] = -1
    band = NoiseProcess("band", PowerLaw(-13.3, 3.0), 0.0, 8, np.ptp(pulsar.toas[low]) * 1.2, low * 1.0)
    wind = NoiseProcess("solar wind", PowerLaw(-13.5, 1.0), 2.0, 5, weight=rng.uniform(0.5, 3, count))
    measured = np.flatnonzero(rng.random(count) < 0.8)
    variance = pulsar.white_variance[measured] * rng.uniform(0.5, 4, len(measured))
    return replace(
        pulsar,
        design=design,
        processes=(*pulsar.processes, band, wind),
        ecorr=Ecorr(layers, pulsar.rms**2 * rng.uniform(0.2, 3, layers.max() + 1)),
        residuals=rng.normal(0, pulsar.rms, count),
        wideband=Wideband(measured, variance, dms[measured], rng.normal(0, variance**0.5))
        if wideband
        else None,
    )


def power_law_kernel(lags, spectrum, span, count):
    """Σ_k S(f_k)/T cos(2π f_k τ)."""
    frequencies = np.arange(1, count + 1) / span
    density = (
        10 ** (2 * spectrum.log10_A) / (12 * np.pi**2) * (frequencies * YEAR) ** -spectrum.gamma * YEAR**3
    )
    return sum(s / span * np.cos(2 * np.pi * f * lags) for f, s in zip(frequencies, density, strict=True))


def dense_noise(pulsar):
    """The pulsar's own noise covariance."""
    covariance = np.diag(pulsar.white_variance)
    if pulsar.ecorr is not None:
        for epoch, variance in enumerate(pulsar.ecorr.variance):
            member = (np.atleast_2d(pulsar.ecorr.epoch) == epoch).any(axis=0)
            covariance += variance * np.outer(member, member)
    for process in pulsar.processes:
        colour = (1400 / pulsar.radio_mhz) ** process.chromatic_index
        covariance += np.outer(colour, colour) * process_kernel(pulsar, process)
    return covariance


def process_kernel(pulsar, process):
    """A process's covariance at 1400 MHz."""
    lags, span = np.subtract.outer(pulsar.toas, pulsar.toas), process.span or np.ptp(pulsar.toas)
    weight = np.ones(pulsar.n_toas) if process.weight is None else process.weight
    return np.outer(weight, weight) * power_law_kernel(lags, process.spectrum, span, process.n_frequencies)


def dense_overlap(pulsars, correlation):
    overlap = np.eye(len(pulsars))
    for a, b in zip(*np.nonzero(1 - overlap), strict=True):
        cosine = pulsars[a].position @ pulsars[b].position
        x = (1 - cosine) / 2
        hd = 1.5 * x * np.log(x) - x / 4 + 0.5
        overlap[a, b] = {"hd": hd, "curn": 0, "monopole": 1, "dipole": cosine}[correlation]
    return overlap


def dense_common(pulsars, correlation, spectrum, span, count):
    """A common process's covariance over all TOAs of the array."""
    toas = np.concatenate([p.toas for p in pulsars])
    owner = np.repeat(np.arange(len(pulsars)), [p.n_toas for p in pulsars])
    kernel = power_law_kernel(np.subtract.outer(toas, toas), spectrum, span, count)
    return dense_overlap(pulsars, correlation)[np.ix_(owner, owner)] * kernel


def beyond_timing_model(pulsars):
    """The G matrix: an orthonormal basis of what the timing fits leave."""
    designs = (p.design[:, p.design.any(axis=0)] for p in pulsars)  # a DMJUMP's column touches no TOA
    return block_diag(*[null_space((design / np.linalg.norm(design, axis=0)).T) for design in designs])


def dense_log_likelihood(pulsars, residuals, processes, span, count=14):
    """ln L with the common `processes` {correlation: spectrum}, less ln L without them."""
    basis = beyond_timing_model(pulsars)
    data = basis.T @ np.concatenate(residuals)
    noise = block_diag(*map(dense_noise, pulsars))
    common = sum(dense_common(pulsars, name, spectrum, span, count) for name, spectrum in processes.items())

    def log_normal(covariance):
        projected = basis.T @ covariance @ basis
        return -0.5 * (data @ np.linalg.solve(projected, data) + np.linalg.slogdet(projected)[1])

    return log_normal(noise + common) - log_normal(noise)
