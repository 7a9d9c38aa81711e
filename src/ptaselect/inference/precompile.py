"""Compile the kernels into their cache, which otherwise the first jobs of a run would each do."""

import numpy as np

from ptaselect.inference.fit.kernels import POINTS, condense, finish
from ptaselect.inference.likelihood.hypotheses import HYPOTHESES
from ptaselect.inference.likelihood.kernels import amplitude_scan
from ptaselect.inference.likelihood.native import log_likelihood
from ptaselect.model.compression import CompressedArray

if __name__ == "__main__":
    array = CompressedArray(
        np.array([1e-8]), np.eye(3)[:2], np.array([np.eye(2)] * 2), np.arange(2), np.ones(2)
    )
    amplitude_scan(np.ones(1), np.ones(1), np.zeros(1))
    for hypothesis, processes in HYPOTHESES.items():
        log_likelihood(array, np.ones((2, 2)), hypothesis)(np.zeros((1, len(processes), 2)))
    rest, variances = np.empty((3, POINTS)), np.ones((1, POINTS))
    condense(np.eye(3), variances, rest)
    finish(rest, variances, variances)
