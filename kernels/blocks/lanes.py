"""Batches of scenarios, stored side by side with one scenario in each SIMD lane.

Entry i of a batch is the vector at ``i * LANES``. Scenarios share a pattern, so a sparse algorithm
takes the same steps for all, and every step is one vector instruction. Batches are divided into
groups, which are the unit of work of a thread.
"""

import math

import numpy as np

from dikin.kernels.numeric.storage import CACHE_LINE
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import inner
from dikin.kernels.runtime.deadline import Pace
from dikin.kernels.runtime.simd import LANES, Vector, load, multiply, splat, store
from dikin.kernels.runtime.threads import share

# A group has at least this many scenarios, because merging the QR factors of two groups costs as
# much as about four scenarios.
GROUP_SCENARIOS = 32
# There are at most this many groups, unless there are more threads. Up to this many threads,
# results do not depend on their number.
USUAL_GROUPS = 8

# A stretch is a range of batches, counted from the start of each group.
Stretch = tuple[int, int]


def group_count(scenarios: int, threads: int) -> int:
    """The number of groups. It is a power of two, so that they merge in a balanced tree."""
    wanted = min(scenarios // GROUP_SCENARIOS, max(USUAL_GROUPS, 2 * threads - 1))
    return 1 << max(wanted.bit_length() - 1, 0)


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, as do all rows whose length is a multiple of `LANES`."""
    size = math.prod(shape)
    room = np.zeros(size + CACHE_LINE)
    skip = -room.ctypes.data // room.itemsize % CACHE_LINE
    return room[skip : skip + size].reshape(shape)


def in_lanes(values: Floats) -> Floats:
    """From a row for each scenario to one for each batch. Unused lanes are zero."""
    count, entries = values.shape
    batches = -(-count // LANES)
    lanes = aligned(batches, entries, LANES)
    for k in range(LANES):
        lanes[: len(values[k::LANES]), :, k] = values[k::LANES]
    return lanes.reshape(batches, entries * LANES)


@inner(inline=True)
def batches_of(group: int, groups: int, scenarios: int) -> tuple[int, int]:
    return share(0, (scenarios + LANES - 1) // LANES, group, groups)


@inner(inline=True)
def batches_in(stretch: Stretch, group: int, groups: int, scenarios: int) -> tuple[int, int]:
    first, end = batches_of(group, groups, scenarios)
    return first + stretch[0], min(first + stretch[1], end)


def group_pace(groups: int, scenarios: int, batches: int = 1) -> Pace:
    """The stretches that cover the longest group, in steps of so many batches."""
    return Pace(-(-scenarios // (LANES * groups * batches)))


@inner(inline=True)
def live_lanes(batch: int, scenarios: int) -> int:
    return min(LANES, scenarios - batch * LANES)


@inner(inline=True)
def get(lanes: Floats, i: int) -> Vector:
    return load(lanes, i * LANES)


@inner(inline=True)
def put(lanes: Floats, i: int, value: Vector) -> None:
    store(lanes, i * LANES, value)


@inner(inline=True)
def negative(value: Vector) -> Vector:
    return multiply(value, splat(-1.0))


@inner(inline=True)
def clear(lanes: Floats, first: int, end: int) -> None:
    for i in range(first, end):
        put(lanes, i, splat(0.0))


@inner
def gather(v: Floats, at: int, stride: int, live: int, picks: Indices, lanes: Floats) -> None:
    """Entry i of lane k becomes ``v[at + k * stride + picks[i]]``.

    Lanes from `live` on are zero.
    """
    if live == LANES:
        for i in range(len(picks)):
            for k in range(LANES):
                lanes[i * LANES + k] = v[at + k * stride + picks[i]]
    else:
        for i in range(len(picks)):
            for k in range(LANES):
                lanes[i * LANES + k] = v[at + k * stride + picks[i]] if k < live else 0.0


@inner
def scatter(lanes: Floats, picks: Indices, v: Floats, at: int, stride: int, live: int) -> None:
    """The reverse of `gather`."""
    for k in range(live):
        for i in range(len(picks)):
            v[at + k * stride + picks[i]] = lanes[i * LANES + k]
