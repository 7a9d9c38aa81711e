"""Small arrays whose residuals follow their noise values, to put faults into."""

import warnings
from types import SimpleNamespace

import numpy as np

import ptaselect
from ptaselect.model.sky import unit_vector
from ptaselect.model.units import DAY, YEAR

PERIOD = 4e-3
SKY = {"J0120+1000": (20, 10), "J0720+4000": (110, 40), "J1320-3000": (200, -30), "J1920+1500": (290, 15)}


def red(toas, rng, log10_A=-14.0, gamma=13 / 3, span=12 * YEAR):
    frequencies = np.arange(1, 31) / span
    widths = 10**log10_A * np.sqrt((frequencies * YEAR) ** -gamma * YEAR**3 / (12 * np.pi**2 * span))
    phases = 2 * np.pi * np.outer(toas, frequencies)
    return np.sin(phases) @ rng.normal(0, widths) + np.cos(phases) @ rng.normal(0, widths)


def observed(name="J0120+1000", seed=0, visits=120, ecorr=5e-7, stated=True):
    """Like enterprise's Pulsar. A visit has three TOAs of 1 µs. Every fourth is backend B's, with a JUMP."""
    rng = np.random.default_rng([seed, list(SKY).index(name)])
    days = np.sort(rng.uniform(54000, 54000 + 12 * 365.25, visits))
    toas = np.repeat(days * DAY, 3) + np.tile([0, 0.1, 0.2], visits)
    backends, time = np.repeat(np.resize(["A", "A", "A", "B"], visits), 3), toas - toas.mean()
    noise = {"red_noise_log10_A": -14.0, "red_noise_gamma": 13 / 3}
    for backend in "AB":
        noise |= {f"{backend}_efac": 1.0, f"{backend}_log10_ecorr": np.log10(ecorr)}
    white = rng.normal(0, 1e-6, len(toas)) + np.repeat(rng.normal(0, ecorr, visits), 3)
    return SimpleNamespace(
        name=name,
        pos=unit_vector(*SKY[name]),
        toas=toas,
        toaerrs=np.full(len(toas), 1e-6),
        freqs=np.tile([1300.0, 1400, 1500], visits),
        Mmat=np.column_stack([time**0, PERIOD * time, time**2, backends == "B"]),
        backend_flags=backends,
        residuals=red(toas, rng) + white,
        **({"noisedict": {f"{name}_{key}": value for key, value in noise.items()}} if stated else {}),
    )


def rows_of(pulsar, rows):
    arrays = ("toas", "toaerrs", "freqs", "Mmat", "backend_flags", "residuals")
    return SimpleNamespace(**vars(pulsar) | {key: getattr(pulsar, key)[rows] for key in arrays})


def array_of(*pulsars, **options):
    with warnings.catch_warnings(action="ignore", category=ptaselect.InputWarning):
        return ptaselect.Array(list(pulsars), **options)
