"""The pass through the assembly tree.

Threads factor their own subtrees. The top of the tree follows front by front, with the threads
sharing each large update. Where a front's results are stored does not depend on timing.

A tight bound on the entries of L can delay so many pivots that the factor becomes dense. So a large
matrix starts with a loose bound, and is factored again with a tighter one if a pivot is in doubt.
"""

import math

from dikin.kernels.numeric.storage import CACHE_LINE, alignment
from dikin.kernels.pivoting.assembly import (
    NODES,
    assemble,
    contribution_size,
    copy_contribution,
    copy_panel,
    list_nodes,
)
from dikin.kernels.pivoting.collection import collect, drop_null_pivots
from dikin.kernels.pivoting.elimination import BLOCK, Front, eliminate_block, update_rest
from dikin.kernels.pivoting.equilibration import equilibrate
from dikin.kernels.pivoting.fronts import NONE
from dikin.kernels.pivoting.workspace import (
    FIRST_NODE,
    FIRST_REAL,
    HEIGHT,
    NEXT_FRONT,
    NEXT_NODE,
    NEXT_PANEL,
    NEXT_REAL,
    NODES_AT,
    OUT_OF_ROOM,
    OVERFLOWED,
    RUNNING,
    STACK,
    STATUS,
    VALUES_AT,
    WIDTH,
    Workspace,
)
from dikin.kernels.runtime.array_types import Floats, Indices, Indices2D, Offsets
from dikin.kernels.runtime.compiler import inner, kernel
from dikin.kernels.runtime.simd import LANES
from dikin.kernels.runtime.threads import parallel

FINISHED = -1  # as a status of the whole factorisation

# The bounds on the entries of L. Each is the square root of the one before.
LOOSEST_BOUND = 1e8
TIGHTEST_BOUND = 1e2
# Up to this order even a dense factor is cheap, so the bound is tight from the start.
ALWAYS_TIGHT = 300
# A factor is kept if its growth is no more than a tight bound allows.
HARMLESS_GROWTH = 1e3
# It is also kept up to this growth, if every pivot is this many times its rounding error.
LARGEST_GROWTH = 1e11
CERTAIN = 1e3


@kernel
def advance(
    board: Offsets, threads: int, work: Workspace, data: Floats, restart: bool, budget: float
) -> int:
    """Factor fronts until each thread has done `budget` multiply-adds, and return the status."""
    fronts = work.fronts
    top = len(fronts.part_start) - 2
    if restart:
        _begin(work, data, LOOSEST_BOUND if len(work.scale) > ALWAYS_TIGHT else TIGHTEST_BOUND)
    _factor_subtrees(board, min(threads, top), (board, work, budget))
    for part in range(top + 1):
        if part == top:
            _factor_part(board, threads, work, top, work.scratch[0], threads * budget)
        if work.parts[part, NEXT_FRONT] < fronts.part_start[part + 1]:
            return int(work.parts[part, STATUS])
    growth = collect(work)
    margin = drop_null_pivots(work.solver, work.scale)
    is_sound = growth <= HARMLESS_GROWTH or (growth <= LARGEST_GROWTH and margin >= CERTAIN)
    if is_sound or work.bound[0] <= TIGHTEST_BOUND:
        return FINISHED
    _begin(work, data, math.sqrt(work.bound[0]))
    return RUNNING


@inner
def _begin(work: Workspace, data: Floats, bound: float) -> None:
    fronts = work.fronts
    work.bound[0] = bound
    equilibrate(fronts, data, work.value, work.scale, work.solver.x)
    for part in range(len(fronts.part_start) - 1):
        state = work.parts[part]
        state[NEXT_FRONT] = fronts.part_start[part]
        state[NEXT_PANEL] = fronts.layout.first[fronts.part_start[part]]
        state[NEXT_REAL] = state[FIRST_REAL]
        state[NEXT_NODE] = state[FIRST_NODE]
        state[STACK] = work.parts[part + 1, FIRST_REAL]
        state[STATUS] = RUNNING


@inner
def unfinished_row(work: Workspace) -> int:
    """A row of the matrix in the first front that is not factored, or in the next with columns."""
    fronts = work.fronts
    part = 0
    while work.parts[part, NEXT_FRONT] == fronts.part_start[part + 1]:
        part += 1
    return int(fronts.layout.order[fronts.layout.first[work.parts[part, NEXT_FRONT]]])


@parallel
@inner
def _factor_subtrees(
    thread: int, threads: int, board: Offsets, work: Workspace, budget: float
) -> None:
    for part in range(thread, len(work.scratch), threads):
        _factor_part(board, 1, work, part, work.scratch[part], budget)


@inner
def _factor_part(
    board: Offsets, threads: int, work: Workspace, part: int, scratch: Indices2D, budget: float
) -> None:
    state = work.parts[part]
    reals = work.solver.values.L
    while state[NEXT_FRONT] < work.fronts.part_start[part + 1] and budget > 0:
        s = state[NEXT_FRONT]
        candidates, order = list_nodes(work, s, scratch[NODES])
        stride = (order + LANES - 1) & -LANES | LANES  # Odd multiples use all the cache's sets.
        size = (order + 1) * stride
        at = state[STACK] - contribution_size(order) - CACHE_LINE
        at -= size + (min(candidates, BLOCK) + 1) * stride
        listed = (candidates // BLOCK + 2) * order
        if (
            at < state[NEXT_REAL] + candidates * order
            or state[NEXT_NODE] + listed > work.parts[part + 1, FIRST_NODE]
        ):
            state[STATUS] = OUT_OF_ROOM
            return
        F = reals[at + alignment(reals[at:]) :]
        front = Front(F, F[size:], scratch[NODES, :order], stride)
        assemble(work, s, front, scratch)
        done = _eliminate(board, threads, work, state, front, candidates)
        if done < candidates == order:  # With finite entries, some pivot is always stable here.
            state[STATUS] = OVERFLOWED
            return
        _pop_children(work, s, part)
        state[STACK] -= contribution_size(order - done)
        copy_contribution(front, done, reals[state[STACK] :])
        _record(
            work.contributions[s], state[STACK], state[NEXT_NODE], order - done, candidates - done
        )
        _keep_nodes(work.nodes, state, front.nodes[done:])
        state[NEXT_FRONT] += 1
        budget -= float(order) * order * (done + 1) / 2


@inner(inline=True)
def _eliminate(
    board: Offsets, threads: int, work: Workspace, state: Offsets, front: Front, candidates: int
) -> int:
    """Take pivots until no candidate is stable, and count them. Each block becomes a panel of L."""
    order = len(front.nodes)
    first = done = tried_from = 0
    limit = candidates
    while True:
        done, limit = eliminate_block(front, work.pivots, first, done, limit, work.bound[0])
        if done == limit and tried_from < done < candidates:
            tried_from = done  # The pivots since then have changed the failed columns.
            limit = candidates
        finished = done == limit
        if done > first and (finished or done - first >= BLOCK):
            update_rest(board, threads, front, first, done)
            at = state[NEXT_REAL]
            copy_panel(front, first, done, work.scale, work.solver.values.L[at:])
            _record(
                work.panels[state[NEXT_PANEL]], at, state[NEXT_NODE], order - first, done - first
            )
            _keep_nodes(work.nodes, state, front.nodes[first:])
            state[NEXT_REAL] += (order - first) * (done - first)
            state[NEXT_PANEL] += 1
            first = done
        if finished:
            return done


@inner(inline=True)
def _pop_children(work: Workspace, s: int, part: int) -> None:
    """Free the stack up to the first child that is on it. Those of other parts are elsewhere."""
    child = work.fronts.first_child[s]
    while child != NONE and child < work.fronts.part_start[part]:
        child = work.fronts.sibling[child]
    if child != NONE:
        record = work.contributions[child]
        work.parts[part, STACK] = record[VALUES_AT] + contribution_size(record[HEIGHT])


@inner(inline=True)
def _record(record: Offsets, values_at: int, nodes_at: int, height: int, width: int) -> None:
    record[VALUES_AT] = values_at
    record[NODES_AT] = nodes_at
    record[HEIGHT] = height
    record[WIDTH] = width


@inner(inline=True)
def _keep_nodes(kept: Indices, state: Offsets, nodes: Indices) -> None:
    at = state[NEXT_NODE]
    for k in range(len(nodes)):
        kept[at + k] = nodes[k]
    state[NEXT_NODE] = at + len(nodes)
