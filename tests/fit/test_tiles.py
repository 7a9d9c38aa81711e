import numpy as np
import pytest
from numba import njit

from ptaselect.inference.fit import tiles


@pytest.mark.parametrize("is_wide", [False, True])
def test_elimination_is_that_of_a_dense_matrix_on_either_kind_of_processor(monkeypatch, is_wide):
    monkeypatch.setattr(tiles, "HAS_WIDE_REGISTERS", is_wide)
    eliminate, rng = njit(tiles.eliminate.py_func), np.random.default_rng(0)
    for size, count in [(2, 1), (5, 4), (6, 5), (7, 2), (8, 3), (9, 5)]:
        root, variances = rng.normal(size=(8, 2 * size, 2 * size)), rng.uniform(0.5, 2, (count, 8))
        dense, matrix, n = root @ root.mT, tiles.aligned(tiles.tile(size, 0)), 2 * count
        rows, columns = np.tril_indices(2 * size)
        entries = np.array(list(map(tiles.entry, rows, columns)))
        matrix[entries] = dense[:, rows, columns].T
        eliminate(matrix, size, variances, count)

        prior = variances.T.repeat(2, axis=1)[:, None]
        own, border = dense[:, :n, :n] + np.eye(n) / prior, dense[:, n:, :n]
        dense[:, n:, n:] -= border @ np.linalg.solve(own, border.mT)
        dense[:, -2, -2] += np.linalg.slogdet(own * prior)[1]
        rest = columns >= n
        np.testing.assert_allclose(matrix[entries[rest]].T, dense[:, rows[rest], columns[rest]], atol=1e-8)
