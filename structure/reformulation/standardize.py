"""From a model to its scaled standard form, and back."""

import numpy as np

from dikin.kernels.backends.auto import Auto
from dikin.kernels.backends.coupled import coupled_backend
from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.linalg.operators import NO_VECTOR, SparseOperator
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.symbolic.ordering import Order
from dikin.structure.models.hessian import Hessian
from dikin.structure.models.large_bounds import bounds_as_rows, far_columns
from dikin.structure.models.model import Model
from dikin.structure.models.standard_form import LineWeights, StandardForm, without_weights
from dikin.structure.reformulation.scaling import equilibrate, standard_units
from dikin.structure.reformulation.substitution import substituted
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
        if scaled:
            row_scale, column_scale = equilibrate(model.A, len(model.row_lower))
        else:
            row_scale, column_scale = np.ones(len(model.row_lower)), np.ones(len(model.c))
        A, b, lower, upper, self._origin, step, columns, rows, slacks = substituted(
            model, row_scale, column_scale
        )
        self._columns = columns
        self._kept_rows = rows
        gradient = model.c if Q is None else model.c + Q.product(self._origin)
        c = np.zeros(len(upper))
        np.multiply(gradient[columns], step, out=c[: len(columns)])

        operator = SparseOperator(A, len(rows), threads)
        offset = model.offset + float((model.c * self._origin).sum())
        if Q is not None:
            offset += Q.value(self._origin)
            Q = Q.restricted(columns, step, len(c))
        barrier = NO_VECTOR
        if weights is not None:
            of_rows = np.append(weights.rows, weights.columns[far])[slacks]
            barrier = np.append(weights.columns[columns], of_rows)
        x_unit = y_unit = 1.0
        if scaled:
            x_unit, y_unit = standard_units(operator, b, without_weights(c, barrier), upper, Q)
        self._x_scale = x_unit * step
        self._y_scale = y_unit * row_scale[rows]
        self._shape = len(row_scale), len(column_scale)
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
