"""The one place that sets numba's options."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic, register_jitable
from numba.np.arrayobj import populate_array

from dpdask.support.code_cache import CodeCache

Function = TypeVar("Function", bound=Callable[..., Any])

# numba compiles a callee once more for each integer type that it is given.
as_int = cast(Callable[[Any], int], np.int64)


def compiled(function: Function) -> Function:
    """Compile on first use, without the GIL and without fastmath."""
    return _cached(function)


def compiled_in_place(function: Function) -> Function:
    """The same for a function that allocates nothing. Prefer it: it counts no references."""
    return _cached(function, _nrt=False)


def _cached(function: Function, **options: Any) -> Function:
    compile_it = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    dispatcher = compile_it(function)
    dispatcher._cache = CodeCache(function, _cached, options)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A helper of a compiled loop. It cannot allocate. Called from Python, it runs as Python."""
    options = {"forceinline": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return register_jitable(_nrt=False, **options)(function)


@intrinsic
def in_fours(_: Any, given: Any) -> Any:
    """A contiguous row of bytes as uint32, less any left over, for `compiled_in_place` code.

    Each use of `view` would take a fifth of a second to compile.
    """
    if (given.ndim, given.layout, given.dtype.bitwidth) != (1, "C", 8):
        return None
    wide = given.copy(dtype=numba.uint32)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = context.make_array(given)(context, builder, arguments[0])
        fours, size = context.make_array(wide)(context, builder), row.nitems.type(4)
        data = builder.bitcast(row.data, fours.data.type)
        populate_array(fours, data, [builder.udiv(row.nitems, size)], [size], size, meminfo=None)
        return fours._getvalue()

    return wide(given), emit
