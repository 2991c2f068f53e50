"""Operations on bits that numba cannot derive from a loop.

They are generic LLVM with no instruction set named, so LLVM lowers them to AVX-512,
AVX2, SSE2 or NEON, whichever the host has. None of them checks bounds.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dpdask.exact import Array

VECTOR_WORDS = 4
# A byte lane gains at most 8 from a vector, so 31 vectors cannot overflow it.
MAX_RUN_WORDS = 31 * VECTOR_WORDS

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_BYTES = ir.VectorType(ir.IntType(8), 8 * VECTOR_WORDS)


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Array:
    """Zeros that start on a cache line. A vector that straddles two is slower to load and store."""
    return _aligned(np.zeros, shape, dtype)


def aligned_empty(shape: tuple[int, ...], dtype: Any) -> Array:
    """The same, for an array that will be overwritten whole."""
    return _aligned(np.empty, shape, dtype)


def _aligned(allocate: Callable[..., Array], shape: tuple[int, ...], dtype: Any) -> Array:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = allocate(size + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def _call(builder: Any, name: str, result: Any, argument: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [argument])


def _vector_at(builder: Any, data: Any, offset: Any, vector: Any) -> Any:
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


@intrinsic
def popcount(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(word), emit


@intrinsic
def shared_bits(_: Any, left: Any, lefts: Any, right: Any, rights: Any, words: Any) -> Any:
    """popcount(a & b) for each run a of `left` and each run b of `right`, a-major.

    `lefts` and `rights` are tuples of flat offsets. Each vector is loaded once for all products,
    and the counts stay in registers as bytes. `words` is a multiple of VECTOR_WORDS, up to
    MAX_RUN_WORDS.
    """
    result = types.UniTuple(types.int64, lefts.count * rights.count)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def load(side: int, word: Any) -> list[Any]:
            data = context.make_array(signature.args[side])(context, builder, arguments[side]).data
            return [
                builder.load(_vector_at(builder, data, builder.add(start, word), _BYTES), align=8)
                for start in cgutils.unpack_tuple(builder, arguments[side + 1])
            ]

        sums = [cgutils.alloca_once_value(builder, _BYTES(None)) for _ in range(result.count)]
        with cgutils.for_range_slice(builder, _I64(0), arguments[4], _I64(VECTOR_WORDS)) as loop:
            ours, theirs = load(0, loop[0]), load(2, loop[0])
            products = [builder.and_(a, b) for a in ours for b in theirs]
            for total, product in zip(sums, products, strict=True):
                counts = _call(builder, f"llvm.ctpop.v{_BYTES.count}i8", _BYTES, product)
                builder.store(builder.add(builder.load(total), counts), total)

        wide = ir.VectorType(_I32, _BYTES.count)
        add_up = f"llvm.vector.reduce.add.v{_BYTES.count}i32"
        totals = [_call(builder, add_up, _I32, builder.zext(builder.load(s), wide)) for s in sums]
        return context.make_tuple(builder, result, [builder.zext(t, _I64) for t in totals])

    return result(left, lefts, right, rights, types.int64), emit
