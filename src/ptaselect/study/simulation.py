"""The simulation stage: residuals, and their compressed form."""

import numpy as np

from ptaselect.model.compression import compress_residuals
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import Tree
from ptaselect.simulation import libstempo, native
from ptaselect.simulation.injection import Injection
from ptaselect.study.batch import Batch


def simulate(batch: Batch) -> Tree:
    given = batch.parameters
    injection = Injection(
        PowerLaw(**given["background"]), given["correlation"], given["oversample"], given["highest_harmonic"]
    )
    rngs = [batch.stream("residuals", k, injection.correlation) for k in batch.realizations]
    residuals = (native if given["simulator"] == "native" else libstempo).simulate(
        batch.pulsars, injection, rngs
    )
    return {
        "residuals": np.hstack(residuals),
        "coefficients": compress_residuals(batch.pulsars, batch.array, residuals),
    }
