"""Residuals on real TOAs, drawn from the model of the joint fit by code that the fit does not share."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import ptaselect
from ptaselect.model.noise import fit_out
from ptaselect.model.pulsar import Pulsar, array_span, positions_of
from ptaselect.model.sky import overlap_reduction
from ptaselect.model.units import YEAR, Floats

#: The limits of log10 A and γ, and the numbers of harmonics, as the manual states them.
RED_PRIOR, COMMON_PRIOR = ((-20, 0), (-11, 7)), ((-18, 0), (-11, 7))
N_RED, N_COMMON = 30, 14


def without_red_noise(release: Path) -> list[Pulsar]:
    """The release's pulsars in the order of their names, with the noise that a fit keeps fixed."""
    return [
        replace(pulsar, processes=tuple(p for p in pulsar.processes if p.name != "red"))
        for pulsar in sorted(ptaselect.load(release, bad_data="keep"), key=lambda pulsar: pulsar.name)
    ]


def injected(
    pulsars: Sequence[Pulsar], red: Floats, common: Floats, correlation: str, rng: np.random.Generator
) -> list[Pulsar]:
    """With fresh fixed noise, and power laws of log10 A and γ: `red` (n_pulsars, 2) and `common` (2,)."""
    span = array_span(pulsars)
    frequencies = np.arange(1, N_RED + 1) / span

    def deviations(point: Floats) -> Floats:
        return 10 ** point[0] * np.sqrt((frequencies * YEAR) ** -point[1] * YEAR**3 / (12 * np.pi**2 * span))

    mixing = np.linalg.cholesky(overlap_reduction(positions_of(pulsars), correlation))
    shared = np.tensordot(mixing, rng.standard_normal((len(pulsars), 2, N_RED)), 1) * deviations(common)
    shared[..., N_COMMON:] = 0
    drawn = []
    for pulsar, own, coefficients in zip(pulsars, red, shared, strict=True):
        sine, cosine = coefficients + rng.standard_normal((2, N_RED)) * deviations(own)
        phases, fixed = 2 * np.pi * np.outer(pulsar.toas, frequencies), pulsar.process_basis()
        delays = np.sin(phases) @ sine + np.cos(phases) @ cosine + fixed @ rng.standard_normal(fixed.shape[1])
        delays += rng.normal(0, np.sqrt(pulsar.white_variance))
        if pulsar.ecorr is not None:
            delays += pulsar.ecorr.delays(rng.normal(0, np.sqrt(pulsar.ecorr.variance)))
        drawn.append(replace(pulsar, residuals=fit_out(pulsar, delays[None])[0]))
    return drawn
