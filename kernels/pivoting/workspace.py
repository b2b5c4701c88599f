"""The memory of a multifrontal factorisation, which is allocated before it starts.

Each part of the tree has a region of `reals`. L grows from its start. The stack of contributions
grows from its end, and the present front lies under that. Delayed pivots make all three larger than
predicted, so a region has room to spare, which costs nothing until it is touched.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.arrays import index_arrays
from dikin.kernels.numeric.storage import CACHE_LINE, Values
from dikin.kernels.numeric.substitute import Solver
from dikin.kernels.pivoting.elimination import BLOCK
from dikin.kernels.pivoting.fronts import Fronts
from dikin.kernels.runtime.array_types import Floats, Floats2D, Indices, Indices3D, Offsets2D
from dikin.kernels.symbolic.layout import Layout

# Every region has this many entries more, so that a small matrix may become wholly dense.
SPARE = 1 << 16

# The columns of `Workspace.parts`. A part's row fills whole cache lines.
NEXT_FRONT = 0
NEXT_PANEL = 1
NEXT_REAL = 2
NEXT_NODE = 3
STACK = 4  # the start of the newest contribution
STATUS = 5
FIRST_REAL = 6  # this and the next bound the regions, so they have one more row
FIRST_NODE = 7
RUNNING, OUT_OF_ROOM, OVERFLOWED = range(3)

# The columns of `Workspace.panels` and of `Workspace.contributions`.
VALUES_AT = 0
NODES_AT = 1
HEIGHT = 2
WIDTH = 3  # for a contribution, the number of its first nodes that are delayed pivots


class Workspace(NamedTuple):
    fronts: Fronts
    solver: Solver  # the result, whose L is `reals`
    bound: Floats  # one number: the largest entry that a pivot may put into L
    value: Floats  # of each entry, scaled
    scale: Floats
    pivots: Floats2D  # by node
    nodes: Indices  # the rows of the panels, and of the contributions
    parts: Offsets2D
    panels: Offsets2D  # a part's first is at the number of its first node
    contributions: Offsets2D  # by front
    scratch: Indices3D  # for each thread: a front's nodes, their positions, and a child's positions


def new_workspace(fronts: Fronts, room: float) -> Workspace:
    """A workspace with `room` times what the fronts would need if no pivot were delayed."""
    static = fronts.layout
    n = len(static.order)
    threads = len(fronts.part_start) - 2
    below = np.diff(static.row_start)
    height = below + np.diff(static.first)
    tallest = int(height.max(initial=0)) + 2 * CACHE_LINE
    needed = np.diff(static.value_start[fronts.part_start]) + 2 * tallest * (tallest + BLOCK)
    listed = np.concatenate(([0], (height * (2 + (height - below) // BLOCK)).cumsum()))
    spare = min(SPARE, 4 * (n + BLOCK) ** 2)
    parts = np.zeros((threads + 2, 2 * CACHE_LINE), np.int64)
    parts[1:, FIRST_REAL] = (room * (needed + spare)).cumsum()
    parts[1:, FIRST_NODE] = (room * (np.diff(listed[fronts.part_start]) + spare // 4)).cumsum()
    nodes, rows = index_arrays(2, parts[-1, FIRST_NODE])
    layout = Layout(
        order=static.order.copy(),
        first=np.zeros(n + 1, np.int32),
        row_start=np.zeros(n + 1, np.int64),
        value_start=np.zeros(n + 1, np.int64),
        rows=rows,
    )
    D, inverse, coupling, magnitude = (np.zeros(n) for _ in range(4))
    values = Values(np.empty(parts[-1, FIRST_REAL]), D, inverse, coupling, magnitude)
    solver = Solver(
        layout,
        values,
        np.zeros(threads + 1, np.int32),
        np.zeros(1, np.int32),
        np.zeros(n),
        np.zeros((threads - 1, n)),
    )
    return Workspace(
        fronts,
        solver,
        np.zeros(1),
        np.empty(len(fronts.label)),
        np.empty(n),
        np.empty((n, 4)),
        nodes,
        parts,
        np.empty((2 * n, 4), np.int64),
        np.empty((len(fronts.sibling), 4), np.int64),
        np.empty((threads, 3, n + CACHE_LINE), np.int32),
    )
