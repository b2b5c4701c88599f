"""Sparse rows and columns (lines) that grow and shrink in one block of memory.

A line that outgrows its room moves to the top of the used part. There is no garbage collection:
when the block runs out, ``full`` is set, the entry is lost, and the owner starts again with a
larger pool.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dikin.kernels.basis.vector import Scalars, new_scalars, scalars_type
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import inner

_LINE = np.dtype([("start", np.int64), ("end", np.int64), ("limit", np.int64)])


_SCALARS = scalars_type(top=np.int64, full=np.bool_)


class Pool(NamedTuple):
    lines: Annotated[NDArray[Any], _LINE]
    index: Indices  # type: ignore[assignment]
    value: Floats
    scalars: Annotated[Scalars, _SCALARS]


def new_pool(lines: int, entries: int) -> Pool:
    scalars = new_scalars(_SCALARS)
    return Pool(np.zeros(lines, _LINE), np.empty(entries, np.int32), np.empty(entries), scalars)


@inner(inline=True)
def length(pool: Pool, k: int) -> int:
    size: int = pool.lines[k]["end"] - pool.lines[k]["start"]
    return size


@inner(inline=True)
def open_line(pool: Pool, k: int, room: int) -> bool:
    """Start line k anew at the top. If it cannot have this much room, it has none."""
    line = pool.lines[k]
    top = pool.scalars["top"]
    fits: bool = top + room <= len(pool.index)
    pool.scalars["full"] |= not fits
    line["start"] = line["end"] = top
    line["limit"] = top + room * fits
    pool.scalars["top"] = line["limit"]
    return fits


@inner(inline=True)
def put(pool: Pool, k: int, i: int, value: float) -> None:
    """Append to a line that is known to have room."""
    end = pool.lines[k]["end"]
    pool.index[end] = i
    pool.value[end] = value
    pool.lines[k]["end"] = end + 1


@inner
def _move(pool: Pool, k: int) -> bool:
    start = pool.lines[k]["start"]
    end = pool.lines[k]["end"]
    if not open_line(pool, k, 2 * (end - start) + 4):
        return False
    for p in range(start, end):
        put(pool, k, pool.index[p], pool.value[p])
    return True


@inner(inline=True)
def append(pool: Pool, k: int, i: int, value: float) -> None:
    if pool.lines[k]["end"] < pool.lines[k]["limit"] or _move(pool, k):
        put(pool, k, i, value)


@inner(inline=True)
def remove(pool: Pool, k: int, i: int) -> float:
    """Take entry i out of line k, and return its value."""
    last = pool.lines[k]["end"] - 1
    for p in range(pool.lines[k]["start"], last + 1):
        if pool.index[p] == i:
            value: float = pool.value[p]
            pool.index[p] = pool.index[last]
            pool.value[p] = pool.value[last]
            pool.lines[k]["end"] = last
            return value
    return 0.0
