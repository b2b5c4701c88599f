"""A two-stage program in numbers: the first stage, and one rank's scenarios."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from dikin.kernels.blocks.family import Family, rearranged
from dikin.kernels.blocks.matrix import Stages, TwoStageMatrix
from dikin.kernels.blocks.ranks import Ranks
from dikin.kernels.linalg.sparse import line_of_entries, with_unit_lines
from dikin.kernels.runtime.array_types import Flags, Floats
from dikin.structure.models.model import Vectors


class Stage(NamedTuple):
    """A₀, or the scenarios' [T W]. Each array has a row for every block, or one row for all."""

    matrix: Family
    c: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats

    @property
    def sizes(self) -> tuple[int, int, int]:
        """A block's rows and own columns, and the number of blocks."""
        return self.row_lower.shape[1], self.c.shape[1], len(self.matrix.values)

    def with_unit_columns(
        self, rows: Flags, cost: float, lower: Floats | float, upper: Floats | float
    ) -> "Stage":
        """Add a column for each of these rows, whose only entry is a 1 in that row."""
        at = np.flatnonzero(rows)
        matrix = self.matrix._replace(shared=with_unit_lines(self.matrix.shared, at))
        c, lower, upper = (
            beside(old, new + np.zeros((1, len(at))))
            for old, new in ((self.c, cost), (self.lower, lower), (self.upper, upper))
        )
        return self._replace(matrix=matrix, c=c, lower=lower, upper=upper)

    def with_bounds_as_rows(self, columns: Flags, moved: Flags) -> "Stage":
        """Add a row for each of these columns, which takes over the bounds that are `moved`."""
        m, n, _ = self.sizes
        width = len(self.matrix.shared.start) - 1
        units = sp.eye_array(n, width, k=width - n, format="csr")[columns]
        return self._replace(
            matrix=rearranged(self.matrix, m, lambda old, one: sp.vstack([old, one * units])),
            row_lower=beside(self.row_lower, np.where(moved, self.lower, -np.inf)[:, columns]),
            row_upper=beside(self.row_upper, np.where(moved, self.upper, np.inf)[:, columns]),
            lower=np.where(moved, -np.inf, self.lower),
            upper=np.where(moved, np.inf, self.upper),
        )


class StagedModel(NamedTuple):
    """Minimise the sum of all blocks' costs, plus `offset`."""

    first: Stage
    second: Stage
    offset: float
    probabilities: Floats  # of this rank's scenarios, whose costs have been multiplied by them
    threads: int
    ranks: Ranks

    @property
    def row_stages(self) -> Stages:
        return Stages(self.first.sizes[0], self.second.sizes[0], self.second.sizes[2])

    @property
    def column_stages(self) -> Stages:
        return Stages(self.first.sizes[1], self.second.sizes[1], self.second.sizes[2])

    def map(self, change: Callable[[Stage], Stage]) -> "StagedModel":
        """Change both stages. T gets an empty column for each that the first stage gains."""
        first = change(self.first)
        second = change(self.second)
        n0 = self.column_stages.first
        shared = second.matrix.shared
        gained = first.sizes[1] - n0
        shared = shared._replace(start=np.insert(shared.start, n0, [shared.start[n0]] * gained))
        column = line_of_entries(shared)[second.matrix.varying]
        matrix = second.matrix._replace(shared=shared, column=column)
        return self._replace(first=first, second=second._replace(matrix=matrix))

    def anywhere(self, stage: Stage, flags: Flags) -> Flags:
        """For each row or column of a stage, whether it is flagged in any block on any rank."""
        return self.ranks.max(flags[: stage.sizes[2]].any(axis=0)) > 0

    def operator(self) -> TwoStageMatrix:
        return TwoStageMatrix(
            self.first.matrix.shared,
            self.second.matrix,
            self.row_stages[:2],
            self.threads,
            self.ranks,
        )

    def vectors(self) -> Vectors:
        rows = self.row_stages
        columns = self.column_stages
        layouts = columns, rows, rows, columns, columns
        c, row_lower, row_upper, lower, upper = map(
            Stages.join, layouts, self.first[1:], self.second[1:]
        )
        return Vectors(c, row_lower, row_upper, lower, upper, self.offset)


def beside(left: Floats, right: Floats) -> Floats:
    """Two arrays side by side, either of which may have one row for all."""
    (count,) = np.broadcast_shapes(len(left), len(right))
    return np.hstack([np.broadcast_to(part, (count, part.shape[1])) for part in (left, right)])


def once_if_equal(values: NDArray[Any]) -> NDArray[Any]:
    """One row for all, if all rows are equal."""
    return values[:1].copy() if (values == values[:1]).all() else values
