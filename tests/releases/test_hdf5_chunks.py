"""Compressed matrices, against HDF5's own reading."""

import io
import zlib

import h5py
import numpy as np
import pytest

from ptaselect.readers.releases.hdf5_chunks import read_whole

PACKED = {"chunks": (16, 4), "compression": "gzip", "shuffle": True}


@pytest.fixture
def file():
    with h5py.File(io.BytesIO(), "w") as opened:
        yield opened


@pytest.fixture
def matrix():
    return np.random.default_rng(0).normal(size=(70, 19)) * (np.arange(70)[:, None] // 4 == np.arange(19))


@pytest.mark.parametrize(
    "change", [{}, {"shuffle": False}, {"fletcher32": True}, {"dtype": ">f8"}, {"compression": "lzf"}]
)
def test_any_storage_gives_the_matrix(file, matrix, change):
    assert np.array_equal(read_whole(file.create_dataset("M", data=matrix, **PACKED | change)), matrix)


def test_chunks_that_are_absent_or_unfiltered_are_read_too(file, matrix):
    sparse = file.create_dataset("sparse", matrix.shape, "f8", fillvalue=7, **PACKED)
    sparse[:16] = matrix[:16]
    raw = file.create_dataset("raw", data=matrix, **PACKED)
    raw.id.write_direct_chunk((16, 4), np.ones((16, 4)).tobytes(), filter_mask=3)
    for dataset in (sparse, raw):
        assert np.array_equal(read_whole(dataset), dataset[()])


@pytest.mark.parametrize(
    "packed",
    [b"damaged", zlib.compress(bytes(8)), zlib.compress(bytes(10**6)), zlib.compress(bytes(512))[:-2]],
)
def test_a_damaged_chunk_is_an_error(file, matrix, packed):
    dataset = file.create_dataset("M", data=matrix, **PACKED)
    dataset.id.write_direct_chunk((16, 4), packed)
    with pytest.raises(zlib.error):
        read_whole(dataset)
