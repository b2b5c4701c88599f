"""From a model to its scaled standard form, and back.

A column is measured from the bound nearer to zero, in the direction of the other. An inequality
gets a slack, which a range bounds above. Fixed columns and free rows go.
"""

import numpy as np
import scipy.sparse as sp

from dikin.kernels.arrays import Flags, Floats, Indices
from dikin.kernels.compiler import kernel, unchecked
from dikin.kernels.products import SparseOperator
from dikin.kernels.sparse import Compressed, from_scipy, to_scipy
from dikin.structure.model import Model
from dikin.structure.scaling import equilibrate
from dikin.structure.standard import StandardForm

FAR = 1e6  # measured from a bound this far away, a value near zero would lose the digits that `tol` asks for


class Standardized:
    """A model's standard form, with the maps from its points to the model's."""

    def __init__(self, model: Model, threads: int, verbatim: bool = False) -> None:
        self._rows = len(model.row_lower)
        model = model if verbatim else _far_bounds_as_rows(model)
        row_scale, column_scale = equilibrate(model.A, len(model.row_lower))
        self._origin, direction = nearer_bound(model.lower, model.upper)
        rhs, slack_direction = nearer_bound(model.row_lower, model.row_upper)
        width, span = model.upper - model.lower, model.row_upper - model.row_lower
        self._columns = columns = np.flatnonzero(width > 0)
        self._kept_rows = rows = np.flatnonzero((model.row_lower > -np.inf) | (model.row_upper < np.inf))
        slacks = np.flatnonzero(span[rows] > 0).astype(np.int32)

        step = direction * column_scale
        number = np.full(len(rhs), -1, np.int32)
        number[rows] = np.arange(len(rows))
        A = _matrix(model, number, row_scale, step, self._origin, rhs, slacks, -slack_direction[rows[slacks]])
        b = (rhs * row_scale)[rows]
        c = np.concatenate([(model.c * step)[columns], np.zeros(len(slacks))])
        upper = np.concatenate([(width / column_scale)[columns], (span * row_scale)[rows[slacks]]])
        lower = np.zeros(len(c))
        lower[: len(columns)][((model.lower == -np.inf) & (model.upper == np.inf))[columns]] = -np.inf

        x_unit, y_unit = _typical(b if b.any() else upper[upper < np.inf]), _typical(c)
        self._x_scale, self._y_scale = x_unit * step[columns], y_unit * row_scale[rows]
        self._shape = len(rhs), len(step)
        offset = model.offset + float((model.c * self._origin).sum())
        operator = SparseOperator(A, len(rows), threads)
        self.form = StandardForm(operator, b / x_unit, c / y_unit, lower, upper / x_unit, x_unit * y_unit, offset)

    def standard_point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The inverse of `x` and `y`."""
        structural, standard = len(self._columns), np.zeros(len(self.form.c))
        standard[:structural] = (x - self._origin)[self._columns] / self._x_scale
        standard[structural:] = slack_values(self.form, standard)[structural:]
        return standard, np.append(y, np.zeros(self._shape[0] - len(y)))[self._kept_rows] / self._y_scale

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
    """For an x whose slacks are zero: in their places, the values that meet the rows. A slack's entry is ±1."""
    return form.rmatvec(form.b - form.matvec(x))


def nearer_bound(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The finite bound nearer to zero, or zero if there is none; and ±1, the way into the interval."""
    from_upper = np.abs(upper) < np.abs(lower)
    bound = np.where(from_upper, upper, lower)
    bound[np.isinf(bound)] = 0.0
    return bound, 1.0 - 2.0 * from_upper


def _typical(v: Floats) -> float:
    """The power of two nearest to the geometric mean of the nonzero magnitudes."""
    sizes = np.abs(v[v != 0])
    return 2.0 ** round(np.log2(sizes).sum() / len(sizes)) if len(sizes) else 1.0


def far_bounds(lower: Floats, upper: Floats) -> Flags:
    """Which columns have bounds, but none near zero."""
    return (lower < -FAR) & (upper > FAR) & ((lower > -np.inf) | (upper < np.inf))


def _far_bounds_as_rows(model: Model) -> Model:
    """Free the columns whose bounds are all far from zero, and bound each by a row of its own."""
    far = far_bounds(model.lower, model.upper)
    if not far.any():
        return model
    unit_rows = sp.eye_array(len(far), format="csr")[np.flatnonzero(far)]
    return model._replace(
        A=from_scipy(sp.vstack([to_scipy(model.A, len(model.row_lower)), unit_rows], format="csc")),
        row_lower=np.append(model.row_lower, model.lower[far]),
        row_upper=np.append(model.row_upper, model.upper[far]),
        lower=np.where(far, -np.inf, model.lower),
        upper=np.where(far, np.inf, model.upper),
    )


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
    A = Compressed(np.zeros_like(model.A.start), np.empty_like(model.A.index), np.empty_like(model.A.value))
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
    model: Model, number: Indices, row_scale: Floats, step: Floats, origin: Floats, rhs: Floats, scaled: Compressed
) -> int:
    A, columns, end = model.A, 0, 0
    for j in range(len(step)):
        moves = model.lower[j] < model.upper[j]
        for p in range(A.start[j], A.start[j + 1]):
            i = A.index[p]
            rhs[i] -= A.value[p] * origin[j]
            if moves and number[i] >= 0 and A.value[p] != 0:
                scaled.index[end], scaled.value[end] = number[i], A.value[p] * row_scale[i] * step[j]
                end += 1
        columns += moves
        scaled.start[columns] = end
    return columns
