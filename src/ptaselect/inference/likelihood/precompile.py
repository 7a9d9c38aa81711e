"""Compile the kernels into their cache, which otherwise the first jobs of a run would each do."""

import numpy as np

from ptaselect.inference.likelihood.kernels import amplitude_scan
from ptaselect.inference.likelihood.slopes import CurnModes, SlopeTable
from ptaselect.model.compression import CompressedArray

if __name__ == "__main__":
    array = CompressedArray(
        np.array([1e-8]), np.eye(3)[:1], np.eye(2)[None], np.zeros(1, np.int64), np.ones(1)
    )
    modes = CurnModes(SlopeTable.of(array, np.zeros(1)), array, np.ones((1, 2)))
    amplitude_scan(*modes.at(0), np.zeros(1))
    modes.with_systematics(np.zeros(1, np.int64), np.zeros((1, 3, 2)))
