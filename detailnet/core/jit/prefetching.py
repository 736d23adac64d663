"""Asking, inside a kernel, for memory that will be read soon."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from detailnet.core.jit.decorators import intrinsic

_FOR_READING, _NEAREST_CACHE, _AS_DATA = 0, 3, 1


@intrinsic
def prefetch(_: Any, array: Any, place: Any) -> Any:
    """Start to load the element at a flat place of a contiguous array. Any place is harmless."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(
            hint, [address, *map(cgutils.int32_t, (_FOR_READING, _NEAREST_CACHE, _AS_DATA))]
        )

    return types.void(array, types.intp), generate
