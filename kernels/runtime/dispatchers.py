"""The objects that stand for compiled functions, in place of numba's own dispatcher."""

import gc
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
from numba.core import sigutils, types
from numba.core.compiler import CompilerBase
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from dikin.kernels.runtime.compilation import files
from dikin.kernels.runtime.compilation.cache import KernelCache
from dikin.kernels.runtime.compilation.catalogue import Entry, batch_for
from dikin.kernels.runtime.compilation.pipeline import define_pipeline
from dikin.kernels.runtime.compilation.signatures import Signature
from dikin.kernels.runtime.interruption import holding_ctrl_c, pause


class _Compiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pause()
        return [define_pipeline(self.state)]


class _Dispatcher(CPUDispatcher):  # type: ignore[misc]
    """It is made without `numba.njit`, which under NUMBA_DISABLE_JIT returns plain Python."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=options, pipeline_class=_Compiler)
        self._compiler.compile = _compiling()(self._compiler.compile)

    def get_call_template(self, args: Any, keywords: Any) -> Any:
        """Compile once for each signature, whatever constants the callers pass."""
        return super().get_call_template(tuple(map(types.unliteral, args)), keywords)


class Callee(_Dispatcher):
    """A function that only compiled code calls. It has no machine code of its own."""

    def add_overload(self, compiled: Any) -> None:
        # numba finds a callee by its entry point, so a unique object stands in for that.
        key = object()
        self.targetctx.insert_user_function(key, compiled.fndesc, [compiled.library])
        self.overloads[tuple(compiled.signature.args)] = compiled._replace(entry_point=key)


class Kernel(_Dispatcher):
    """A function that Python calls."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, options)
        self.cache = self._cache = KernelCache(function)

    def compile(self, given: Any) -> Any:
        """Return the entry point for a signature, from memory, the cache or the compiler."""
        signature = tuple(sigutils.normalize_signature(given)[0])
        is_callee = global_compiler_lock.is_locked()
        with global_compiler_lock, holding_ctrl_c():
            if signature in self.overloads or self.cache.find(signature):
                return self.load_or_compile(signature)
            if not is_callee:
                _compile_batch(Entry(self, signature))
            with files.claim(self.cache.destination(signature), pause):
                return self.load_or_compile(signature)

    def load_or_compile(self, signature: Signature) -> Any:
        return super().compile(signature)


def _compile_batch(needed: Entry) -> None:
    """Compile a kernel, and at the same time those that the same call is about to need."""
    # Imported here, as most processes never compile.
    from dikin.kernels.runtime.compilation.workers import compile_together
    from dikin.kernels.runtime.cores import default_threads

    frames = traceback.walk_stack(sys._getframe())
    batch = batch_for(str(frame.f_globals.get("__name__")) for frame, _ in frames)
    compile_together(batch if needed in batch else [*batch, needed], default_threads(), pause)


@contextmanager
def _compiling() -> Iterator[None]:
    """Let numba compile its own helper functions, and spare it the garbage collector's passes."""
    was_disabled = numba.config.DISABLE_JIT
    was_collecting = gc.isenabled()
    numba.config.DISABLE_JIT = False
    gc.disable()
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = was_disabled
        if was_collecting:
            gc.enable()
