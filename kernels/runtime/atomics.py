"""What compiled threads need to cooperate without the GIL: atomic integers, locks and yielding."""

import ctypes
import sys
from collections.abc import Callable
from typing import Any

from llvmlite import binding
from numba import types

from dikin.kernels.runtime.array_types import Offsets
from dikin.kernels.runtime.compiler import element_pointer, inner, primitive

# A waiting thread spins this many times, about a microsecond. Then it offers its core to others.
SPINS_BEFORE_YIELD = 2000
# After this many offers, some milliseconds, the thread that it waits for has probably lost its
# core. Then it sleeps between looks.
YIELDS_BEFORE_SLEEP = 10_000


def _external(name: str, function: Any, signature: Any) -> Callable[..., Any]:
    """A C function called by name, which unlike a ctypes pointer can be cached."""
    binding.add_symbol(name, ctypes.cast(function, ctypes.c_void_p).value)
    external: Callable[..., Any] = types.ExternalFunction(name, signature)
    return external


if sys.platform == "win32":
    _yield = ctypes.windll.kernel32.SwitchToThread
    _sleep = ctypes.windll.kernel32.Sleep
    NAP = 1  # millisecond
else:
    _yield = ctypes.CDLL(None).sched_yield
    _sleep = ctypes.CDLL(None).usleep
    NAP = 50  # microseconds

yield_core = _external("dikin_yield", _yield, types.int32())
sleep = _external("dikin_sleep", _sleep, types.void(types.uint32))
new_lock = _external("dikin_new_lock", ctypes.pythonapi.PyThread_allocate_lock, types.intp())
free_lock = _external(
    "dikin_free_lock", ctypes.pythonapi.PyThread_free_lock, types.void(types.intp)
)
release = _external("dikin_release", ctypes.pythonapi.PyThread_release_lock, types.void(types.intp))
acquire = _external(
    "dikin_acquire", ctypes.pythonapi.PyThread_acquire_lock, types.intc(types.intp, types.intc)
)


@primitive
def read(_typing: Any, array: Any, _at: Any) -> Any:
    """``array[at]``, with all that its writer did before."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.load_atomic(element_pointer(context, builder, array, *args), "seq_cst", 8)

    return types.int64(array, types.intp), generate


@primitive
def publish(_typing: Any, array: Any, _at: Any, _value: Any) -> Any:
    """Set ``array[at]``, so that whoever reads the value also sees all that was written before.

    On x86 this is a plain store.
    """

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        pointer = element_pointer(context, builder, array, *args[:2])
        builder.store_atomic(args[2], pointer, "release", 8)

    return types.none(array, types.intp, types.int64), generate


def _read_modify_write(operation: str) -> Callable[..., Any]:
    def definition(_typing: Any, array: Any, _at: Any, _value: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            pointer = element_pointer(context, builder, array, *args[:2])
            return builder.atomic_rmw(operation, pointer, args[2], "seq_cst")

        return types.int64(array, types.intp, types.int64), generate

    return primitive(definition)


# Each takes (array, at, value) and returns what was there.
exchange = _read_modify_write("xchg")
fetch_add = _read_modify_write("add")


@inner
def wait_until(array: Offsets, at: int, least: int) -> None:
    """Spin until another thread has raised ``array[at]`` to `least`."""
    spins = 0
    while read(array, at) < least:
        spins += 1
        if spins > SPINS_BEFORE_YIELD + YIELDS_BEFORE_SLEEP:
            sleep(NAP)
        elif spins > SPINS_BEFORE_YIELD:
            yield_core()
