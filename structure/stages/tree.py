"""A scenario tree, and its compact deterministic equivalent, which has each node's lines once."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.kernels.linalg.arrays import MAX_ENTRIES, MAX_ORDER
from dikin.kernels.linalg.sparse import Compressed, to_scipy
from dikin.kernels.runtime.array_types import Floats, Floats2D, Indices, Offsets, Offsets2D
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.kernels.runtime.memory import require_memory
from dikin.structure.models.model import Model
from dikin.structure.models.program import LinearProgram
from dikin.structure.models.standard_form import LineWeights
from dikin.structure.stages.names import StagedLines
from dikin.structure.stages.scenarios import Source, Varying, base_values, filled

# Every method needs more memory than this for each row and column, so only a hopeless program is
# refused.
BYTES_PER_LINE = 100
BYTES_PER_ENTRY = 12

VECTORS = ("c", "row_lower", "row_upper", "lower", "upper")


# No scenario has a smaller weight in the barrier, where an average one has 1.
LEAST_WEIGHT = 1e-2


def scenario_weights(probabilities: Floats, count: int) -> Floats:
    """The weights in the barrier of some of `count` scenarios."""
    return np.maximum(count * probabilities, LEAST_WEIGHT)


def parent_weight(
    children: ArrayLike, count: ArrayLike, columns: int, lines_of_child: int
) -> Floats:
    """The weights of nodes that have `count` children, whose weights add up to `children`.

    A child that is smaller than its parent presses it less. In a CVaR model, whose scenarios are
    single rows, their whole weight takes three times the iterations.
    """
    share = min(1.0, lines_of_child / max(columns, 1)) ** 3
    weights: Floats = np.multiply(children, np.maximum(share, np.divide(1.0, count)))
    return weights


class Level(NamedTuple):
    """The nodes of one stage after the first."""

    stage: LinearProgram  # its matrix is W
    T: sp.csc_array  # with the columns of all earlier stages
    parents: Offsets  # each node's number in the stage before
    probabilities: Floats  # of reaching each node
    source: Source


class Tree:
    """It serves the driver as a program, whose model is the deterministic equivalent."""

    _hessian = None

    def __init__(self, first: LinearProgram, levels: Sequence[Level]) -> None:
        self.first = first
        self.levels = levels
        self.maximize = first.maximize
        self.stages = [first, *(level.stage for level in levels)]
        self.nodes = [range(1), *(range(len(level.parents)) for level in levels)]
        self.rows = StagedLines("row", self.stages, self.nodes)
        self.columns = StagedLines("column", self.stages, self.nodes)
        self.row_names = self.rows if self.rows.are_named else None
        self.column_names = self.columns if self.columns.are_named else None
        self.entries = first.A.nnz + sum(
            len(level.parents) * (level.T.nnz + level.stage.A.nnz) for level in levels
        )

    def to_lp(self) -> LinearProgram:
        c, A, *bounds, offset = self._model
        sign = -1 if self.maximize else 1
        return LinearProgram(
            sign * c + 0.0,
            to_scipy(A, len(self.rows)),
            **dict(zip(VECTORS[1:], bounds, strict=True)),
            offset=sign * offset + 0.0,
            maximize=self.maximize,
            row_names=self.row_names,
            column_names=self.column_names,
        )

    def split(self, x: Floats, y: Floats) -> list[tuple[Floats, Floats]]:
        """Views of each stage's x and y, with a row for each node."""
        if (len(y), len(x)) != (len(self.rows), len(self.columns)):
            raise ValueError(
                f"the result is of another model, with {len(y):,} rows and {len(x):,} columns"
            )
        return [(self._of_stage(x, t, 1), self._of_stage(y, t, 0)) for t in range(len(self.stages))]

    @cached_property
    def cost_weights(self) -> Floats:
        """The probability in each column's cost. Zero counts as the mean of its stage."""
        weights = np.ones(len(self.columns))
        for t, level in enumerate(self.levels, 1):
            p = level.probabilities[:, None]
            self._of_stage(weights, t, 1)[...] = np.where(p > 0, p, 1 / len(p))
        return weights

    def line_weights(self) -> LineWeights:
        weights = LineWeights(np.empty(len(self.rows)), np.empty(len(self.columns)))
        of_nodes = scenario_weights(self.levels[-1].probabilities, len(self.nodes[-1]))
        for t in range(len(self.levels), -1, -1):
            for axis, of_lines in enumerate(weights):
                self._of_stage(of_lines, t, axis)[...] = of_nodes[:, None]
            if t:
                parents = self.levels[t - 1].parents
                sums = np.bincount(parents, of_nodes), np.bincount(parents)
                sizes = self.stages[t - 1].A.shape[1], sum(self.stages[t].A.shape)
                of_nodes = parent_weight(*sums, *sizes)
        return weights

    def _of_stage(self, v: Floats, t: int, axis: int) -> Floats:
        starts = (self.columns if axis else self.rows).starts
        shape = len(self.nodes[t]), self.stages[t].A.shape[axis]
        return v[starts[t] : starts[t + 1]].reshape(shape)

    @cached_property
    def _model(self) -> Model:
        self._check_size()
        changes = [{}, *(level.source.take(range(len(level.parents))) for level in self.levels)]
        sign = -1.0 if self.maximize else 1.0
        axes = {name: int(not name.startswith("row")) for name in VECTORS}
        lengths = len(self.rows), len(self.columns)
        vectors = {name: np.empty(lengths[axis]) for name, axis in axes.items()}
        for t, stage in enumerate(self.stages):
            for name, axis in axes.items():
                values = filled(getattr(stage, name), changes[t].get(name))
                self._of_stage(vectors[name], t, axis)[...] = values
        offset = self.first.offset
        for t, level in enumerate(self.levels, 1):
            p = level.probabilities[:, None]
            self._of_stage(vectors["c"], t, 1)[...] *= p
            base = base_values(level.stage, level.T)["offset"]
            offset += float((p * filled(base, changes[t].get("offset"))).sum())
        vectors["c"] *= sign
        return Model(A=self._matrix(changes), offset=sign * offset, **vectors)

    def _check_size(self) -> None:
        lines = len(self.rows) + len(self.columns)
        what = f"a deterministic equivalent of {lines:,} rows and columns"
        require_memory(BYTES_PER_LINE * lines + BYTES_PER_ENTRY * self.entries, what)
        if lines > MAX_ORDER or self.entries > MAX_ENTRIES:
            raise ValueError(f"{what}, with {self.entries:,} nonzeros, is too large to assemble")

    def _matrix(self, changes: list[dict[str, Varying]]) -> Compressed:
        """One pass counts each column's entries, and a second places them in the rows' order."""
        blocks = self._blocks(changes)
        cursor = np.zeros(len(self.columns) + 2, np.int64)
        A = Compressed(cursor[:-1], np.empty(self.entries, np.int32), np.empty(self.entries))
        for block in blocks:
            _place(block, cursor[2:], A, False)
        np.cumsum(cursor, out=cursor)
        for block in blocks:
            _place(block, cursor[1:], A, True)
        return A

    def _blocks(self, changes: list[dict[str, Varying]]) -> list["_Block"]:
        widths = [stage.A.shape[1] for stage in self.stages]
        ancestors = np.zeros((1, 1), np.int64)  # a row for each node, ending in the node itself
        blocks = []
        for t, stage in enumerate(self.stages):
            parts = [("W", stage.A, slice(t, t + 1))]
            if t:
                level = self.levels[t - 1]
                ancestors = np.column_stack(
                    [ancestors[level.parents], np.arange(len(level.parents))]
                )
                parts.append(("T", level.T, slice(t)))
            first_columns = ancestors * widths[: t + 1] + self.columns.starts[: t + 1]
            for name, matrix, stages in parts:
                block = _Block(
                    matrix.indptr.astype(np.int64),
                    matrix.indices.astype(np.int32),
                    np.array(filled(matrix.data, changes[t].get(name)), order="C"),
                    np.array(first_columns[:, stages], order="C"),
                    np.array(widths[stages], np.int64),
                    self.rows.starts[t],
                    matrix.shape[0],
                )
                blocks.append(block)
        return blocks


class _Block(NamedTuple):
    """W or T, for all nodes of a stage. Its columns belong to one stage, or to several in turn."""

    start: Offsets
    index: Indices  # type: ignore[assignment]
    values: Floats2D  # a row for each node, or one for all
    first_columns: Offsets2D  # for each node and each of those stages, in the equivalent
    widths: Offsets  # of those stages
    first_row: int
    height: int


@unchecked
@kernel
def _place(block: _Block, cursor: Offsets, A: Compressed, writes: bool) -> None:
    """Advance each column's cursor past the block's entries, and write those if asked to."""
    for node in range(len(block.first_columns)):
        values = block.values[min(node, len(block.values) - 1)]
        top = block.first_row + node * block.height
        j = 0
        for stage in range(len(block.widths)):
            first = block.first_columns[node, stage]
            for column in range(first, first + block.widths[stage]):
                if writes:
                    for p in range(block.start[j], block.start[j + 1]):
                        q = cursor[column] + p - block.start[j]
                        A.index[q] = top + block.index[p]
                        A.value[q] = values[p]
                cursor[column] += block.start[j + 1] - block.start[j]
                j += 1
