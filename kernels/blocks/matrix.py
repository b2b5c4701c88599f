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
    gather,
    get,
    group_count,
    live_lanes,
    put,
    scatter,
)
from dikin.kernels.blocks.ranks import Ranks, SpreadSpace
from dikin.kernels.linalg.operators import SparseOperator
from dikin.kernels.linalg.space import Space
from dikin.kernels.linalg.sparse import Compressed, from_scipy, transpose
from dikin.kernels.runtime.array_types import Floats, Floats2D, Floats3D, Indices, Offsets
from dikin.kernels.runtime.compiler import inner, kernel, unchecked
from dikin.kernels.runtime.simd import LANES, multiply_add, splat, total
from dikin.kernels.runtime.threads import parallel, team


class Stages(NamedTuple):
    """The sizes of a vector's first stage and of each scenario, and the number of scenarios."""

    first: int
    second: int
    scenarios: int

    def split(self, v: Floats) -> tuple[Floats, Floats]:
        """Views of the first stage, and of the scenarios as rows."""
        return v[: self.first], v[self.first :].reshape(self.scenarios, self.second)

    def join(self, first: Floats, second: Floats) -> Floats:
        """A vector from its stages. If `second` has one row, all scenarios get that row."""
        v = np.zeros(self.first + self.scenarios * self.second)
        for part, values in zip(self.split(v), (first, second), strict=True):
            if np.any(values):  # zeros that are never written take no memory
                part[...] = values
        return v

    def space(self, ranks: Ranks, threads: int) -> Space:
        size = self.first + self.scenarios * self.second
        if ranks.size == 1:
            return Space(size, threads)
        return SpreadSpace(size, self.first, ranks, threads)


class _Product(NamedTuple):
    """The data for a product with [T W], or with its transpose.

    The first `common` inputs are the same for all scenarios. The first `summed` outputs are summed
    over the scenarios.
    """

    lines: Compressed
    varying_line: Indices
    varying_index: Indices
    values: Floats2D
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
        values = second.values
        self._forward = _Product(
            transpose(second.shared, m), second.row, second.column, values, n0, 0, columns, rows
        )
        self._backward = _Product(
            second.shared, second.column, second.row, values, 0, n0, rows, columns
        )
        self._work = aligned(self.groups, 2, (n0 + max(m, n)) * LANES)

    def team(self) -> tuple[Offsets, int]:
        """The thread team's board, and the number of threads that share the groups."""
        parts = min(self.threads, self.groups)
        return team(parts), parts

    def matvec(self, x: Floats) -> Floats:
        return self._matvec(self._forward, x, self.first.matvec(x[: self.column_stages.first]))

    def rmatvec(self, y: Floats) -> Floats:
        return self._rmatvec(self._backward, y, self.first.rmatvec(y[: self.row_stages.first]))

    def abs_matvec(self, x: Floats) -> Floats:
        head = self.first.abs_matvec(x[: self.column_stages.first])
        return self._matvec(_absolute(self._forward), np.abs(x), head)

    def abs_rmatvec(self, y: Floats) -> Floats:
        head = self.first.abs_rmatvec(y[: self.row_stages.first])
        return self._rmatvec(_absolute(self._backward), np.abs(y), head)

    def _matvec(self, product: _Product, x: Floats, head: Floats) -> Floats:
        out = np.empty(self.rows.size)
        n0 = product.common
        out[: len(head)] = head
        no_sums = np.empty((self.groups, 0))
        _multiply(*self.team(), product, x[:n0], x[n0:], out[len(head) :], no_sums, self._work)
        return out

    def _rmatvec(self, product: _Product, y: Floats, head: Floats) -> Floats:
        out = np.empty(self.columns.size)
        sums = np.zeros((self.groups, len(head)))
        scenario_y = y[self.row_stages.first :]
        _multiply(*self.team(), product, y[:0], scenario_y, out[len(head) :], sums, self._work)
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


def _absolute(product: _Product) -> _Product:
    lines = product.lines._replace(value=np.abs(product.lines.value))
    return product._replace(lines=lines, values=np.abs(product.values))


@unchecked
@kernel
def _multiply(
    board: Offsets,
    parts: int,
    product: _Product,
    common: Floats,
    v: Floats,
    out: Floats,
    sums: Floats2D,
    work: Floats3D,
) -> None:
    _multiply_groups(board, parts, (product, common, v, out, sums, work))


@parallel
@inner
def _multiply_groups(
    part: int,
    parts: int,
    product: _Product,
    common: Floats,
    v: Floats,
    out: Floats,
    sums: Floats,
    work: Floats,
) -> None:
    given = work[part, 0]
    result = work[part, 1]
    count = len(product.values)
    n = len(product.inputs)
    m = len(product.outputs)
    for j in range(len(common)):
        put(given, j, splat(common[j]))
    for group in range(part, len(sums), parts):
        first, end = batches_of(group, len(sums), count)
        for batch in range(first, end):
            k = batch * LANES
            live = live_lanes(batch, count)
            gather(v, k * n, n, live, product.inputs, given[product.common * LANES :])
            _multiply_batch(product, k, live, given, result)
            scatter(result[product.summed * LANES :], product.outputs, out, k * m, m, live)
            for i in range(product.summed):
                sums[group, i] += total(get(result, i))


@inner
def _multiply_batch(
    product: _Product, first: int, live: int, given: Floats, result: Floats
) -> None:
    start, index, value = product.lines
    for i in range(len(start) - 1):
        line = splat(0.0)
        for p in range(start[i], start[i + 1]):
            line = multiply_add(splat(value[p]), get(given, index[p]), line)
        put(result, i, line)
    for e in range(len(product.varying_line)):
        i = product.varying_line[e] * LANES
        j = product.varying_index[e] * LANES
        for k in range(live):
            result[i + k] += product.values[first + k, e] * given[j + k]
