"""How dikin's loops are compiled: the one place that sets numba's options.

Compiled code follows three rules that plain numba does not have.

- A variable index is never negative. Without the test for wrap-around, sparse loops are shorter
  and dense ones vectorise.
- It allocates only if declared with ``allocates=True``. Everywhere else there is no reference
  counting, so handing a tuple of arrays to another function costs nothing.
- It is compiled once for each signature, whatever constants its callers pass. Python must call a
  kernel with the types of its annotations, as only those are compiled in advance.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba._dispatcher import compute_fingerprint
from numba.extending import intrinsic

from dikin.kernels.runtime.compilation.catalogue import Entry, declare
from dikin.kernels.runtime.compilation.signatures import declared_signatures
from dikin.kernels.runtime.dispatchers import Callee, Kernel

Function = TypeVar("Function", bound=Callable[..., Any])


def _options(*, allocates: bool, reassociate: bool) -> dict[str, Any]:
    return {
        "nopython": True,
        "nogil": True,
        "boundscheck": None,  # as NUMBA_BOUNDSCHECK says
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract"} if reassociate else False,
        "no_cfunc_wrapper": True,
        "_nrt": allocates,
    }


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, allocates: bool = ..., reassociate: bool = ...) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, allocates: bool = False, reassociate: bool = False) -> Any:
    """Compile a function that Python calls: on first use, cached on disk, with the GIL released.

    ``reassociate`` lets sums be reordered and fused, so that they vectorise. Tests for inf and NaN
    keep their meaning.
    """

    def decorate(function: Function) -> Function:
        dispatcher = Kernel(function, _options(allocates=allocates, reassociate=reassociate))
        declare(
            function.__module__,
            lambda: [Entry(dispatcher, signature) for signature in declared_signatures(function)],
        )
        return cast(Function, dispatcher)

    return decorate(function) if function else decorate


@overload
def inner(function: Function, /) -> Function: ...
@overload
def inner(
    *, allocates: bool = ..., reassociate: bool = ..., inline: bool = ...
) -> Callable[[Function], Function]: ...
def inner(
    function: Any = None,
    /,
    *,
    allocates: bool = False,
    reassociate: bool = False,
    inline: bool = False,
) -> Any:
    """Compile a function that only compiled code may call. It is cached as part of its callers."""

    def decorate(function: Function) -> Function:
        options = _options(allocates=allocates, reassociate=reassociate)
        options |= {"no_cpython_wrapper": True, "forceinline": inline}
        return cast(Function, Callee(function, options))

    return decorate(function) if function else decorate


def generic_kernel(function: Function, /) -> Function:
    """A kernel with many signatures, which whoever calls it must add to the catalogue."""
    return cast(Function, Kernel(function, _options(allocates=False, reassociate=False)))


def unchecked(compiled: Function) -> Function:
    """Call a kernel without numba's check of the types, which takes microseconds on tuples.

    Every call must have the types of the first, with contiguous arrays. Under bounds checks this is
    enforced.
    """
    dispatcher = cast(Any, compiled)
    entry: Callable[..., Any]

    def first_call(*args: Any) -> Any:
        nonlocal entry
        signature = tuple(map(numba.typeof, args))
        direct = dispatcher.compile(signature)
        if numba.config.BOUNDSCHECK:
            direct = _with_types(signature, direct)
        entry = direct
        return entry(*args)

    entry = first_call

    @wraps(dispatcher.py_func)
    def call(*args: Any) -> Any:
        return entry(*args)

    # With the second attribute, compiled code can call it too.
    vars(call).update(dispatcher=dispatcher, _numba_type_=numba.types.Dispatcher(dispatcher))
    return cast(Function, call)


def _with_types(signature: tuple[Any, ...], entry: Callable[..., Any]) -> Callable[..., Any]:
    """Refuse other types. Typing takes milliseconds, so it is done once for each fingerprint."""
    accepted: set[bytes] = set()

    def call(*args: Any) -> Any:
        fingerprint = compute_fingerprint(args)
        if fingerprint not in accepted:
            if (given := tuple(map(numba.typeof, args))) != signature:
                raise TypeError(f"an unchecked kernel for {signature} was called with {given}")
            accepted.add(fingerprint)
        return entry(*args)

    return call


def primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Define an operation in LLVM's own terms, for compiled code to call."""
    return cast(Callable[..., Any], intrinsic(definition))


def element_pointer(context: Any, builder: Any, array_type: Any, array: Any, at: Any) -> Any:
    """Inside a primitive: the address of ``array[at]``."""
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [at])


def call_compiled(
    context: Any, builder: Any, function: Any, kinds: tuple[Any, ...], values: list[Any]
) -> Any:
    """Inside a primitive: call a compiled function."""
    callee = numba.types.Dispatcher(function)
    signature = callee.get_call_type(context.typing_context, kinds, {})
    return context.get_function(callee, signature)(builder, values)


def by_type(functions: dict[type, Callable[..., int]]) -> Callable[[Any, Any], int]:
    """A compiled ``f(x, y)`` that calls the function for the class of x.

    That class is a named tuple's, `np.ndarray`, or `float` for any number.
    """

    def class_of(x: Any) -> type:
        if isinstance(x, numba.types.Array):
            return np.ndarray
        return float if isinstance(x, numba.types.Number) else cast(type, x.instance_class)

    def definition(_typing: Any, x: Any, y: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            return call_compiled(context, builder, functions[class_of(x)], (x, y), args)

        return numba.types.int64(x, y), generate

    return primitive(definition)
