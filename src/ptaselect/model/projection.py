"""Whitening and the timing fit: the part of a pulsar's noise operator that no process changes."""

from typing import Any

import numpy as np

from ptaselect.model.pulsar import Ecorr, Pulsar
from ptaselect.model.units import Floats, Ints

#: Singular values of the normalised design matrix below this share of the largest are degeneracies.
DESIGN_RANK_TOLERANCE = 1e-11
#: A design column that touches at most this share of the TOAs, as DMX does, is held sparse.
SPARSE_SHARE = 0.1


def column_space(matrix: Floats) -> Floats:
    """An orthonormal basis of the columns' span, whatever their scales and degeneracies."""
    return span_of(_normalised(matrix))


def span_of(remainder: Floats) -> Floats:
    """An orthonormal basis of what a projection left of unit columns, without its rounding errors."""
    vectors, values, _ = np.linalg.svd(remainder, full_matrices=False)
    return vectors[:, values > DESIGN_RANK_TOLERANCE * values.max(initial=1)]


def _normalised(matrix: Floats) -> Floats:
    norms = np.linalg.norm(matrix, axis=0)
    return matrix[:, norms > 0] / norms[norms > 0]


class Projection:
    """Q, which whitens EFAC, EQUAD and ECORR and then removes the span of the whitened design matrix.

    Its rows are the TOAs, followed by any wideband DM measurements. After a division by the errors, it is a
    product of up to three steps I − U V: ECORR, the design columns with disjoint support, and the others.
    """

    def __init__(self, pulsar: Pulsar) -> None:
        variance, design = pulsar.white_variance, pulsar.design
        if pulsar.wideband is not None:
            variance = np.concatenate([variance, pulsar.wideband.variance])
            design = np.vstack([design, pulsar.wideband.design])
        self._weight = variance**-0.5
        self._steps = [] if pulsar.ecorr is None else [_ecorr_step(pulsar.ecorr, self._weight)]
        self._n_whitening = len(self._steps)
        disjoint, local = self._disjoint_columns(design)
        others = _normalised(self(np.delete(design, disjoint, axis=1)))
        if len(disjoint):
            self._steps.append((local.tocsr(), local.T))
            for _ in range(2):  # the second pass removes the rounding errors of the first
                others -= local @ (local.T @ others)
        basis = span_of(others)
        self._steps.append((basis, basis.T))
        #: The number of measurements, less that of the independent timing parameters.
        self.freedom = len(variance) - len(disjoint) - basis.shape[1]

    def __call__(self, columns: Floats) -> Floats:
        """Q x for columns x. If they have only the TOAs' rows, they leave the DM measurements unchanged."""
        white = columns * self._weight[: len(columns), None]
        if len(white) < len(self._weight):
            white = np.pad(white, ((0, len(self._weight) - len(white)), (0, 0)))
        for left, right in self._steps:
            white -= left @ (right @ white)
        return white

    def transposed(self, white: Floats) -> Floats:
        """Qᵀ y, for columns y that Q made."""
        return self._unwhitened(white) * self._weight[:, None]

    def squared_norms(self, shapes: Any) -> tuple[Floats, Floats]:
        """Of sparse columns x once they are whitened, and of Q x. Both cost little for narrow columns."""
        weighted = (shapes * self._weight[:, None]).tocsc()
        white = (weighted * weighted).sum(axis=0)
        for left, right in self._steps[: self._n_whitening]:
            moved = right @ weighted
            white += (moved * ((left.T @ left) @ moved - 2 * (left.T @ weighted))).sum(axis=0)
        overlaps = (weighted.T @ self._unwhitened(basis) for basis, _ in self._steps[self._n_whitening :])
        return white, white - sum((overlap * overlap).sum(axis=1) for overlap in overlaps)

    def overlaps(self, columns: Any) -> tuple[Any, list[Any]]:
        """Sparse columns once they are whitened, and their dot products with the timing bases."""
        columns = columns.copy()
        columns.resize(len(self._weight), columns.shape[1])
        white = self._unwhitened((columns * self._weight[:, None]).tocsr())
        return white, [white.T @ basis for basis, _ in self._steps[self._n_whitening :]]

    def _unwhitened(self, white: Any) -> Any:
        """ECORR's step, which is its own transpose."""
        for left, right in self._steps[: self._n_whitening]:
            white = white - left @ (right @ white)
        return white

    def _disjoint_columns(self, design: Floats) -> tuple[list[int], Any]:
        """Design columns that share no row once whitened, and those as a sparse orthonormal basis."""
        touched = design != 0
        counts = np.count_nonzero(touched, axis=0)
        narrow = (counts > 0) & (counts <= SPARSE_SHARE * len(design))
        if not narrow.any():
            return [], None
        from scipy.sparse import csc_array  # only real TOAs pay for this import

        rows, columns = np.divmod(np.flatnonzero(touched & narrow), design.shape[1])
        white = csc_array((design[rows, columns] * self._weight[rows], (rows, columns)), shape=design.shape)
        for left, right in self._steps:
            white = (white - left @ (right @ white)).tocsc()
        taken, chosen = np.zeros(len(design), bool), []
        for column in np.argsort(counts, kind="stable").tolist():
            entries = slice(*white.indptr[column : column + 2])
            norm = np.linalg.norm(white.data[entries])
            if norm > 0 and not taken[white.indices[entries]].any():
                taken[white.indices[entries]] = True
                white.data[entries] /= norm
                chosen.append(column)
        return chosen, white[:, chosen]


def _ecorr_step(ecorr: Ecorr, weight: Floats) -> tuple[Any, Any]:
    """U and V such that I − U V is the inverse root of I + U Uᵀ, the TOAs' covariance over their errors."""
    from scipy.sparse import csr_array

    rows, epochs = ecorr.members()
    count = len(ecorr.variance)
    shared = csr_array(
        (weight[rows] * np.sqrt(ecorr.variance[epochs]), (rows, epochs)), shape=(len(weight), count)
    )
    # V = g(UᵀU) Uᵀ with g(λ) = 1 / [√(1 + λ) (1 + √(1 + λ))].
    # UᵀU has a block for each set of epochs that overlap.
    gram = (shared.T @ shared).tocsr()
    shrink = csr_array((count, count))
    for blocks in _by_size(_components(gram)):
        down, across = (a.ravel() for a in np.broadcast_arrays(blocks[:, :, None], blocks[:, None, :]))
        values, vectors = np.linalg.eigh(gram[down, across].reshape(*blocks.shape, -1))
        root = np.sqrt(1 + np.maximum(values, 0))[:, None]
        entries = vectors / (root * (1 + root)) @ vectors.transpose(0, 2, 1)
        shrink += csr_array((entries.ravel(), (down, across)), shape=shrink.shape)
    return shared, (shrink @ shared.T).tocsc()


def _components(gram: Any) -> Ints:
    """A label for each epoch, equal for those that overlap."""
    if gram.nnz == np.count_nonzero(gram.diagonal()):  # none do, which saves a slow import
        return np.arange(gram.shape[0])
    from scipy.sparse.csgraph import connected_components

    return connected_components(gram, directed=False)[1]


def _by_size(labels: Ints) -> list[Ints]:
    """For each size of group, the members of all groups of that size, (n_groups, size)."""
    order = np.argsort(labels, kind="stable")
    sizes = np.bincount(labels)[labels[order]]
    return [order[sizes == size].reshape(-1, size) for size in np.unique(sizes)]
