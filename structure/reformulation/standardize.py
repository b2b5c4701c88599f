"""From a model to its scaled standard form, and back.

A column is measured from the bound nearer to zero, in the direction of the other. An inequality
gets a slack, which has an upper bound if the row is a range. Fixed columns and free rows are
dropped.
"""

import numpy as np

from dikin.kernels.backends.auto import Auto
from dikin.kernels.backends.coupled import coupled_backend
from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.linalg.operators import NO_VECTOR, SparseOperator
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Floats, Indices
from dikin.kernels.runtime.compiler import kernel, unchecked
from dikin.kernels.symbolic.ordering import Order
from dikin.structure.models.hessian import Hessian
from dikin.structure.models.large_bounds import bounds_as_rows, far_columns
from dikin.structure.models.model import Model, nearer_bound
from dikin.structure.models.standard_form import LineWeights, StandardForm, without_weights
from dikin.structure.reformulation.scaling import equilibrate, standard_units
from dikin.structure.special.bound_row_selection import automatic_backend


class AssembledForm(StandardForm):
    """A standard form whose matrix is stored."""

    def backend(self, choice: Choice, ordering: Order = "auto") -> Backend:
        """`auto` may keep bound rows out of the factor, unless the user has ordered the rows."""
        assert isinstance(self.operator, SparseOperator)
        if self.Q and self.Q.coupling:
            return coupled_backend(self.operator, self.Q.coupling, choice, ordering)
        if isinstance(choice, Auto) and isinstance(ordering, str):
            return automatic_backend(self.operator, choice, ordering)
        return super().backend(choice, ordering)


class Standardized:
    """A model's standard form, with the maps from its points to the model's."""

    def __init__(
        self,
        model: Model,
        threads: int,
        keep_rows: bool = False,
        *,
        scaled: bool = True,
        Q: Hessian | None = None,
        weights: LineWeights | None = None,
    ) -> None:
        self._rows = len(model.row_lower)
        far = np.empty(0, np.int64) if keep_rows else far_columns(model, Q)
        model = bounds_as_rows(model, far)
        row_scale = np.ones(len(model.row_lower))
        column_scale = np.ones(len(model.c))
        if scaled:
            row_scale, column_scale = equilibrate(model.A, len(model.row_lower))
        self._origin, direction = nearer_bound(model.lower, model.upper)
        rhs, slack_direction = nearer_bound(model.row_lower, model.row_upper)
        width = model.upper - model.lower
        span = model.row_upper - model.row_lower
        columns = np.flatnonzero(width > 0)
        rows = np.flatnonzero((model.row_lower > -np.inf) | (model.row_upper < np.inf))
        self._columns = columns
        self._kept_rows = rows
        slacks = np.flatnonzero(span[rows] > 0).astype(np.int32)

        step = direction * column_scale
        number = np.full(len(rhs), -1, np.int32)
        number[rows] = np.arange(len(rows))
        signs = -slack_direction[rows[slacks]]
        A = _matrix(model, number, row_scale, step, self._origin, rhs, slacks, signs)
        b = (rhs * row_scale)[rows]
        gradient = model.c if Q is None else model.c + Q.product(self._origin)
        c = np.concatenate([(gradient * step)[columns], np.zeros(len(slacks))])
        upper = np.concatenate([(width / column_scale)[columns], (span * row_scale)[rows[slacks]]])
        lower = np.zeros(len(c))
        free = (model.lower == -np.inf) & (model.upper == np.inf)
        lower[np.flatnonzero(free[columns])] = -np.inf

        operator = SparseOperator(A, len(rows), threads)
        offset = model.offset + float((model.c * self._origin).sum())
        if Q is not None:
            offset += Q.value(self._origin)
            Q = Q.restricted(columns, step[columns], len(c))
        barrier = NO_VECTOR
        if weights is not None:
            of_rows = np.append(weights.rows, weights.columns[far])[rows[slacks]]
            barrier = np.append(weights.columns[columns], of_rows)
        x_unit = y_unit = 1.0
        if scaled:
            x_unit, y_unit = standard_units(operator, b, without_weights(c, barrier), upper, Q)
        self._x_scale = x_unit * step[columns]
        self._y_scale = y_unit * row_scale[rows]
        self._shape = len(rhs), len(step)
        if Q is not None:
            Q.multiply(x_unit / y_unit)
        self.form = AssembledForm(
            operator,
            b / x_unit,
            c / y_unit,
            lower,
            upper / x_unit,
            x_unit * y_unit,
            offset,
            Q,
            barrier,
        )

    def standard_point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The inverse of `x` and `y`."""
        structural = len(self._columns)
        standard = np.zeros(len(self.form.c))
        standard[:structural] = (x - self._origin)[self._columns] / self._x_scale
        standard[structural:] = slack_values(self.form, standard)[structural:]
        padded = np.append(y, np.zeros(self._shape[0] - len(y)))
        return standard, padded[self._kept_rows] / self._y_scale

    def row_values(self, values: Floats) -> Floats:
        """Carry a number for each of the model's rows over to the form's. Added rows get −1."""
        return np.append(values, np.full(self._shape[0] - len(values), -1.0))[self._kept_rows]

    def direction(self, dx: Floats) -> Floats:
        full = np.zeros(self._shape[1])
        full[self._columns] = self._x_scale * dx[: len(self._columns)]
        return full

    def x(self, x: Floats) -> Floats:
        return self._origin + self.direction(x)

    def y(self, y: Floats) -> Floats:
        full = np.zeros(self._shape[0])
        full[self._kept_rows] = self._y_scale * y
        return full[: self._rows]


def slack_values(form: StandardForm, x: Floats) -> Floats:
    """For an x whose slacks are zero, return in their places the values that satisfy the rows.

    This uses that a slack's only entry is ±1.
    """
    return form.rmatvec(form.b - form.matvec(x))


def _matrix(
    model: Model,
    number: Indices,
    row_scale: Floats,
    step: Floats,
    origin: Floats,
    rhs: Floats,
    slacks: Indices,
    signs: Floats,
) -> Compressed:
    """The scaled columns, then the slacks'. Also moves A·origin to the right-hand side."""
    A = Compressed(
        np.zeros_like(model.A.start), np.empty_like(model.A.index), np.empty_like(model.A.value)
    )
    columns = _scale_columns(model, number, row_scale, step, origin, rhs, A)
    end = A.start[columns]
    return Compressed(
        np.concatenate([A.start[:columns], end + np.arange(len(slacks) + 1)]),
        np.concatenate([A.index[:end], slacks]),
        np.concatenate([A.value[:end], signs]),
    )


@unchecked
@kernel
def _scale_columns(
    model: Model,
    number: Indices,
    row_scale: Floats,
    step: Floats,
    origin: Floats,
    rhs: Floats,
    scaled: Compressed,
) -> int:
    A = model.A
    columns = 0
    end = 0
    for j in range(len(step)):
        moves = model.lower[j] < model.upper[j]
        for p in range(A.start[j], A.start[j + 1]):
            i = A.index[p]
            rhs[i] -= A.value[p] * origin[j]
            if moves and number[i] >= 0 and A.value[p] != 0:
                scaled.index[end] = number[i]
                scaled.value[end] = A.value[p] * row_scale[i] * step[j]
                end += 1
        columns += moves
        scaled.start[columns] = end
    return columns
