"""The bits of floats and of integers, in compiled code."""

from typing import Any

from numba import types

from dikin.kernels.runtime.compiler import primitive


@primitive
def as_bits(_typing: Any, _value: Any) -> Any:
    """A float's bits.

    Positive floats are in the order of their bits, and a maximum of integers vectorises.
    """
    return types.int64(types.float64), _reinterpret


@primitive
def from_bits(_typing: Any, _bits: Any) -> Any:
    return types.float64(types.int64), _reinterpret


def _reinterpret(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.bitcast(args[0], context.get_value_type(signature.return_type))


@primitive
def lowest_bit(typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(types.boolean, True))

    return types.int64(word), generate


@primitive
def highest_bit(typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.xor(
            builder.ctlz(args[0], context.get_constant(types.boolean, True)), args[0].type(63)
        )

    return types.int64(word), generate
