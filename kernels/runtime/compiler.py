"""How dikin's loops are compiled: the one place that sets numba's options.

Compiled code follows three rules that plain numba does not have.

- A variable index is never negative. Without the test for wrap-around, sparse loops are shorter
  and dense ones vectorise.
- It allocates only if declared with ``allocates=True``. Everywhere else there is no reference
  counting, so handing a tuple of arrays to another function costs nothing.
- It is compiled once for each signature, whatever constants its callers pass.
"""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import ir, types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NopythonRewrites
from numba.extending import intrinsic

from dikin.kernels.runtime.cache import ImportAwareCache
from dikin.kernels.runtime.interruption import guarded, pause

Function = TypeVar("Function", bound=Callable[..., Any])


@register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(FunctionPass):  # type: ignore[misc]
    """Treat every variable array index as unsigned."""

    _name = "dikin_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        pause()
        for node, signature in list(state.calltypes.items()):
            if isinstance(node, ir.SetItem) or (isinstance(node, ir.Expr) and node.op == "getitem"):
                array, index, *value = signature.args
                if isinstance(array, types.Array):
                    del state.calltypes[node]
                    state.calltypes[node] = signature.replace(
                        args=(array, _unsigned(index), *value)
                    )
        return True


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple) and all(
        isinstance(part, types.Integer) for part in index
    ):
        return types.UniTuple(types.uintp, len(index))
    return types.uintp if isinstance(index, types.Integer) else index


class _Compiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pause()
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(_UnsignedIndices, NopythonRewrites)
        pipeline.finalize()
        return [pipeline]


def _compile(function: Function, *, allocates: bool, reassociate: bool, **options: bool) -> Any:
    dispatcher = numba.njit(
        nogil=True,
        error_model="numpy",
        fastmath={"reassoc", "contract"} if reassociate else False,
        no_cfunc_wrapper=True,
        pipeline_class=_Compiler,
        _nrt=allocates,
        **options,
    )(function)
    dispatcher.compile = guarded(dispatcher.compile)
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: template(
        tuple(map(types.unliteral, args)), kws
    )
    return dispatcher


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
        dispatcher = _compile(function, allocates=allocates, reassociate=reassociate)
        dispatcher._cache = ImportAwareCache(function)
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
        options = {"no_cpython_wrapper": True, "forceinline": inline}
        return cast(
            Function, _compile(function, allocates=allocates, reassociate=reassociate, **options)
        )

    return decorate(function) if function else decorate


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
            direct = partial(_call_with_types, signature, direct)
        entry = direct
        return entry(*args)

    entry = first_call

    @wraps(dispatcher.py_func)
    def call(*args: Any) -> Any:
        return entry(*args)

    call.dispatcher = dispatcher  # type: ignore[attr-defined]
    return cast(Function, call)


def _call_with_types(signature: tuple[Any, ...], entry: Callable[..., Any], *args: Any) -> Any:
    if (given := tuple(map(numba.typeof, args))) != signature:
        raise TypeError(f"an unchecked kernel compiled for {signature} was called with {given}")
    return entry(*args)


def primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Define an operation in LLVM's own terms, for compiled code to call."""
    return cast(Callable[..., Any], intrinsic(definition))


def element_pointer(context: Any, builder: Any, array_type: Any, array: Any, at: Any) -> Any:
    """Inside a primitive: the address of ``array[at]``."""
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [at])
