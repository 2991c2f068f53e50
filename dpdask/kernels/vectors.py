"""A vector of integers as a value in compiled code, for loops that numba cannot vectorise itself.

It is a generic LLVM vector with no instruction set named, so LLVM lowers it to AVX-512, AVX2,
SSE2 or NEON, whichever the host has. Operators work lane by lane and wrap around, and an integer
on their right stands for itself in every lane. A comparison gives all ones where it holds. Nothing
here checks bounds.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from dpdask.exact import Array
from dpdask.support.compiled import inlined


def _vector_bytes() -> int:
    """The width of the target's registers. A loop that runs out of them is much slower."""
    features = config.CPU_FEATURES  # numba's cache tells targets apart by these too
    return 64 if "+avx512bw" in (get_host_cpu_features() if features is None else features) else 32


VECTOR_BYTES = _vector_bytes()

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


def _exceeds(builder: Any, signed: bool, a: Any, b: Any) -> Any:
    return (builder.icmp_signed if signed else builder.icmp_unsigned)(">", a, b)


def greater(a: Vector, b: Vector) -> Vector:
    """The greater of each two lanes."""
    raise TypeError("vectors exist in compiled code only")


def lesser(a: Vector, b: Vector) -> Vector:
    raise TypeError("vectors exist in compiled code only")


_define(greater, lambda builder, s, a, b: builder.select(_exceeds(builder, s, a, b), a, b))
_define(lesser, lambda builder, s, a, b: builder.select(_exceeds(builder, s, a, b), b, a))
_define(operator.gt, lambda builder, s, a, b: builder.sext(_exceeds(builder, s, a, b), a.type))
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


def _loader(size: int) -> Any:
    @intrinsic
    def load(_: Any, array: Any, start: Any) -> Any:
        vector = _VectorType(array.dtype, size)

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, signature, arguments, vector), align=1)

        return vector(array, types.int64), emit

    return load


# Each gives the vector at a flat index of a contiguous array.
load, load_short = _loader(VECTOR_BYTES), _loader(16)


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, vector)
        builder.store(arguments[2], address, align=1)

    return types.void(array, types.int64, vector), emit


@intrinsic
def prefetch(_: Any, array: Any, start: Any) -> Any:
    """Start to fetch the cache line at a flat index, which will soon be written."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, _VectorType(array.dtype))
        given = [builder.bitcast(address, cgutils.voidptr_t), *map(ir.IntType(32), (1, 3, 1))]
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in given])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch"), given)

    return types.void(array, types.int64), emit


@inlined
def load_row(array: Array, row: int) -> Vector:
    """For an array whose rows are one vector each."""
    return load(array, row * (VECTOR_BYTES // _item_size(array)))


@inlined
def store_row(array: Array, row: int, vector: Vector) -> None:
    store(array, row * (VECTOR_BYTES // _item_size(array)), vector)


@intrinsic
def _item_size(_: Any, array: Any) -> Any:
    """As a constant, which `array.itemsize` is not."""
    return types.int64(array), lambda *_: ir.IntType(64)(array.dtype.bitwidth // 8)


@intrinsic
def widened(_: Any, given: Any) -> Any:
    """The same lanes as int64, in a vector that is so much longer."""
    vector = _VectorType(types.int64, 8 * given.llvm.count)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return (builder.sext if given.lane.signed else builder.zext)(arguments[0], vector.llvm)

    return vector(given), emit


@intrinsic
def add_multiple(_: Any, array: Any, start: Any, given: Any, factor: Any) -> Any:
    """Add a multiple of signed lanes to an array from a flat index on, in the array's own type."""
    vector = _VectorType(array.dtype, given.llvm.count * array.dtype.bitwidth // 8)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, vector)
        factors = _spread(context, builder, arguments[3], factor, vector)
        product = builder.mul(builder.sext(arguments[2], vector.llvm), factors)
        builder.store(builder.add(builder.load(address, align=1), product), address, align=1)

    return types.void(array, types.int64, given, factor), emit


@intrinsic
def cross_products(_: Any, left: Any, right: Any) -> Any:
    """a·d − b·c in 32 bits, for each two lanes (a, b) and (c, d) of 15-bit numbers."""
    vector, count = _VectorType(types.int32, left.size), left.llvm.count

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def pick(lanes: Any, places: Any) -> Any:
            places = ir.VectorType(ir.IntType(32), len(places))(list(places))
            return builder.shuffle_vector(lanes, lanes, places)

        # In this form x86 multiplies and adds with one instruction.
        swapped = pick(arguments[1], [lane ^ 1 for lane in range(count)])
        signed = builder.mul(swapped, left.llvm([1, -1] * (count // 2)))
        wide = ir.VectorType(ir.IntType(32), count)
        products = builder.mul(builder.sext(arguments[0], wide), builder.sext(signed, wide))
        return builder.add(pick(products, range(0, count, 2)), pick(products, range(1, count, 2)))

    return vector(left, right), emit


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
