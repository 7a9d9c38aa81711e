"""Compile the kernels into their cache, which otherwise the first jobs of a run would each do."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from ptaselect.cores import one_core
from ptaselect.inference.evidence.native import NativeEvidence
from ptaselect.inference.fit.chains import Chains
from ptaselect.inference.fit.correlations import Whitened
from ptaselect.inference.fit.model import ENSEMBLE, Model
from ptaselect.inference.fit.projection import project
from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.inference.likelihood.native import log_likelihood
from ptaselect.model.compression import Basis, CompressedArray
from ptaselect.model.pulsar import tabulated_pulsar

ARRAY = CompressedArray(
    frequencies=np.array([1e-8]),
    positions=np.eye(3)[:2],
    shapes=np.array([np.eye(2)] * 2),
    shape_of=np.arange(2),
    scale=np.ones(2),
)
MEMBERS, COEFFICIENTS = np.arange(2), np.ones((2, 2))


def _shared_shape() -> None:
    shared = replace(ARRAY, shapes=ARRAY.shapes[:1], shape_of=np.zeros(2, int))
    log_likelihood(shared, COEFFICIENTS, "systematics")(np.zeros((1, 3, 2)))


def _others() -> None:
    NativeEvidence(ARRAY, Prior()).systematics([MEMBERS], COEFFICIENTS, np.random.default_rng(0))
    NativeEvidence(ARRAY, Prior()).curn(MEMBERS, COEFFICIENTS)
    NativeEvidence(ARRAY, Prior()).hd(MEMBERS, [COEFFICIENTS])
    for hypothesis in ("hd", "curn"):
        log_likelihood(ARRAY, COEFFICIENTS, hypothesis)(np.zeros((1, 1, 2)))


def _fit() -> None:
    pulsars = [tabulated_pulsar("", position, 1e-6, 3e8, 20) for position in ARRAY.positions]
    model = Model([project(pulsar, Basis.of(pulsars)) for pulsar in pulsars], Basis.of(pulsars), Prior())
    draw = Chains(model, np.random.default_rng(0), one_core, 0.0, None).run(1)[0, 0]
    model.log_likelihoods(draw[:-1, None].repeat(ENSEMBLE, axis=1), draw[-1:])
    Whitened.at(model, draw).correlated(np.eye(2))


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        parts = [pool.submit(part) for part in (_fit, _shared_shape)]
        _others()
        for part in parts:
            part.result()
