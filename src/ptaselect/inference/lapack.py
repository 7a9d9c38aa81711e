"""LAPACK on single-precision symmetric matrices, of which the lower triangle counts and is overwritten.

SciPy's own wrappers hold Python's lock, so that threads would take turns. ctypes lets go of it.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np


def factorise(matrix: np.ndarray) -> None:
    """Replace the matrix by its Cholesky factor."""
    _call("spotrf", b"U", len(matrix), matrix, len(matrix))


def invert_factor(factor: np.ndarray) -> None:
    _call("strtri", b"U", b"N", len(factor), factor, len(factor))


def eigenvalues(matrix: np.ndarray) -> np.ndarray:
    size = len(matrix)
    values, work = np.empty(size, np.float32), np.empty(66 * size, np.float32)
    _call("ssyev", b"N", b"U", size, matrix, size, values, work, len(work))
    return values


def _call(name: str, *arguments: bytes | int | np.ndarray) -> None:
    """To Fortran, our lower triangle is the upper one."""

    def pointer(value: bytes | int | np.ndarray) -> Any:
        if isinstance(value, np.ndarray):
            assert value.dtype == np.float32 and value.flags.c_contiguous
            return ctypes.c_void_p(value.ctypes.data)
        return ctypes.byref(ctypes.c_int(value)) if isinstance(value, int) else value

    status = ctypes.c_int()
    _routine(name)(*map(pointer, arguments), ctypes.byref(status))
    if status.value:
        raise np.linalg.LinAlgError(f"{name} failed with the status {status.value}")


@cache
def _routine(name: str) -> Any:
    from numba.extending import get_cython_function_address

    return ctypes.CFUNCTYPE(None)(get_cython_function_address("scipy.linalg.cython_lapack", name))
