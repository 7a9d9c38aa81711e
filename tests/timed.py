"""Small arrays with residuals, drawn from their dense covariances."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from arrays import dense_common, dense_noise, observed_array, white_array
from release_files import write_feather
from scipy.linalg import block_diag

from ptaselect.model.pulsar import array_span
from ptaselect.model.spectra import PowerLaw

LOUD = PowerLaw(-13.5, 3.5)


def with_residuals(pulsars, background=LOUD, correlation="hd", seed=0):
    covariance = block_diag(*map(dense_noise, pulsars))
    if background:
        covariance += dense_common(pulsars, correlation, background, array_span(pulsars), 14)
    drawn = np.linalg.cholesky(covariance) @ np.random.default_rng(seed).standard_normal(len(covariance))
    pieces = np.split(drawn, np.cumsum([pulsar.n_toas for pulsar in pulsars])[:-1])
    return [replace(p, residuals=piece, tabulated=False) for p, piece in zip(pulsars, pieces, strict=True)]


def timed_array(count, background=LOUD, seed=0):
    """With ECORR, red and DM noise, and spans of their own."""
    return with_residuals(observed_array(count, seed), background, seed=seed)


def clean_array(count, background=LOUD, seed=0, **options):
    """With white noise alone."""
    return with_residuals(white_array(count, seed, **options), background, seed=seed)


def written_release(folder, pulsars, noise=True):
    folder.mkdir()
    for p in pulsars:
        stored = {
            "toas": p.toas,
            "toaerrs": np.sqrt(p.white_variance),
            "freqs": p.radio_mhz,
            "Mmat": p.design,
        }
        stored |= {"noisedict": {f"{p.name}_efac": 1.0}} if noise else {}
        write_feather(
            folder / f"{p.name}.feather",
            SimpleNamespace(name=p.name, pos=p.position, residuals=p.residuals, **stored),
        )
    return folder
