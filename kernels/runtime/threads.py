"""Fork and join inside compiled code, on a pool of ordinary threads.

A job is a function and a number of parts. The caller posts it on a board, and every free thread,
the caller too, claims parts until none is left. So a job never needs a worker: if they are asleep,
busy with another caller or lost to ``fork``, the caller does it all, and gets the same bits.

Workers stay in compiled code and never take the GIL, so that a job does not wait for it.
"""

import atexit
import os
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils

from dikin.kernels.runtime.array_types import Offsets
from dikin.kernels.runtime.atomics import (
    acquire,
    exchange,
    fetch_add,
    free_lock,
    new_lock,
    read,
    release,
    wait_until,
    yield_core,
)
from dikin.kernels.runtime.compiler import call_compiled, inner, kernel, primitive
from dikin.kernels.runtime.cores import MAX_THREADS

# About a millisecond: a worker stays awake across the Python between two kernels.
IDLE_YIELDS = 3000

# Slots of the board. Those that threads spin on have a cache line each.
_UNCLAIMED = 0
_FINISHED = 8
_BUSY, _FUNCTION, _ARGUMENTS, _PARTS, _FAILED = range(16, 21)
_STOP = 24
_WORKERS = 25
_ASLEEP = 32  # one for each worker: the lock that it sleeps on, or zero

_PART = types.none(types.intp, types.intp, types.intp)  # (address of the arguments, part, parts)


def parallel(function: Callable[..., None]) -> Callable[..., None]:
    """Turn a compiled ``f(part, parts, *args)`` into an ``f(board, parts, args)`` for all parts."""

    def definition(typing: Any, board: Any, _parts: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            slot = cgutils.alloca_once_value(builder, args[2])
            entry = _entry_point(context, builder.module, function, arguments)
            addresses = [builder.ptrtoint(pointer, cgutils.intp_t) for pointer in (entry, slot)]
            kinds = (board, types.intp, types.intp, types.intp)
            return call_compiled(context, builder, _fork_join, kinds, [*args[:2], *addresses])

        return types.none(board, types.intp, arguments), generate

    return primitive(definition)


def _entry_point(context: Any, module: Any, function: Any, arguments: Any) -> Any:
    """A function of signature `_PART` that unpacks the arguments and calls `function`."""
    convention = context.call_conv
    kind = convention.get_function_type(_PART.return_type, _PART.args)
    entry = cgutils.ir.Function(module, kind, module.get_unique_name("part"))
    entry.linkage = "internal"
    builder = cgutils.ir.IRBuilder(entry.append_basic_block())
    address, part, parts = convention.get_arguments(entry)
    packed = builder.load(builder.inttoptr(address, context.get_value_type(arguments).as_pointer()))
    values = [part, parts, *cgutils.unpack_tuple(builder, packed, len(arguments))]
    call_compiled(context, builder, function, (types.intp, types.intp, *arguments), values)
    convention.return_native_none(builder)
    return entry


def raised_by(
    context: Any, builder: Any, address: Any, signature: Any, values: list[Any]
) -> tuple[Any, Any]:
    """Inside a primitive: call the compiled function at an address.

    Returns whether it raised, and its result.
    """
    kind = context.call_conv.get_function_type(signature.return_type, signature.args)
    entry = builder.inttoptr(address, kind.as_pointer())
    entry.args = [cgutils.ir.Constant(argument, None) for argument in kind.args]
    status, result = context.call_conv.call_function(
        builder, entry, signature.return_type, signature.args, values
    )
    return status.is_error, result


@primitive
def _fails(_typing: Any, _function: Any, _arguments: Any, _part: Any, _parts: Any) -> Any:
    """Run one part. It can only fail under numba's bounds checks."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return raised_by(context, builder, args[0], _PART, args[1:])[0]

    return types.boolean(*[types.intp] * 4), generate


@inner
def _claim_parts(board: Offsets) -> None:
    while read(board, _UNCLAIMED) > 0:
        left = fetch_add(board, _UNCLAIMED, -1)
        if left > 0:  # only now is the job certain to stay on the board
            if _fails(board[_FUNCTION], board[_ARGUMENTS], board[_PARTS] - left, board[_PARTS]):
                board[_FAILED] = 1
            fetch_add(board, _FINISHED, 1)


@inner
def _wake(board: Offsets, workers: int) -> None:
    for slot in range(_ASLEEP, _ASLEEP + min(workers, board[_WORKERS])):
        lock = exchange(board, slot, 0) if read(board, slot) else 0
        if lock:
            release(lock)


@inner
def _fork_join(board: Offsets, parts: int, function: int, arguments: int) -> None:
    failed = False
    if parts == 1 or exchange(board, _BUSY, 1):
        for part in range(parts):
            failed |= _fails(function, arguments, part, parts)
    else:
        board[_FUNCTION] = function
        board[_ARGUMENTS] = arguments
        board[_PARTS] = parts
        board[_FINISHED] = board[_FAILED] = 0
        exchange(board, _UNCLAIMED, parts)
        _wake(board, parts - 1)
        _claim_parts(board)
        wait_until(board, _FINISHED, parts)
        failed = board[_FAILED] != 0
        exchange(board, _BUSY, 0)
    if failed:
        raise IndexError("an index is out of bounds in a parallel kernel")


@kernel
def _serve(board: Offsets, worker: int) -> None:
    """A worker's whole life. A negative `worker` tells all of them to end instead."""
    if worker < 0:
        exchange(board, _STOP, 1)
        _wake(board, MAX_THREADS)
        return
    lock = new_lock()
    slot = _ASLEEP + worker
    idle = 0
    acquire(lock, 1)
    while not read(board, _STOP):
        if read(board, _UNCLAIMED) > 0:
            _claim_parts(board)
            idle = 0
        elif idle < IDLE_YIELDS:
            yield_core()
            idle += 1
        else:
            exchange(board, slot, lock)
            wanted = read(board, _UNCLAIMED) > 0 or read(board, _STOP) != 0
            if not (wanted and exchange(board, slot, 0) != 0):
                acquire(lock, 1)
            idle = 0
    release(lock)
    free_lock(lock)


class _Pool:
    def __init__(self) -> None:
        self.board = np.zeros(_ASLEEP + MAX_THREADS, np.int64)
        self.workers: list[threading.Thread] = []
        self.lock = threading.Lock()

    def grow(self, workers: int) -> None:
        _serve(np.zeros_like(self.board), -1)  # compiles here, where it can be seen and interrupted
        with self.lock:
            while len(self.workers) < workers:
                job = (self.board, len(self.workers))
                worker = threading.Thread(target=_serve, args=job, name="dikin", daemon=True)
                try:
                    worker.start()
                except RuntimeError:  # the system allows no more threads; jobs finish without them
                    return
                self.workers.append(worker)
                self.board[_WORKERS] = len(self.workers)

    def stop(self) -> None:
        with self.lock:
            if self.workers:
                _serve(self.board, -1)
                while self.workers:
                    self.workers.pop().join()
                self.board[_STOP] = self.board[_WORKERS] = 0


_pool = _Pool()
atexit.register(_pool.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_pool.stop, after_in_child=lambda: _Pool.__init__(_pool))


def team(threads: int) -> Offsets:
    """The board for a job on this many threads, the caller included."""
    if threads - 1 > len(_pool.workers):
        _pool.grow(threads - 1)
    return _pool.board


@inner(inline=True)
def share(first: int, end: int, part: int, parts: int) -> tuple[int, int]:
    """One part's even share of ``range(first, end)``."""
    return first + (end - first) * part // parts, first + (end - first) * (part + 1) // parts
