"""A vector of integers as a value in compiled code, for loops that numba cannot vectorise itself.

It is a generic LLVM vector with no instruction set named, so LLVM lowers it to AVX-512, AVX2,
SSE2 or NEON, whichever the host has. Operators work lane by lane and wrap around, and an integer
on their right stands for itself in every lane. Nothing here checks bounds.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

VECTOR_BYTES = 64  # a cache line

Vector = Any  # in annotations


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, lane: Any, size: int = VECTOR_BYTES) -> None:
        self.lane, self.size = lane, size
        super().__init__(f"Vector({lane}, {size})")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.IntType(self.lane.bitwidth), 8 * self.size // self.lane.bitwidth)


@register_model(_VectorType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


def _spread(context: Any, builder: Any, value: Any, given: Any, vector: _VectorType) -> Any:
    if given == vector:
        return value
    lane, index = context.cast(builder, value, given, vector.lane), ir.IntType(32)
    first = builder.insert_element(vector.llvm(None), lane, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, vector.llvm.count)(None))


def _define(function: Any, emit: Any) -> None:
    @type_callable(function)
    def type_it(_: Any) -> Any:
        def typer(a: Any, b: Any) -> Any:
            fits = isinstance(a, _VectorType) and (a == b or isinstance(b, types.Integer))
            return a if fits else None

        return typer

    @lower_builtin(function, _VectorType, _VectorType)
    @lower_builtin(function, _VectorType, types.Integer)
    def lower_it(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, given = signature.args
        b = _spread(context, builder, arguments[1], given, vector)
        return emit(builder, vector.lane.signed, arguments[0], b)


def _greater(builder: Any, signed: bool, a: Any, b: Any) -> Any:
    compare = builder.icmp_signed if signed else builder.icmp_unsigned
    return builder.select(compare(">", a, b), a, b)


def greater(a: Vector, b: Vector) -> Vector:
    """The greater of each two lanes."""
    raise TypeError("vectors exist in compiled code only")


_define(greater, _greater)
_define(operator.add, lambda builder, _, a, b: builder.add(a, b))
_define(operator.sub, lambda builder, _, a, b: builder.sub(a, b))
_define(operator.mul, lambda builder, _, a, b: builder.mul(a, b))
_define(operator.and_, lambda builder, _, a, b: builder.and_(a, b))
_define(operator.or_, lambda builder, _, a, b: builder.or_(a, b))
_define(operator.xor, lambda builder, _, a, b: builder.xor(a, b))
_define(operator.lshift, lambda builder, _, a, b: builder.shl(a, b))
_define(
    operator.rshift, lambda builder, signed, a, b: (builder.ashr if signed else builder.lshr)(a, b)
)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), vector.llvm.as_pointer())


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """The vector at a flat index of a contiguous array."""
    vector = _VectorType(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, vector), align=1)

    return vector(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, vector)
        builder.store(arguments[2], address, align=1)

    return types.void(array, types.int64, vector), emit


@intrinsic
def zeros(_: Any, lane: Any) -> Any:
    vector = _VectorType(lane.dtype)
    return vector(lane), lambda *_: vector.llvm(None)


@intrinsic
def view(_: Any, given: Any, lane: Any) -> Any:
    """The same bits as lanes of another type."""
    vector = _VectorType(lane.dtype, given.size)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], vector.llvm)

    return vector(given, lane), emit


def _call(builder: Any, name: str, vector: _VectorType, result: Any, arguments: Any) -> Any:
    name = f"llvm.{name}.v{vector.llvm.count}i{vector.lane.bitwidth}"
    kind = ir.FunctionType(result, [vector.llvm])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@intrinsic
def bit_counts(_: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "ctpop", vector, vector.llvm, arguments)

    return vector(vector), emit


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes, which wraps around as they do."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "vector.reduce.add", vector, vector.llvm.element, arguments)

    return vector.lane(vector), emit


@intrinsic
def greatest(_: Any, vector: Any) -> Any:
    """The greatest of the signed lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "vector.reduce.smax", vector, vector.llvm.element, arguments)

    return vector.lane(vector), emit
