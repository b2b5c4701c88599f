"""Any compiled ``loop(first, end, *args)`` over a long range, in chunks and on threads.

The chunks depend on the range alone, so a sum has the same bits on any number of threads. They are
short enough for a loop that makes several passes to find its data still in the cache.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core import cgutils

from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.kernels.runtime.compilation.catalogue import Entry, declare, imported_entries
from dikin.kernels.runtime.compilation.signatures import Signature, numba_type
from dikin.kernels.runtime.compiler import element_pointer, generic_kernel, inner, primitive
from dikin.kernels.runtime.deadline import checkpoint
from dikin.kernels.runtime.threads import parallel, raised_by, share, team

CHUNK = 4096
LONG = 8 * CHUNK  # a shorter range is done in one call


class _Runner(NamedTuple):
    entry: Callable[..., None]
    address: int  # of the loop


def in_chunks(
    threads: int, loop: Callable[..., Any], first: int, end: int, args: tuple[Any, ...]
) -> Floats:
    """Each chunk's result, as a row. A loop returns nothing, a float or a tuple of floats."""
    checkpoint()
    like = loop(0, 0, *args)
    dispatcher: Any = getattr(loop, "dispatcher", loop)
    if len(dispatcher.overloads) == 1:
        runner = _sole_runner(dispatcher)
    else:
        runner = _runner(dispatcher, tuple(map(numba.typeof, (0, 0, *args))))
    chunks = -(-(end - first) // CHUNK)
    results = np.empty((chunks, len(like)) if isinstance(like, tuple) else chunks)
    parts = min(threads, 2 * chunks * CHUNK // LONG)
    runner.entry(team(parts), parts, runner.address, first, end, args, like, results.ravel())
    return results


@cache
def _sole_runner(dispatcher: Any) -> _Runner:
    """This spares each call the hash of a signature, which takes a tenth of a millisecond."""
    return _runner(dispatcher, next(iter(dispatcher.overloads)))


@cache
def _runner(dispatcher: Any, signature: Signature) -> _Runner:
    loop = dispatcher.overloads[signature]
    run: Any = _run
    entry = run.compile(_run_signature(signature, loop.signature.return_type))
    return _Runner(entry, loop.library.get_pointer_to_function(loop.fndesc.llvm_func_name))


def _run_signature(loop: Signature, result: Any) -> Signature:
    integers = [types.intp] * 4
    return types.int64[::1], *integers, types.Tuple(loop[2:]), result, types.float64[::1]


def _run_entries() -> list[Entry]:
    """`_run` is compiled for every kernel whose first parameters are `first` and `end`."""
    entries = []
    for loop, signature in imported_entries(but=__name__):
        declared = inspect.signature(loop.py_func)
        if list(declared.parameters)[:2] == ["first", "end"]:
            result = numba_type(declared.return_annotation)
            entries.append(Entry(_run, _run_signature(signature, result)))
    return entries


declare(__name__, _run_entries)


@generic_kernel
def _run(
    board: Offsets,
    parts: int,
    loop: int,
    first: int,
    end: int,
    args: Any,
    like: Any,
    results: Floats,
) -> None:
    _run_share(board, parts, (loop, first, end, args, like, results))


@parallel
@inner
def _run_share(
    part: int, parts: int, loop: int, first: int, end: int, args: Any, like: Any, results: Floats
) -> None:
    for chunk in range(*share(0, (end - first + CHUNK - 1) // CHUNK, part, parts)):
        start = first + chunk * CHUNK
        if _fails(loop, start, min(start + CHUNK, end), args, like, results, chunk):
            raise IndexError


@primitive
def _fails(
    _typing: Any, loop: Any, first: Any, end: Any, args: Any, like: Any, results: Any, chunk: Any
) -> Any:
    """Call the loop at an address, and keep what it returns in the chunk's row."""

    def generate(context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        values = [*given[1:3], *cgutils.unpack_tuple(builder, given[3], len(args))]
        failed, result = raised_by(context, builder, given[0], like(first, end, *args), values)
        row = (
            []
            if like is types.none
            else [result]
            if like is types.float64
            else cgutils.unpack_tuple(builder, result)
        )
        at = element_pointer(
            context, builder, results, given[5], builder.mul(given[6], cgutils.intp_t(len(row)))
        )
        for k, value in enumerate(row):
            builder.store(value, builder.gep(at, [cgutils.intp_t(k)]))
        return failed

    return types.boolean(loop, first, end, args, like, results, chunk), generate
