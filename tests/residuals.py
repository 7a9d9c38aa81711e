"""Small arrays with simulated residuals."""

from dataclasses import replace

import numpy as np
from arrays import observed_array

from ptaselect.model.spectra import PowerLaw
from ptaselect.simulation.injection import Injection
from ptaselect.simulation.native import simulate

BACKGROUND = PowerLaw(-13.5, 13 / 3)
#: The options that measure at the noise that was simulated.
KNOWN = {"red_noise": "intrinsic", "log10_amplitude": -13.5, "gamma": 13 / 3, "bad_data": "keep"}


def with_residuals(count=6, seed=0, correlation="hd", source=None, background=BACKGROUND):
    pulsars = observed_array(count)
    drawn = simulate(pulsars, Injection(background, correlation, 1, 14), [np.random.default_rng(seed)])
    return [
        replace(p, residuals=rows[0] + (source.earth_term(p.position, p.toas) if source else 0))
        for p, rows in zip(pulsars, drawn, strict=True)
    ]
