"""Eight floats that compiled code treats as one number, and the decorators of that code.

The compiler does not vectorise loops as short as ours by itself. It maps `Lanes` to the widest registers that
the processor has. Loads and stores run past a matrix's last column, so their arrays come from `padded`.
NUMBA_BOUNDSCHECK=1 checks them.
"""

import operator
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import ir
from numba import __version__, config, njit, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, models, overload, register_model

from ptaselect.errors import InputError
from ptaselect.inference.likelihood.kernel_cache import LabelledFiles
from ptaselect.model.units import Floats

if config.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, but the likelihoods run only as compiled code; unset it")

WIDTH = 8
#: With AVX-512 the processor has 32 registers, each of which holds all the lanes.
HAS_WIDE_REGISTERS = "+avx512f" in (
    get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
)
_VECTOR, _BITS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)
#: numba renews a cache only when the function's own file changes, so each name holds a digest of the others.
#: Code of other sources, or of another numba, then never has the same file.
_SOURCES = (path.read_bytes() for path in sorted(Path(__file__).parents[1].glob("*/*.py")))
_KERNELS = b"".join(source for source in _SOURCES if b"@inner" in source or b"@compiled" in source)
_DIGEST = zlib.crc32(_KERNELS + __version__.encode())

Lanes = Any


def compiled(function: Callable, **options: Any) -> Callable:
    """Cached on disk where numba finds a place that it may write to, and else compiled in each process."""
    function.__qualname__ += f"_{_DIGEST:x}"
    options |= {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"contract", "arcp"},
        "no_cfunc_wrapper": True,
    }
    if not options.get("forceinline"):
        with suppress(RuntimeError, AttributeError):  # no such place, or a numba whose cache is another
            kernel = njit(function, cache=True, **options)
            kernel._cache._cache_file = LabelledFiles(kernel._cache._cache_file)
            return kernel
    return njit(function, **options)


#: `@inner` is for a part of other compiled functions that
#: allocates nothing, and so need not count references.
inner = partial(compiled, forceinline=True, no_cpython_wrapper=True, _nrt=False)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@compiled
def padded(rows: int, columns: int) -> Floats:
    """Zeros, with room for four rows and for lanes to start at any entry of a (rows, columns) matrix.

    Each row starts a cache line, since a load across two takes twice as long.
    """
    rows, columns = rows + 3, (columns + 2 * WIDTH - 2) // WIDTH * WIDTH
    room = np.zeros(rows * columns + WIDTH)
    start = (-np.int64(room.ctypes.data) // 8) % WIDTH
    return room[start : start + rows * columns].reshape(rows, columns)


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Of the arguments array, row and column."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    row, column = (context.cast(builder, values[i], kinds[i], types.intp) for i in (1, 2))
    pointer = partial(cgutils.get_item_pointer, context, builder, kinds[0], array)
    if context.enable_boundscheck:
        pointer([row, builder.add(column, column.type(WIDTH - 1))], boundscheck=True)
    return builder.bitcast(pointer([row, column]), _VECTOR.as_pointer())


def _spread(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    first = builder.insert_element(
        _VECTOR(None), context.cast(builder, value, kind, types.float64), ir.IntType(32)(0)
    )
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


@intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """array[row, column : column + WIDTH]."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, values), align=8)

    return _LANES(array, row, column), code


@intrinsic
def store(_: Any, array: Any, row: Any, column: Any, lanes: Any) -> Any:
    """array[row, column : column + WIDTH] = lanes."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        value = _spread(context, builder, lanes, values[3])
        builder.store(value, _address(context, builder, signature.args, values), align=8)

    return types.none(array, row, column, lanes), code


@intrinsic
def gather(_: Any, array: Any, rows: Any, column: Any) -> Any:
    """array[rows, column], for a tuple of a row for each lane."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source, lanes = context.make_array(array)(context, builder, values[0]), _VECTOR(None)
        for lane, row in enumerate(cgutils.unpack_tuple(builder, values[1])):
            index = [row, context.cast(builder, values[2], column, types.intp)]
            pointer = cgutils.get_item_pointer(
                context, builder, array, source, index, boundscheck=context.enable_boundscheck
            )
            lanes = builder.insert_element(lanes, builder.load(pointer), ir.IntType(32)(lane))
        return lanes

    return _LANES(array, rows, column), code


@intrinsic
def above(_: Any, lanes: Any, limit: Any) -> Any:
    """1 in the lanes that exceed the limit, and 0 in the others."""

    def code(context: Any, builder: Any, _: Any, values: Any) -> Any:
        is_above = builder.fcmp_ordered(">", values[0], _spread(context, builder, limit, values[1]))
        return builder.uitofp(is_above, _VECTOR)

    return _LANES(lanes, limit), code


@intrinsic
def broadcast(_: Any, number: Any) -> Any:
    """The number in every lane."""
    return _LANES(number), lambda context, builder, _, values: _spread(context, builder, number, values[0])


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum of the lanes."""

    def code(_: Any, builder: Any, __: Any, values: Any) -> Any:
        terms = [builder.extract_element(values[0], ir.IntType(32)(i)) for i in range(WIDTH)]
        while len(terms) > 1:
            terms = list(map(builder.fadd, terms[: len(terms) // 2], terms[len(terms) // 2 :]))
        return terms[0]

    return types.float64(lanes), code


@intrinsic
def root(_: Any, lanes: Any) -> Any:
    """The square root of each lane."""

    def code(_: Any, builder: Any, __: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f64"), values
        )

    return _LANES(lanes), code


@intrinsic
def split(_: Any, lanes: Any) -> Any:
    """Positive x as (m, e) with x = m 2**e and 1 ≤ m < 2. Long products need it to stay in range."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], _BITS)
        mantissa = builder.or_(builder.and_(bits, _BITS([2**52 - 1] * WIDTH)), _BITS([1023 << 52] * WIDTH))
        exponent = builder.sub(builder.lshr(bits, _BITS([52] * WIDTH)), _BITS([1023] * WIDTH))
        parts = builder.bitcast(mantissa, _VECTOR), builder.sitofp(exponent, _VECTOR)
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(_LANES, 2)(lanes), code


def _define(instruction: str, *operations: Callable) -> None:
    """Arithmetic of lanes with lanes or with a number."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            operands = map(partial(_spread, context, builder), signature.args, values)
            return getattr(builder, instruction)(*operands, flags=["contract"])

        return _LANES(left, right), code

    for operation in operations:
        overload(operation)(lambda a, b: (lambda a, b: apply(a, b)) if _LANES in (a, b) else None)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv)
