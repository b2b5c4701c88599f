"""The host's vector register as a value in compiled code.

Rows of a factor are short and of any length, which is the worst case for loops that LLVM
vectorises by itself. With masked loads and stores they need no scalar remainder.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from dikin.kernels.runtime.compilation.targets import own_target, registers
from dikin.kernels.runtime.compiler import element_pointer, primitive

LANES, REGISTERS = registers(own_target())

Vector = Any  # in annotations
VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INT = ir.IntType(32)
_LANE_NUMBERS = ir.Constant(ir.VectorType(_INT, LANES), list(range(LANES)))


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(f"float64x{LANES}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, VECTOR)


_vector = _VectorType()


class Emitter:
    """Vector instructions for the body of a primitive."""

    vector = VECTOR

    def __init__(self, context: Any, builder: Any) -> None:
        self.context = context
        self.builder = builder

    def _call(self, name: str, result: Any, *args: Any, **options: Any) -> Any:
        kind = ir.FunctionType(result, [arg.type for arg in args])
        return self.builder.call(
            cgutils.get_or_insert_function(self.builder.module, kind, name), args, **options
        )

    def pointer(self, kind: Any, array: Any, at: Any, count: Any = None) -> Any:
        """The address of ``array[at]``.

        Under bounds checks, `count` entries from there must exist.
        """
        builder = self.builder
        if self.context.enable_boundscheck and count is not None:
            size = self.context.make_array(kind)(self.context, builder, array).nitems
            count = builder.select(
                builder.icmp_signed("<", count, count.type(LANES)), count, count.type(LANES)
            )
            with builder.if_then(builder.icmp_signed(">", count, count.type(0))):
                for entry in (at, builder.add(at, builder.sub(count, count.type(1)))):
                    cgutils.do_boundscheck(self.context, builder, entry, size)
        return element_pointer(self.context, builder, kind, array, at)

    def splat(self, value: Any) -> Any:
        lanes = self.vector.count
        blank = ir.Constant(ir.VectorType(value.type, lanes), ir.Undefined)
        first = self.builder.insert_element(blank, value, _INT(0))
        return self.builder.shuffle_vector(first, blank, ir.VectorType(_INT, lanes)(None))

    def mask(self, count: Any) -> Any:
        return self.builder.icmp_signed(
            "<", _LANE_NUMBERS, self.splat(self.builder.trunc(count, _INT))
        )

    def load(self, pointer: Any, mask: Any = None) -> Any:
        """Entries in single precision are widened."""
        entry = pointer.type.pointee
        size = 4 if entry == ir.FloatType() else 8
        stored = ir.VectorType(entry, LANES)
        pointer = self.builder.bitcast(pointer, stored.as_pointer())
        if mask is None:
            vector = self.builder.load(pointer, align=size)
        else:
            name = f"llvm.masked.load.v{LANES}f{8 * size}.p0"
            vector = self._call(name, stored, pointer, _INT(size), mask, stored(None))
        return vector if stored == VECTOR else self.builder.fpext(vector, VECTOR)

    def store(self, pointer: Any, value: Any, mask: Any = None) -> None:
        pointer = self.builder.bitcast(pointer, VECTOR.as_pointer())
        if mask is None:
            self.builder.store(value, pointer, align=8)
        else:
            self._call(
                f"llvm.masked.store.v{LANES}f64.p0", ir.VoidType(), value, pointer, _INT(8), mask
            )

    def prefetch(self, pointer: Any, *, to_write: bool) -> None:
        """Start to fetch a cache line that will soon be read or written."""
        address = self.builder.bitcast(pointer, cgutils.voidptr_t)
        self._call("llvm.prefetch.p0", ir.VoidType(), address, *map(_INT, (int(to_write), 3, 1)))

    def multiply_add(self, a: Any, b: Any, c: Any) -> Any:
        return self._call(f"llvm.fmuladd.v{LANES}f64", VECTOR, a, b, c)

    def absolute(self, value: Any) -> Any:
        return self._call(f"llvm.fabs.v{LANES}f64", VECTOR, value)

    def maximum(self, a: Any, b: Any) -> Any:
        return self.builder.select(self.builder.fcmp_ordered(">", a, b), a, b)

    def largest(self, value: Any) -> Any:
        for shift in (2**k for k in range(LANES.bit_length() - 1)):
            picks = ir.Constant(_LANE_NUMBERS.type, [k ^ shift for k in range(LANES)])
            value = self.maximum(value, self.builder.shuffle_vector(value, value, picks))
        return self.builder.extract_element(value, _INT(0))

    def running_sum(self, value: Any) -> Any:
        for shift in (2**k for k in range(LANES.bit_length() - 1)):
            picks = ir.Constant(
                _LANE_NUMBERS.type, [k - shift if k >= shift else LANES for k in range(LANES)]
            )
            value = self.builder.fadd(
                value, self.builder.shuffle_vector(value, VECTOR(None), picks)
            )
        return value

    def total(self, value: Any) -> Any:
        name = f"llvm.vector.reduce.fadd.v{LANES}f64"
        zero = ir.DoubleType()(-0.0)
        return self._call(name, ir.DoubleType(), zero, value, fastmath=("reassoc",))

    def widened(self, singles: Any) -> list[Any]:
        """The two halves of a vector in single precision, each in double."""
        halves = (_LANE_NUMBERS.type(list(range(k, k + LANES))) for k in (0, LANES))
        builder = self.builder
        return [builder.fpext(builder.shuffle_vector(singles, singles, h), VECTOR) for h in halves]


class SingleEmitter(Emitter):
    """The instructions of a tile's inner loop, in single precision and without masks."""

    vector = ir.VectorType(ir.FloatType(), 2 * LANES)

    def load(self, pointer: Any, mask: Any = None) -> Any:
        return self.builder.load(self.builder.bitcast(pointer, self.vector.as_pointer()), align=4)

    def multiply_add(self, a: Any, b: Any, c: Any) -> Any:
        return self._call(f"llvm.fmuladd.v{2 * LANES}f32", self.vector, a, b, c)


def _operation(signature: Any, emit: Any) -> Any:
    return signature, lambda context, builder, _, args: emit(Emitter(context, builder), *args)


@primitive
def splat(_typing: Any, _value: Any) -> Any:
    """A number in every lane."""
    return _operation(_vector(types.float64), Emitter.splat)


@primitive
def load(_typing: Any, array: Any, _at: Any) -> Any:
    """``array[at : at + LANES]``."""
    return _operation(
        _vector(array, types.intp), lambda e, a, at: e.load(e.pointer(array, a, at, at.type(LANES)))
    )


@primitive
def load_first(_typing: Any, array: Any, _at: Any, _count: Any) -> Any:
    """Like `load`, but lanes from `count` on are zero, and their memory is not touched."""
    return _operation(
        _vector(array, types.intp, types.intp),
        lambda e, a, at, n: e.load(e.pointer(array, a, at, n), e.mask(n)),
    )


@primitive
def store(_typing: Any, array: Any, _at: Any, _value: Any) -> Any:
    return _operation(
        types.none(array, types.intp, _vector),
        lambda e, a, at, v: e.store(e.pointer(array, a, at, at.type(LANES)), v),
    )


@primitive
def store_first(_typing: Any, array: Any, _at: Any, _count: Any, _value: Any) -> Any:
    return _operation(
        types.none(array, types.intp, types.intp, _vector),
        lambda e, a, at, n, v: e.store(e.pointer(array, a, at, n), v, e.mask(n)),
    )


@primitive
def multiply_add(_typing: Any, _a: Any, _b: Any, _c: Any) -> Any:
    """a·b + c, fused where the CPU can."""
    return _operation(_vector(_vector, _vector, _vector), Emitter.multiply_add)


@primitive
def from_lane(_typing: Any, _value: Any, _first: Any) -> Any:
    """The vector with zeros in the lanes before `first`."""
    return _operation(
        _vector(_vector, types.intp),
        lambda e, v, first: e.builder.select(e.mask(first), VECTOR(None), v),
    )


@primitive
def absolute(_typing: Any, _value: Any) -> Any:
    return _operation(_vector(_vector), Emitter.absolute)


@primitive
def maximum(_typing: Any, _a: Any, _b: Any) -> Any:
    return _operation(_vector(_vector, _vector), Emitter.maximum)


@primitive
def largest(_typing: Any, _value: Any) -> Any:
    """The greatest of the lanes."""
    return _operation(types.float64(_vector), Emitter.largest)


@primitive
def multiply(_typing: Any, _a: Any, _b: Any) -> Any:
    return _operation(_vector(_vector, _vector), lambda e, a, b: e.builder.fmul(a, b))


@primitive
def add(_typing: Any, _a: Any, _b: Any) -> Any:
    return _operation(_vector(_vector, _vector), lambda e, a, b: e.builder.fadd(a, b))


@primitive
def lane(_typing: Any, _value: Any, _number: Any) -> Any:
    return _operation(
        types.float64(_vector, types.intp), lambda e, v, k: e.builder.extract_element(v, k)
    )


@primitive
def total(_typing: Any, _value: Any) -> Any:
    """The sum of the lanes."""
    return _operation(types.float64(_vector), Emitter.total)


@primitive
def running_sum(_typing: Any, _value: Any) -> Any:
    """In each lane, the sum of the lanes up to it."""
    return _operation(_vector(_vector), Emitter.running_sum)
