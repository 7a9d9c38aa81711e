"""Compile the kernels into their cache, which otherwise the first jobs of a run would each do."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from ptaselect.inference.evidence.native import NativeEvidence
from ptaselect.inference.fit.kernels import POINTS, condense, finish
from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.inference.likelihood.native import log_likelihood
from ptaselect.model.compression import CompressedArray

ARRAY = CompressedArray(
    frequencies=np.array([1e-8]),
    positions=np.eye(3)[:2],
    shapes=np.array([np.eye(2)] * 2),
    shape_of=np.arange(2),
    scale=np.ones(2),
)
MEMBERS, COEFFICIENTS = np.arange(2), np.ones((2, 2))


def _shared_shape() -> None:
    """These take as long as all the others."""
    shared = replace(ARRAY, shapes=ARRAY.shapes[:1], shape_of=np.zeros(2, int))
    log_likelihood(shared, COEFFICIENTS, "systematics")(np.zeros((1, 3, 2)))


def _others() -> None:
    NativeEvidence(ARRAY, Prior()).systematics([MEMBERS], COEFFICIENTS, np.random.default_rng(0))
    NativeEvidence(ARRAY, Prior()).curn(MEMBERS, COEFFICIENTS)
    for hypothesis in ("hd", "curn"):
        log_likelihood(ARRAY, COEFFICIENTS, hypothesis)(np.zeros((1, 1, 2)))
    rest, variances = np.empty((3, POINTS)), np.ones((1, POINTS))
    condense(np.eye(3), variances, rest)
    finish(rest, variances, variances)


if __name__ == "__main__":
    with ProcessPoolExecutor(1) as pool:
        half = pool.submit(_shared_shape)
        _others()
        half.result()
