"""A compressed matrix of an HDF5 file, read sooner than HDF5 reads it.

Most of a design matrix is the zeros of DMX columns, and chunks that hold nothing else are passed over.
Inflating the others leaves Python's lock free for other threads.
"""

import zlib
from itertools import product
from typing import Any

import numpy as np

#: HDF5's numbers of the filters that shuffle bytes and then deflate them.
_FILTERS = [2, 1]


def read_whole(dataset: Any) -> Any:
    """`dataset[()]`."""
    if not (dataset.ndim == 2 and dataset.chunks and dataset.dtype == "<f8"):
        return dataset[()]
    (height, width), pipeline = dataset.chunks, dataset.id.get_create_plist()
    corners = list(product(range(0, dataset.shape[0], height), range(0, dataset.shape[1], width)))
    filters = [pipeline.get_filter(index)[0] for index in range(pipeline.get_nfilters())]
    if filters != _FILTERS or dataset.id.get_num_chunks() != len(corners):
        return dataset[()]
    matrix, chunk, zeros = np.zeros(dataset.shape), np.empty((height, width, 8), np.uint8), None
    for row, column in corners:
        skipped, packed = dataset.id.read_direct_chunk((row, column))
        if skipped:  # a filter was left out
            return dataset[()]
        if packed == zeros:
            continue
        planes = np.frombuffer(_inflated(packed, chunk.size), np.uint8).reshape(8, height, width)
        if zeros is None and not planes.any():
            zeros = packed
        for index, plane in enumerate(planes):
            chunk[..., index] = plane
        block = matrix[row : row + height, column : column + width]
        block[:] = chunk.view("<f8")[: block.shape[0], : block.shape[1], 0]
    return matrix


def _inflated(packed: bytes, size: int) -> bytes:
    inflater = zlib.decompressobj()
    content = inflater.decompress(packed, size + 1)
    if len(content) != size or not inflater.eof:
        raise zlib.error("a chunk has the wrong size")
    return content
