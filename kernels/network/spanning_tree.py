"""Pivots of the network simplex method on a spanning tree (Goldfarb and Todd 1988, §5.2).

The tree is kept strongly feasible: every node can send some flow up to the root. Cunningham's
choice of the leaving arc preserves that, and with it no sequence of degenerate pivots can cycle.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dikin.kernels.runtime.array_types import Flags, Floats, Indices, Offsets, wide
from dikin.kernels.runtime.compiler import inner, kernel

# These are the states of an arc. Each value is the direction in which the arc's flow can move.
EMPTY = 1
IN_TREE = 0
FULL = -1
NONE = -1
# A reduced cost below this share of its two potentials is rounding error. That is about fifty units
# in their last place.
POTENTIAL_ROUNDING = 1e-14
# Pricing looks at no fewer arcs than this at a time.
SHORTEST_BLOCK = 16
# A batch of pivots visits this many arcs and nodes, which takes a few tenths of a second.
BATCH_WORK = 30_000_000


class Arcs(NamedTuple):
    """The arcs, each of which carries 0 ≤ flow ≤ capacity.

    An arc's reduced cost is cost − potential[tail] + potential[head].
    """

    tail: Indices
    head: Indices
    cost: Floats
    capacity: Floats
    flow: Floats
    state: NDArray[np.int8]


class Tree(NamedTuple):
    """The spanning tree, by nodes. The root is the last node, and has potential zero."""

    parent: Indices
    arc: Indices  # the arc that joins the node to its parent
    upward: Flags  # whether that arc points to the parent
    rise: Floats  # the node's potential less its parent's
    depth: Indices
    successor: Indices  # the next node in preorder, as a circular list
    predecessor: Indices
    potential: Floats


@kernel
def pivot(
    arcs: Arcs, tree: Tree, priced: int, cursor: Offsets, tolerance: float, most: int
) -> tuple[int, int, bool]:
    """Make at most `most` pivots, pricing only the first `priced` arcs.

    Returns their number, the arc that is due to enter or NONE at an optimum, and whether nothing
    limits the flow round its cycle.
    """
    count = work = 0
    while True:
        entering, seen = _price(arcs, tree.potential, priced, cursor, tolerance)
        if entering == NONE or count == most or work > BATCH_WORK:
            return count, entering, False
        visited = _exchange(arcs, tree, entering)
        if visited == NONE:
            return count, entering, True
        count = count + 1
        work = work + seen + visited


@kernel
def set_potentials(arcs: Arcs, tree: Tree) -> None:
    """Solve Bᵀπ = c_B, in preorder."""
    root = len(tree.parent) - 1
    node = wide(tree.successor[root])
    while node != root:
        _attach(arcs, tree, node, wide(tree.parent[node]), wide(tree.arc[node]))
        _update(tree, node)
        node = wide(tree.successor[node])


@kernel
def set_tree_flows(arcs: Arcs, tree: Tree, excess: Floats) -> None:
    """Solve B·x_B = b − N·x_N from the leaves up, which clears the pivots' rounding.

    `excess` starts as b.
    """
    for a in range(len(arcs.flow)):
        if arcs.state[a] == FULL:
            excess[arcs.tail[a]] -= arcs.flow[a]
            excess[arcs.head[a]] += arcs.flow[a]
    root = len(tree.parent) - 1
    node = wide(tree.predecessor[root])
    while node != root:
        arcs.flow[tree.arc[node]] = excess[node] if tree.upward[node] else -excess[node]
        excess[tree.parent[node]] += excess[node]
        node = wide(tree.predecessor[node])


@kernel
def trace_cycle(arcs: Arcs, tree: Tree, entering: int, flow: Floats) -> None:
    """Add one unit of flow along the entering arc and back through the tree."""
    source = wide(arcs.tail[entering])
    sink = wide(arcs.head[entering])
    flow[entering] += 1.0
    _push(tree, flow, source, sink, _apex(tree, source, sink), 1.0)


@inner
def _price(
    arcs: Arcs, potential: Floats, priced: int, cursor: Offsets, tolerance: float
) -> tuple[int, int]:
    """The best arc of the next block of about √n that has a candidate, and the arcs examined."""
    block = max(SHORTEST_BLOCK, int(math.sqrt(priced)))
    best = -tolerance
    entering = NONE
    seen = 0
    while entering == NONE and seen < priced:
        first = cursor[0]
        end = min(first + block, priced)
        for a in range(first, end):
            at_tail = potential[arcs.tail[a]]
            at_head = potential[arcs.head[a]]
            gain = arcs.state[a] * (arcs.cost[a] - at_tail + at_head)
            if gain < best and gain < -POTENTIAL_ROUNDING * (abs(at_tail) + abs(at_head)):
                best = gain
                entering = a
        seen += end - first
        cursor[0] = end if end < priced else 0
    return entering, seen


@inner
def _exchange(arcs: Arcs, tree: Tree, entering: int) -> int:
    """Send flow from `source` to `sink` by the entering arc, and back by the tree.

    Returns about how many nodes that visits, or NONE if nothing limits the flow.
    """
    way = arcs.state[entering]
    source = wide(arcs.tail[entering])
    sink = wide(arcs.head[entering])
    if way == FULL:
        source, sink = sink, source
    apex = _apex(tree, source, sink)
    capacity = arcs.capacity[entering]
    amount, blocked, on_way_up = _ratio_test(arcs, tree, source, sink, apex, capacity)
    if amount == math.inf:
        return NONE
    visited = wide(tree.depth[source]) + wide(tree.depth[sink]) - 2 * wide(tree.depth[apex])
    if amount > 0:
        arcs.flow[entering] += way * amount
        _push(tree, arcs.flow, source, sink, apex, amount)
    if blocked == NONE:
        _set_at_bound(arcs, entering, way == EMPTY)
    else:
        _set_at_bound(arcs, wide(tree.arc[blocked]), tree.upward[blocked] == on_way_up)
        arcs.state[entering] = IN_TREE
        inside, outside = (sink, source) if on_way_up else (source, sink)
        visited += _rehang(arcs, tree, blocked, inside, outside, entering)
    return visited


@inner(inline=True)
def _apex(tree: Tree, u: int, v: int) -> int:
    while u != v:
        if tree.depth[u] > tree.depth[v]:
            u = wide(tree.parent[u])
        else:
            v = wide(tree.parent[v])
    return u


@inner(inline=True)
def _ratio_test(
    arcs: Arcs, tree: Tree, source: int, sink: int, apex: int, amount: float
) -> tuple[float, int, bool]:
    """The most flow that the cycle can take, and the arc that blocks it.

    That arc is the last to block, going round from the apex. It is given by the node below it, and
    by whether it is on the way up from the sink.
    """
    blocked = NONE
    on_way_up = False
    while source != apex:
        room = _room(arcs, wide(tree.arc[source]), not tree.upward[source])
        if room < amount:
            amount = room
            blocked = source
        source = wide(tree.parent[source])
    while sink != apex:
        room = _room(arcs, wide(tree.arc[sink]), tree.upward[sink])
        if room <= amount:
            amount = room
            blocked = sink
            on_way_up = True
        sink = wide(tree.parent[sink])
    return amount, blocked, on_way_up


@inner(inline=True)
def _room(arcs: Arcs, a: int, forward: bool) -> float:
    return float(max(arcs.capacity[a] - arcs.flow[a] if forward else arcs.flow[a], 0.0))


@inner(inline=True)
def _push(tree: Tree, flow: Floats, source: int, sink: int, apex: int, amount: float) -> None:
    for node, up in ((source, -amount), (sink, amount)):
        while node != apex:
            flow[tree.arc[node]] += up if tree.upward[node] else -up
            node = wide(tree.parent[node])


@inner(inline=True)
def _set_at_bound(arcs: Arcs, a: int, full: bool) -> None:
    arcs.state[a] = FULL if full else EMPTY
    arcs.flow[a] = arcs.capacity[a] if full else 0.0


@inner
def _rehang(arcs: Arcs, tree: Tree, top: int, inside: int, outside: int, arc: int) -> int:
    """Cut off the subtree of `top`, and hang it from `outside` by its node `inside`.

    This takes one pass over the subtree. The path from `inside` up to `top` is reversed. Each node
    on it is followed, in the new preorder, by those of its old descendants that have not been
    placed yet. Returns how many of those there were.
    """
    before = wide(tree.predecessor[top])
    after = wide(tree.successor[inside])
    node = inside
    parent = outside
    last = inside
    moved = 0
    while parent != top:
        old_parent = wide(tree.parent[node])
        old_arc = wide(tree.arc[node])
        old_depth = tree.depth[node]
        _attach(arcs, tree, node, parent, arc)
        _update(tree, node)
        if node != inside:
            _link(tree, last, node)
            last = node
            while tree.successor[last] != parent:
                last = wide(tree.successor[last])
                moved = moved + 1
                _update(tree, last)
        _link(tree, last, after)
        while tree.depth[after] > old_depth:
            _update(tree, after)
            last = after
            after = wide(tree.successor[after])
            moved = moved + 1
        node, parent, arc = old_parent, node, old_arc
    _link(tree, before, after)
    _link(tree, last, wide(tree.successor[outside]))
    _link(tree, outside, inside)
    return moved


@inner(inline=True)
def _attach(arcs: Arcs, tree: Tree, node: int, parent: int, arc: int) -> None:
    tree.parent[node] = parent
    tree.arc[node] = arc
    tree.upward[node] = arcs.tail[arc] == node
    tree.rise[node] = arcs.cost[arc] if tree.upward[node] else -arcs.cost[arc]


@inner(inline=True)
def _update(tree: Tree, node: int) -> None:
    """Compute a node's depth and potential from its parent's.

    Shifting the old potential instead would accumulate rounding errors from pivot to pivot.
    """
    parent = tree.parent[node]
    tree.depth[node] = tree.depth[parent] + 1
    tree.potential[node] = tree.potential[parent] + tree.rise[node]


@inner(inline=True)
def _link(tree: Tree, first: int, second: int) -> None:
    tree.successor[first] = second
    tree.predecessor[second] = first
