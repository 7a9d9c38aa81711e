"""Compile the kernels into their cache, which otherwise the first jobs of a run would each do."""

import numpy as np

from ptaselect.inference.evidence.native import NativeEvidence
from ptaselect.inference.fit.kernels import POINTS, condense, finish
from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.inference.likelihood.native import log_likelihood
from ptaselect.model.compression import CompressedArray

if __name__ == "__main__":
    array = CompressedArray(
        np.array([1e-8]), np.eye(3)[:2], np.array([np.eye(2)] * 2), np.arange(2), np.ones(2)
    )
    members, coefficients, evidence = np.arange(2), np.ones((2, 2)), NativeEvidence(array, Prior())
    evidence.curn(members, coefficients)
    evidence.systematics([members], coefficients, np.random.default_rng(0))
    for hypothesis in ("hd", "curn"):
        log_likelihood(array, coefficients, hypothesis)(np.zeros((1, 1, 2)))
    rest, variances = np.empty((3, POINTS)), np.ones((1, POINTS))
    condense(np.eye(3), variances, rest)
    finish(rest, variances, variances)
