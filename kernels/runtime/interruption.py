"""Ctrl-C and the time limit, while numba compiles a kernel or loads it from the cache.

LLVM calls back into Python after its longest stretches, which is just where a waiting signal is
handled. An exception raised there, or in a finaliser, is printed and dropped. So a Ctrl-C that
arrives there is held until it can act.
"""

import signal
import threading
import traceback
from collections.abc import Callable
from types import FrameType
from typing import Any

from dikin.kernels.runtime.deadline import checkpoint

ADVICE = "dikin was still compiling its kernels; `dikin compile` does that once, in advance."


class _Holder:
    """A handler of SIGINT, in front of the program's own."""

    def __init__(self, handler: Callable[[int, FrameType | None], Any]) -> None:
        self.handler = handler
        self.held = False

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.held = any(_drops_exceptions(caller) for caller, _ in traceback.walk_stack(frame))
        if not self.held:
            self.handler(number, frame)

    def release(self) -> None:
        if self.held:
            self.held = False
            self.handler(signal.SIGINT, None)


def _drops_exceptions(frame: FrameType) -> bool:
    return frame.f_code.co_name == "__del__" or frame.f_globals.get("__name__", "").startswith(
        "llvmlite.binding"
    )


def _handler() -> Any:
    """Python's handler of SIGINT, if this is the thread that runs it."""
    return (
        signal.getsignal(signal.SIGINT)
        if threading.current_thread() is threading.main_thread()
        else None
    )


def guarded(compile_kernel: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """A dispatcher's `compile`, during which no Ctrl-C is lost."""

    def compile_guarded(signature: Any) -> Any:
        if not callable(handler := _handler()) or isinstance(handler, _Holder):
            return compile_kernel(signature)
        holder = _Holder(handler)
        try:
            signal.signal(signal.SIGINT, holder)
            return compile_kernel(signature)
        finally:
            signal.signal(signal.SIGINT, handler)
            holder.release()

    return compile_guarded


def pause() -> None:
    """Between the compiler's passes, let a held Ctrl-C or the deadline act."""
    if isinstance(holder := _handler(), _Holder):
        holder.release()
    checkpoint(ADVICE)
