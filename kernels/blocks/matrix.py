"""The matrix of a two-stage program, and its products. It is never assembled.

    A₀
    T₁  W₁
    ⋮       ⋱
    T_N         W_N

A vector holds the first stage, then each of this rank's scenarios in turn.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin.kernels.blocks.family import Family, on_one_pattern, side_by_side
from dikin.kernels.blocks.lanes import (
    aligned,
    batches_of,
    clear,
    gather,
    get,
    group_count,
    in_lanes,
    live_lanes,
    put,
    scatter,
)
from dikin.kernels.blocks.ranks import Ranks, SpreadSpace
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.space import Space
from dikin.kernels.linalg.sparse import Compressed, from_scipy, transpose, without_zeros
from dikin.kernels.runtime.array_types import Floats, Floats2D, Floats3D, Indices, Offsets
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.runtime.simd import LANES, Vector, absolute, multiply_add, splat, total
from dikin.kernels.runtime.threads import parallel, team


class Stages(NamedTuple):
    """The sizes of a vector's first stage and of each scenario, and the number of scenarios."""

    first: int
    second: int
    scenarios: int

    @property
    def size(self) -> int:
        return self.first + self.scenarios * self.second

    def split(self, v: Floats) -> tuple[Floats, Floats]:
        """Views of the first stage, and of the scenarios as rows."""
        return v[: self.first], v[self.first :].reshape(self.scenarios, self.second)

    def join(self, first: Floats | float, second: Floats) -> Floats:
        """A vector from its stages. If `second` has one row, all scenarios get that row."""
        v = np.zeros(self.size)
        for part, values in zip(self.split(v), (first, second), strict=True):
            if np.any(values):  # zeros that are never written take no memory
                part[...] = values
        return v

    def space(self, ranks: Ranks, threads: int) -> Space:
        if ranks.size == 1:
            return Space(self.size, threads)
        return SpreadSpace(self.size, self.first, ranks, threads)


class _Product(NamedTuple):
    """The data for a product with [T W], or with its transpose.

    The first `common` inputs are the same for all scenarios. The first `summed` outputs are summed
    over the scenarios.
    """

    lines: Compressed
    varying_line: Indices
    varying_index: Indices
    values: Floats2D  # of the varying entries, with a row of lanes for each batch
    scenarios: int
    common: int
    summed: int
    inputs: Indices  # 0, 1, … for each input that is a scenario's own
    outputs: Indices


class TwoStageMatrix:
    """The matrix as an operator.

    `first` is A₀ by columns, and the members of `second` are the [T W] of this rank's scenarios.
    """

    def __init__(
        self,
        first: Compressed,
        second: Family,
        heights: tuple[int, int],
        threads: int,
        ranks: Ranks,
    ) -> None:
        n0 = len(first.start) - 1
        count = len(second.values)
        m = heights[1]
        n = len(second.shared.start) - 1 - n0
        self.first = SparseOperator(first, heights[0], 1)
        self.second = second
        self.row_stages = Stages(heights[0], m, count)
        self.column_stages = Stages(n0, n, count)
        self.rows = self.row_stages.space(ranks, threads)
        self.columns = self.column_stages.space(ranks, threads)
        self.threads = threads
        self.ranks = ranks
        self.groups = group_count(count, threads)
        self.scenarios = int(ranks.sum(count))  # on all ranks
        rows = np.arange(m, dtype=np.int32)
        columns = np.arange(n, dtype=np.int32)
        shared = without_zeros(second.shared)
        values = in_lanes(second.values), count
        by_row = transpose(shared, m)
        self._forward = _Product(by_row, second.row, second.column, *values, n0, 0, columns, rows)
        self._backward = _Product(shared, second.column, second.row, *values, 0, n0, rows, columns)
        self._work = aligned(self.groups, 2, (n0 + max(m, n)) * LANES)

    def team(self) -> tuple[Offsets, int]:
        """The thread team's board, and the number of threads that share the groups."""
        parts = min(self.threads, self.groups)
        return team(parts), parts

    def matvec(self, x: Floats) -> Floats:
        return self._matvec(x, self.first.matvec(x[: self.column_stages.first]), False)

    def rmatvec(self, y: Floats) -> Floats:
        return self._rmatvec(y, self.first.rmatvec(y[: self.row_stages.first]), False)

    def abs_matvec(self, x: Floats) -> Floats:
        return self._matvec(x, self.first.abs_matvec(x[: self.column_stages.first]), True)

    def abs_rmatvec(self, y: Floats) -> Floats:
        return self._rmatvec(y, self.first.abs_rmatvec(y[: self.row_stages.first]), True)

    def _matvec(self, x: Floats, head: Floats, of_sizes: bool) -> Floats:
        out = np.empty(self.rows.size)
        n0 = self.column_stages.first
        out[: len(head)] = head
        vectors = x[:n0], x[n0:], out[len(head) :], np.empty((self.groups, 0))
        _multiply(*self.team(), self._forward, of_sizes, *vectors, self._work)
        return out

    def _rmatvec(self, y: Floats, head: Floats, of_sizes: bool) -> Floats:
        out = np.empty(self.columns.size)
        sums = np.zeros((self.groups, len(head)))
        vectors = y[:0], y[self.row_stages.first :], out[len(head) :], sums
        _multiply(*self.team(), self._backward, of_sizes, *vectors, self._work)
        out[: len(head)] = head + self.ranks.sum(sums.sum(axis=0))
        return out


def from_matrices(
    first: sp.csc_array, T: list[sp.csc_array], W: list[sp.csc_array], scenarios: int, threads: int
) -> TwoStageMatrix:
    """Build the operator from canonical matrices.

    Each list has a matrix for every scenario, or one for all.
    """
    second = side_by_side(on_one_pattern(T, scenarios), on_one_pattern(W, scenarios))
    heights = first.shape[0], W[0].shape[0]
    return TwoStageMatrix(from_scipy(first), second, heights, threads, Ranks())


@unchecked
@kernel
def _multiply(
    board: Offsets,
    parts: int,
    product: _Product,
    of_sizes: bool,
    common: Floats,
    v: Floats,
    out: Floats,
    sums: Floats2D,
    work: Floats3D,
) -> None:
    _multiply_groups(board, parts, (product, of_sizes, common, v, out, sums, work))


@parallel
@inner
def _multiply_groups(
    part: int,
    parts: int,
    product: _Product,
    of_sizes: bool,
    common: Floats,
    v: Floats,
    out: Floats,
    sums: Floats,
    work: Floats,
) -> None:
    given = work[part, 0]
    result = work[part, 1]
    count = product.scenarios
    n = len(product.inputs)
    m = len(product.outputs)
    for j in range(len(common)):
        put(given, j, splat(common[j]))
    for group in range(part, len(sums), parts):
        first, end = batches_of(group, len(sums), count)
        clear(result, 0, product.summed)
        for batch in range(first, end):
            k = batch * LANES
            live = live_lanes(batch, count)
            gather(v, k * n, n, live, product.inputs, given[product.common * LANES :])
            _multiply_batch(product, of_sizes, product.values[batch], given, result)
            scatter(result[product.summed * LANES :], product.outputs, out, k * m, m, live)
        for i in range(product.summed):
            sums[group, i] = total(get(result, i))


@inner
def _multiply_batch(
    product: _Product, of_sizes: bool, values: Floats, given: Floats, result: Floats
) -> None:
    """The outputs that are summed gain this batch's terms, and the others are set to them."""
    start, index, value = product.lines
    for i in range(len(start) - 1):
        line = get(result, i) if i < product.summed else splat(0.0)
        for p in range(start[i], start[i + 1]):
            line = _added(line, splat(value[p]), get(given, index[p]), of_sizes)
        put(result, i, line)
    for e in range(len(product.varying_line)):
        i = product.varying_line[e]
        factor = get(given, product.varying_index[e])
        put(result, i, _added(get(result, i), get(values, e), factor, of_sizes))


@inner(inline=True)
def _added(line: Vector, entry: Vector, factor: Vector, of_sizes: bool) -> Vector:
    if of_sizes:
        return multiply_add(absolute(entry), absolute(factor), line)
    return multiply_add(entry, factor, line)
