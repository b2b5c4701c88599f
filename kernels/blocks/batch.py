"""What both factorisations do to a batch of blocks: load it, and solve with its sparse factor.

A factor's diagonal is stored inverted. A row that was dropped has a zero there, and a zero unknown.
"""

from dikin.kernels.blocks.analysis import Blocks, Lines
from dikin.kernels.blocks.lanes import gather, get, live_lanes, negative, put, scatter
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.compiler import inner
from dikin.kernels.runtime.simd import LANES, load_first, multiply, multiply_add, splat


@inner
def load_entries(blocks: Blocks, batch: int, d: Floats, entries: Floats, work: Floats) -> None:
    """Load the entries of [T, W·D] in the family's order, with zeros in unused lanes."""
    family = blocks.family
    W = blocks.W
    first = batch * LANES
    live = live_lanes(batch, len(family.values))
    put(work, 0, splat(1.0))
    used = load_first(work, 0, live)
    for p in range(len(family.shared.value)):
        put(entries, p, multiply(used, splat(family.shared.value[p])))
    for k in range(live):
        for e in range(len(family.varying)):
            entries[family.varying[e] * LANES + k] = family.values[first + k, e]
    gather(d, first * blocks.stride, blocks.stride, live, blocks.own, work)
    for j in range(len(blocks.own)):
        for p in range(W.start[j], W.start[j + 1]):
            put(entries, W.source[p], multiply(get(entries, W.source[p]), get(work, j)))


@inner
def keep_linking(blocks: Blocks, entries: Floats, T: Floats) -> None:
    for p in range(len(blocks.T.source)):
        put(T, p, get(entries, blocks.T.source[p]))


@inner
def load_rows(blocks: Blocks, batch: int, v: Floats, lanes: Floats) -> None:
    m = len(blocks.order)
    live = live_lanes(batch, len(blocks.family.values))
    gather(v, blocks.first_row + batch * LANES * m, m, live, blocks.order, lanes)


@inner
def store_rows(blocks: Blocks, batch: int, lanes: Floats, v: Floats) -> None:
    m = len(blocks.order)
    live = live_lanes(batch, len(blocks.family.values))
    scatter(lanes, blocks.order, v, blocks.first_row + batch * LANES * m, m, live)


@inner
def forward(pattern: Lines, L: Floats, first: int, end: int, z: Floats) -> None:
    """Do columns `first` to `end` of the forward substitution with L."""
    start, index, _ = pattern
    for j in range(first, end):
        value = multiply(get(z, j), get(L, start[j]))
        put(z, j, value)
        value = negative(value)
        for p in range(start[j] + 1, start[j + 1]):
            put(z, index[p], multiply_add(get(L, p), value, get(z, index[p])))


@inner
def backward(pattern: Lines, L: Floats, first: int, end: int, z: Floats) -> None:
    """Do columns `first` to `end` of the back substitution with Lᵀ."""
    start, index, _ = pattern
    for j in range(end - 1, first - 1, -1):
        known = negative(get(z, j))
        for p in range(start[j + 1] - 1, start[j], -1):  # the unknown found last is needed last
            known = multiply_add(get(L, p), get(z, index[p]), known)
        put(z, j, multiply(negative(known), get(L, start[j])))
