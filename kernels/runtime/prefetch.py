"""A hint to the CPU, for loops that jump about in memory but know where they will go next."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from dikin.kernels.runtime.compiler import element_pointer, primitive

_READ, _KEEP_IN_ALL_CACHES, _DATA = 0, 3, 1


@primitive
def prefetch(_typing: Any, array: Any, _at: Any) -> Any:
    """Start loading ``array[at]``. The index may be out of bounds."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        address = builder.bitcast(
            element_pointer(context, builder, array, *args), cgutils.voidptr_t
        )
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, *map(cgutils.int32_t, (_READ, _KEEP_IN_ALL_CACHES, _DATA))])

    return types.none(array, types.intp), generate
