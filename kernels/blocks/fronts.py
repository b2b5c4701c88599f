"""The plan of a multifrontal QR factorisation of D·Wᵀ, whose R is the Lᵀ of `Blocks`.

A front is a dense matrix for a supernode of L, whose columns are its *pivots*. It first has a row
for each pivot, which starts as the regularisation and ends as a row of R. Its other rows are the
columns of W that start at a pivot, and the contribution blocks of its children. These are sorted by
first entry into a staircase.

Because every pivot brings its own row, a pivot that turns out negligible uses up none of the other
rows, and the plan holds whatever the rank of W.
"""

from typing import NamedTuple

import numpy as np

from dikin.kernels.blocks.analysis import Blocks
from dikin.kernels.linalg.sparse import Compressed, line_of_entries
from dikin.kernels.runtime.array_types import Offsets

# Columns are reflected four at a time, so this many spare ones follow those of a front.
SPARE_COLUMNS = 3


class Fronts(NamedTuple):
    """Front f's part of a list named x is from ``x_start[f]`` to ``x_start[f + 1]``."""

    pivot_start: Offsets
    height: Offsets
    stacked_at: Offsets  # where on the stack the front leaves its contribution block
    column_start: Offsets
    stair: Offsets  # for each column, the end of its nonzero rows
    left: Offsets  # for each column, its number of rows in the contribution block
    parent_column: Offsets
    row_start: Offsets
    parent_row: Offsets  # for each row of the contribution block
    child_start: Offsets
    child: Offsets
    entry_start: Offsets
    source: Offsets  # the positions of W's entries in the family
    target: Offsets  # the positions of those entries in the front, which is stored by columns


class Plan(NamedTuple):
    fronts: Fronts
    front_size: int
    stack_size: int
    flops: float


class _Front:
    leads: Offsets  # the first column of each row of the contribution block

    def __init__(
        self, blocks: Blocks, first: int, end: int, leads: Offsets, children: "list[_Front]"
    ) -> None:
        """`leads` are the first rows of W's columns that enter here."""
        self.columns = blocks.L.index[blocks.L.start[first] : blocks.L.start[first + 1]]
        self.pivots = end - first
        width = len(self.columns)
        self.parent_column = np.zeros(width, np.int64)
        self.parent_row = np.empty(0, np.int64)
        for child in children:
            child.parent_column = self.columns.searchsorted(child.columns)
        child_leads = [child.parent_column[child.leads] for child in children]
        lead = np.concatenate([leads - first, *child_leads])
        self.rows = np.empty(len(lead), np.int64)
        self.rows[lead.argsort(kind="stable")] = np.arange(self.pivots, self.pivots + len(lead))
        at = len(leads)
        for child in children:
            child.parent_row = self.rows[at : at + len(child.leads)]
            at = at + len(child.leads)
        active = np.bincount(lead, minlength=width).cumsum()
        self.height = self.pivots + len(lead)
        self.stair = self.pivots + active
        # Each later column finishes one more row, if there is one:
        # left[c] = min(left[c − 1] + 1, active[c]).
        steps = np.arange(1, width - self.pivots + 1)
        self.left = np.zeros(width, np.int64)
        shortfall = np.minimum(active[self.pivots :] - steps, 0)
        self.left[self.pivots :] = steps + np.minimum.accumulate(shortfall)
        self.leads = self.left.searchsorted(np.arange(1, self.left[-1] + 1))
        self.flops = 4.0 * float(((active - self.left + 1) * np.arange(width, 0, -1)).sum())


def plan_fronts(blocks: Blocks) -> Plan:
    W = blocks.W
    pivot_start = _chains(blocks)
    count = len(pivot_start) - 1
    used = np.flatnonzero(np.diff(W.start))
    front_of = np.repeat(np.arange(count), np.diff(pivot_start))
    entering = used[np.argsort(W.index[W.start[used]], kind="stable")]
    leads = W.index[W.start[entering]].astype(np.int64)
    lead_start = np.searchsorted(leads, pivot_start)
    fronts: list[_Front] = []
    children: list[list[int]] = [[] for _ in range(count)]
    row_of = np.zeros(len(blocks.own), np.int64)
    for f in range(count):
        own = slice(lead_start[f], lead_start[f + 1])
        child_fronts = [fronts[c] for c in children[f]]
        front = _Front(blocks, pivot_start[f], pivot_start[f + 1], leads[own], child_fronts)
        row_of[entering[own]] = front.rows[: own.stop - own.start]
        fronts.append(front)
        if front.pivots < len(front.columns):
            children[front_of[front.columns[front.pivots]]].append(f)
    height = np.array([front.height for front in fronts], np.int64)
    stacked_at, stack_size = _stack([int(front.left.sum()) for front in fronts], children)
    column_start, stair = _joined([front.stair for front in fronts])
    packed = Fronts(
        pivot_start,
        height,
        stacked_at,
        column_start,
        stair,
        _joined([front.left for front in fronts])[1],
        _joined([front.parent_column for front in fronts])[1],
        *_joined([front.parent_row for front in fronts]),
        *_joined([np.array(listed, np.int64) for listed in children]),
        *_entries(blocks, fronts, front_of, height, row_of),
    )
    size = int((height * (np.diff(column_start) + SPARE_COLUMNS)).max(initial=0))
    return Plan(packed, size, stack_size, sum(front.flops for front in fronts))


def _chains(blocks: Blocks) -> Offsets:
    """Where each front's pivots start.

    A column joins the one before it if their patterns are the same below that one's diagonal.
    """
    start, index, _ = blocks.L
    m = len(blocks.order)
    length = np.diff(start)
    j = np.arange(1, m)
    joins = (length[:-1] == length[1:] + 1) & (index[start[:-2] + 1] == j) & (j != blocks.inner)
    return np.unique(np.concatenate([[0], j[~joins], [m]])).astype(np.int64)


def _stack(sizes: list[int], children: list[list[int]]) -> tuple[Offsets, int]:
    """Where each contribution block goes on the stack, and the size that the stack needs.

    In postorder the blocks of a front's children are on top, and its own takes their place.
    """
    at = np.zeros(len(sizes), np.int64)
    top = 0
    most = 0
    for f, size in enumerate(sizes):
        at[f] = at[children[f][0]] if children[f] and size else top
        top = int(at[f]) + size
        most = max(most, top)
    return at, most


def _entries(
    blocks: Blocks, fronts: list[_Front], front_of: Offsets, height: Offsets, row_of: Offsets
) -> tuple[Offsets, Offsets, Offsets]:
    W = blocks.W
    m = len(blocks.order)
    column = line_of_entries(Compressed(W.start, W.index, np.empty(0)))
    front = front_of[W.index[W.start[column]]]
    column_start, keys = _joined(
        [f * m + front.columns.astype(np.int64) for f, front in enumerate(fronts)]
    )
    place = np.searchsorted(keys, front * m + W.index) - column_start[front]
    order = np.argsort(front, kind="stable")
    start = np.searchsorted(front[order], np.arange(len(fronts) + 1))
    return start, W.source[order], (place * height[front] + row_of[column])[order]


def _joined(lists: list[Offsets]) -> tuple[Offsets, Offsets]:
    start = np.cumsum([0, *map(len, lists)], dtype=np.int64)
    return start, np.concatenate([np.empty(0, np.int64), *lists])
