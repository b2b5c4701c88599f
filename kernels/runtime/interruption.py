"""Ctrl-C and the time limit, during compiling and during imports.

LLVM calls back into Python after its longest stretches, which is just where a waiting signal is
handled. An exception raised there, or in a finaliser, is printed and dropped. An exception raised
within an import can leave a package such as `scipy.linalg` half loaded, so that it never works
again. So a Ctrl-C that arrives in any of these places is held until it can act.
"""

import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from dikin.kernels.runtime.deadline import checkpoint

ADVICE = "dikin was still compiling its kernels; `dikin compile` does that once, in advance."


class _Holder:
    """A handler of SIGINT, in front of the program's own."""

    def __init__(self, handler: Callable[[int, FrameType | None], Any]) -> None:
        self.handler = handler
        self.held = False
        # The whole program may be running within an import, which is no reason to hold a signal.
        self.outer_frames = _fragile_frames(sys._getframe())

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.held = _fragile_frames(frame) > self.outer_frames
        if not self.held:
            self.handler(number, frame)

    def release(self) -> None:
        if self.held:
            self(signal.SIGINT, sys._getframe())


def _fragile_frames(frame: FrameType | None) -> int:
    """Count the calls on the stack that an exception must not pass through."""
    modules = ("llvmlite.binding", "importlib._bootstrap", "_frozen_importlib")
    return sum(
        caller.f_code.co_name == "__del__"
        or str(caller.f_globals.get("__name__")).startswith(modules)
        for caller, _ in traceback.walk_stack(frame)
    )


def _handler() -> Any:
    """Python's handler of SIGINT, if this is the thread that runs it."""
    if threading.current_thread() is threading.main_thread():
        return signal.getsignal(signal.SIGINT)
    return None


@contextmanager
def holding_ctrl_c() -> Iterator[None]:
    """Within the block, no Ctrl-C is lost, and none breaks off an import."""
    handler = _handler()
    if not callable(handler) or isinstance(handler, _Holder):
        yield
        return
    holder = _Holder(handler)
    try:
        signal.signal(signal.SIGINT, holder)
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        holder.release()


def pause() -> None:
    """Between the compiler's steps, let a held Ctrl-C or the deadline act."""
    if isinstance(holder := _handler(), _Holder):
        holder.release()
    checkpoint(ADVICE)


class JointInterrupt(KeyboardInterrupt):
    """A Ctrl-C that all processes of a job raise at the same point, and so can act on together."""


@contextmanager
def noting_ctrl_c(note: Callable[[], None]) -> Iterator[None]:
    """Within the block, a Ctrl-C that would raise an exception only calls `note`."""
    handler = _handler()
    if not callable(handler):
        yield
        return

    def noting(number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except BaseException:
            note()

    try:
        signal.signal(signal.SIGINT, noting)
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
