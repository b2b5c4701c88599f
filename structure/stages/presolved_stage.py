"""One stage, presolved as a linear program in which all that differs by scenario is frozen.

That program's columns are the earlier stage's, the stage's own, and one for each frozen row.

- A frozen row has a bound of zero on each side that some scenario bounds. Its free column stands
  for the difference.
- A frozen column has no cost, and the widest of its bounds.

Afterwards each scenario's own numbers are added to what presolve has made of these.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from dikin.kernels.blocks.family import varying_at, with_added_entries
from dikin.kernels.blocks.ranks import Ranks
from dikin.kernels.linalg.sparse import take_lines, with_unit_lines
from dikin.kernels.runtime.array_types import Flags, Floats
from dikin.structure.models.model import Model
from dikin.structure.presolve.blocks import PresolvedBlock
from dikin.structure.stages.model import Stage

# Numbers that agree to this share are the same. Dividing a cost by its probability leaves less.
SAME = 1e-15


class _Span(NamedTuple):
    """Each entry's least and greatest value in any scenario, on any rank."""

    least: Floats
    most: Floats

    @property
    def varies(self) -> Flags:
        return ~np.isclose(self.least, self.most, rtol=SAME, atol=0.0)


class PresolvedStage:
    """`stage` is the reduced stage. Its matrix still has all the earlier stage's columns."""

    def __init__(
        self,
        stage: Stage,
        probabilities: Floats,
        ranks: Ranks,
        *,
        earlier: Stage | None = None,
        shared: Flags | bool = False,
    ) -> None:
        """The `shared` columns are those that a later stage uses."""
        m, n, _ = stage.sizes
        is_varying = np.zeros(len(stage.matrix.shared.index))
        is_varying[stage.matrix.varying] = 1.0
        matrix = varying_at(stage.matrix, np.flatnonzero(ranks.max(is_varying)))
        self._given = stage._replace(matrix=matrix)
        self._p = probabilities[:, None]
        before = earlier.sizes[1] if earlier else 0
        self._own = slice(before, before + n)
        model, self._frozen_rows, frozen = self._as_one_program(ranks, earlier, shared)
        self._frozen_columns = frozen[self._own]
        self._width = len(frozen)
        self._block = block = PresolvedBlock(model, self._frozen_rows, frozen)
        self.rows = block.rows
        self.columns = block.columns[before : np.searchsorted(block.columns, before + n)] - before
        self.has_ray = block.farkas is not None or block.direction is not None
        self.gains = len(self.rows) < m or len(self.columns) < n
        # These two are for one scenario, without its probability.
        self.offset = block.model.offset
        self.linking_costs = block.model.c[:before]

    def restore(self, earlier: Floats, x: Floats, y: Floats, *, ray: bool) -> tuple[Floats, Floats]:
        """Each scenario's x and y, from those in the reduced stage and the earlier stage's x."""
        full_x = self._padded(earlier, len(x))
        full_y = np.zeros((len(y), self._given.sizes[0]))
        stage = self.stage
        if not ray:
            x = x.clip(stage.lower, stage.upper)
        is_valid = np.isfinite(np.where(y > 0, stage.row_lower, stage.row_upper))
        full_x[:, self._own.start + self.columns] = x
        full_y[:, self.rows] = np.where(is_valid, y / self._p, 0.0)
        self._block.restore_each(full_x, full_y, ray=ray)
        return full_x[:, self._own], full_y * self._p

    def reduce(self, earlier: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The inverse of `restore`."""
        full_x = self._padded(earlier, len(x))
        full_x[:, self._own] = x
        full_y = np.array(y / self._p, order="C")
        self._block.reduce_each(full_x, full_y)
        x = full_x[:, self._own.start + self.columns]
        return x.clip(self.stage.lower, self.stage.upper), full_y[:, self.rows] * self._p

    @cached_property
    def stage(self) -> Stage:
        given = self._given
        reduced = self._block.model
        before = self._own.start
        own = slice(before, before + len(self.columns))
        rows = self._frozen_rows[self.rows]
        columns = self._frozen_columns[self.columns]
        side = np.where(np.isinf(reduced.row_lower), reduced.row_upper, reduced.row_lower)
        shift = np.where(rows, side, 0.0)
        matrix = with_added_entries(
            take_lines(reduced.A, np.arange(own.stop, dtype=np.int32)),
            np.searchsorted(self.rows, given.matrix.row),
            np.searchsorted(self._block.columns, given.matrix.column),
            given.matrix.values,
        )
        return Stage(
            matrix,
            self._weights * reduced.c[own] + columns * given.c[:, self.columns],
            np.where(rows, given.row_lower[:, self.rows] + shift, reduced.row_lower),
            np.where(rows, given.row_upper[:, self.rows] + shift, reduced.row_upper),
            np.where(columns, given.lower[:, self.columns], reduced.lower[own]),
            np.where(columns, given.upper[:, self.columns], reduced.upper[own]),
        )

    @property
    def _weights(self) -> Floats:
        """The probabilities in the costs. If they are equal, the costs may have one row for all."""
        return self._p[: len(self._given.c)]

    def _padded(self, earlier: Floats, count: int) -> Floats:
        x = np.zeros((count, self._width))
        x[:, : len(earlier)] = earlier
        return x

    def _as_one_program(
        self, ranks: Ranks, earlier: Stage | None, shared: Flags | bool
    ) -> tuple[Model, Flags, Flags]:
        """The program, and which of its rows and columns are frozen."""
        stage = self._given
        _, _, count = stage.sizes
        vectors = stage.c / self._weights, *stage[2:]
        c, row_lower, row_upper, lower, upper = (_span(v[:count], ranks) for v in vectors)
        rows = row_lower.varies | row_upper.varies
        rows[stage.matrix.row] = True
        columns = np.ones(self._own.stop + np.count_nonzero(rows), np.bool_)
        columns[self._own] = c.varies | lower.varies | upper.varies | shared
        columns[stage.matrix.column] = True

        has_upper = row_upper.least < np.inf
        has_lower = (row_lower.most > -np.inf) | ~has_upper  # presolve would drop a free row
        model = Model(
            np.zeros(len(columns)),
            with_unit_lines(stage.matrix.shared, np.flatnonzero(rows)),  # for their differences
            np.where(rows & has_lower, 0.0, row_lower.most),
            np.where(rows & has_upper, 0.0, row_upper.least),
            np.full(len(columns), -np.inf),
            np.full(len(columns), np.inf),
            0.0,
        )
        model.c[self._own] = np.where(columns[self._own], 0.0, c.most)
        model.lower[self._own] = lower.least
        model.upper[self._own] = upper.most
        if earlier:
            model.lower[: self._own.start] = earlier.lower[0]
            model.upper[: self._own.start] = earlier.upper[0]
        return model, rows, columns


def _span(values: Floats, ranks: Ranks) -> _Span:
    least, most = ranks.max(
        [-values.min(axis=0, initial=np.inf), values.max(axis=0, initial=-np.inf)]
    )
    return _Span(-least, most)
