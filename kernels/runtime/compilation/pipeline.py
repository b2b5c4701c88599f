"""numba's compiler pipeline, as dikin changes it."""

from types import CodeType
from typing import Any

from numba.core import ir, types
from numba.core.compiler import DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import IRLegalization, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes

from dikin.kernels.runtime.compilation.libraries import CalleeLibrary, KernelLibrary


@register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(FunctionPass):  # type: ignore[misc]
    """Treat every variable array index as unsigned."""

    _name = "dikin_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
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
    if isinstance(index, types.Integer):
        return types.uintp
    if isinstance(index, types.BaseTuple) and all(isinstance(i, types.Integer) for i in index):
        return types.UniTuple(types.uintp, len(index))
    return index


def define_pipeline(state: Any) -> Any:
    """Give the function its library, and return the passes that compile it."""
    kind = CalleeLibrary if state.flags.no_cpython_wrapper else KernelLibrary
    state.flags.no_compile = kind is CalleeLibrary
    state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
    state.library.enable_object_caching()
    pipeline = DefaultPassBuilder.define_nopython_pipeline(state)
    pipeline.add_pass_after(_UnsignedIndices, NopythonRewrites)
    idle = _idle_passes(state)
    pipeline.passes = [entry for entry in pipeline.passes if entry[0] not in idle]
    pipeline.finalize()
    return pipeline


def _idle_passes(state: Any) -> list[type]:
    """The passes that would go through the whole function, and change nothing in its result."""
    idle = []
    if not state.flags.nrt:
        idle.append(NopythonRewrites)  # it fuses array expressions, which allocate
        idle.append(IRLegalization)  # it marks where each variable's reference is released
    if not any(isinstance(constant, CodeType) for constant in state.func_id.code.co_consts):
        idle.append(InlineClosureLikes)
    return idle
