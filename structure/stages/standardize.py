"""From a two-stage model to its scaled standard form, and back.

The rules are those of an ordinary model, but all scenarios must keep one pattern and one scaling.
So a column that is fixed in only some scenarios stays, with zeros for its entries in those. The
same goes for a free row.
"""

from functools import partial

import numpy as np
import scipy.sparse as sp

from dikin.kernels.backends.protocol import Backend, Choice
from dikin.kernels.blocks.choices import BlockChoice
from dikin.kernels.blocks.family import magnitudes, rearranged, scaled
from dikin.kernels.blocks.matrix import Stages, TwoStageMatrix
from dikin.kernels.linalg.sparse import from_scipy, to_scipy
from dikin.kernels.runtime.array_types import Flags, Floats
from dikin.kernels.symbolic.ordering import Order
from dikin.structure.models.large_bounds import far_bounds
from dikin.structure.models.model import nearer_bound
from dikin.structure.models.standard_form import StandardForm, without_weights
from dikin.structure.reformulation.scaling import equilibrate, standard_units
from dikin.structure.reformulation.standardize import slack_values
from dikin.structure.stages.model import Stage, StagedModel, beside, once_if_equal
from dikin.structure.stages.tree import parent_weight, scenario_weights

# The first stage has this share of a parent's weight in the barrier. On 27 models, all of it takes
# 3% more iterations, and a quarter is worse on the larger ones.
FIRST_STAGE_SHARE = 0.5


class StagedForm(StandardForm):
    operator: TwoStageMatrix

    def backend(self, choice: Choice, ordering: Order = "auto") -> Backend:
        assert isinstance(choice, BlockChoice)
        return choice._build(self.operator, ordering)


class _Substitution:
    """For one stage: x = origin + step·x′, over the columns that move in some scenario."""

    def __init__(self, model: StagedModel, stage: Stage, scale: Floats) -> None:
        lower, upper = np.broadcast_arrays(stage.lower, stage.upper)
        origin, direction = nearer_bound(lower, upper)
        self.origin = once_if_equal(origin)
        self.step = once_if_equal(direction * scale * (lower < upper))
        self.kept = model.anywhere(stage, lower < upper)
        is_free = once_if_equal((lower == -np.inf) & (upper == np.inf))
        self.lower = np.where(is_free, -np.inf, 0.0)[:, self.kept]
        self.upper = np.where(lower < upper, (upper - lower) / scale, 1.0)[:, self.kept]

    def direction(self, dx: Floats) -> Floats:
        full = np.zeros((len(dx), len(self.kept)))
        full[:, self.kept] = dx
        full *= self.step
        return full

    def standard(self, x: Floats) -> Floats:
        """x′ for an x without slacks. Those are left at zero."""
        n = x.shape[1]
        full = np.zeros((len(x), len(self.kept)))
        np.divide(
            x - self.origin[:, :n], self.step[:, :n], out=full[:, :n], where=self.step[:, :n] != 0
        )
        return full[:, self.kept]

    def slacks(self, columns: int) -> Floats:
        """Ones for the entries of x′ that come after the model's own columns."""
        return np.where(np.flatnonzero(self.kept) >= columns, 1.0, 0.0)


class StagedStandardized:
    """A model's standard form, with the maps from its points to the model's.

    The maps keep only the model's leading rows and columns, as many as `rows` and `columns` say.
    """

    def __init__(self, model: StagedModel, rows: Stages, columns: Stages) -> None:
        self._rows = rows
        self._columns = columns
        model = model.map(partial(_far_bounds_as_rows, model))
        self._row_scales, column_scales = _scales(model)
        model, column_scales = _with_slacks(model, self._row_scales, column_scales)
        self._first, self._second = map(partial(_Substitution, model), model[:2], column_scales)
        moved, offset = _at_origin(model, self._first.origin, self._second.origin)
        standard = self._substituted(model)
        A = standard.operator()
        (c, b, _, lower, upper, _) = standard.vectors()
        b -= moved * A.row_stages.join(*self._row_scales)
        barrier = _barrier_weights(A, model.probabilities)
        self._x_unit, self._y_unit = standard_units(A, b, without_weights(c, barrier), upper)
        self._standard_rows = A.row_stages
        self._standard_columns = A.column_stages
        x_unit = self._x_unit
        y_unit = self._y_unit
        b /= x_unit
        c /= y_unit
        upper /= x_unit
        self.form: StandardForm = StagedForm(
            A, b, c, lower, upper, x_unit * y_unit, offset, None, barrier
        )

    def _substituted(self, model: StagedModel) -> StagedModel:
        """The model in x′, except that A·origin is not yet taken from the right-hand sides."""
        stages = []
        step = np.empty((1, 0))
        kept = np.empty(0, np.bool_)
        for stage, change, row_scale in zip(
            model[:2], (self._first, self._second), self._row_scales, strict=True
        ):
            assert isinstance(stage, Stage)
            step = beside(step, change.step)
            kept = np.append(kept, change.kept)
            matrix = scaled(stage.matrix, row_scale, step)
            nonzero = model.ranks.max(magnitudes(matrix)) > 0
            matrix = rearranged(matrix, len(row_scale), partial(_selection, nonzero, kept))
            b = stage.row_lower * row_scale
            c = (stage.c * change.step)[:, change.kept]
            stages.append(Stage(matrix, c, b, b, change.lower, change.upper))
        return model._replace(first=stages[0], second=stages[1])

    def standard_point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The inverse of `x` and `y`."""
        head, body = self._columns.split(x)
        x = self._standard_columns.join(
            self._first.standard(head[None]), self._second.standard(body)
        )
        x /= self._x_unit
        slacks = self._first.slacks(len(head)), self._second.slacks(body.shape[1])
        x += self._standard_columns.join(*slacks) * slack_values(self.form, x)
        standard_y = np.zeros(self.form.rows.size)
        sides = zip(
            self._standard_rows.split(standard_y),
            self._rows.split(y),
            self._row_scales,
            strict=True,
        )
        for target, source, scale in sides:
            m = source.shape[-1]
            np.divide(source, self._y_unit * scale[:m], out=target[..., :m], where=scale[:m] > 0)
        return x, standard_y

    def direction(self, dx: Floats) -> Floats:
        return self._restored(dx, 0.0)

    def x(self, x: Floats) -> Floats:
        return self._restored(x, 1.0)

    def y(self, y: Floats) -> Floats:
        (first, second) = self._standard_rows.split(self._y_unit * y)
        (m0, m, _) = self._rows
        first_scale, second_scale = self._row_scales
        return self._rows.join((first * first_scale)[:m0], (second * second_scale)[:, :m])

    def _restored(self, x: Floats, origins: float) -> Floats:
        (head, body) = self._standard_columns.split(self._x_unit * x)
        (n0, n, _) = self._columns
        first = self._first.direction(head[None])
        second = self._second.direction(body)
        first += origins * self._first.origin
        second += origins * self._second.origin
        return self._columns.join(first[:, :n0], second[:, :n])


def _barrier_weights(A: TwoStageMatrix, probabilities: Floats) -> Floats:
    """Equally likely scenarios have a weight of one, which need not be stored."""
    first, second, _ = A.column_stages
    weights = scenario_weights(probabilities, A.scenarios)
    whole = parent_weight(A.ranks.sum(weights.sum()), A.scenarios, first, second)
    head = np.full(first, max(1.0, FIRST_STAGE_SHARE * float(whole)))
    return head if np.allclose(weights, 1.0) else np.append(head, weights.repeat(second))


def _far_bounds_as_rows(model: StagedModel, stage: Stage) -> Stage:
    far = far_bounds(stage.lower, stage.upper)
    columns = model.anywhere(stage, far)
    return stage.with_bounds_as_rows(columns, far) if columns.any() else stage


def _scales(model: StagedModel) -> tuple[list[Floats], list[Floats]]:
    """Each stage's row and column scales, from one scenario that has every entry at its largest.

    Free rows get zero.
    """
    (m0, m, _) = model.row_stages
    (n0, n, _) = model.column_stages
    second = model.second.matrix
    largest = to_scipy(second.shared._replace(value=model.ranks.max(magnitudes(second))), m)
    first = sp.hstack([to_scipy(model.first.matrix.shared, m0), sp.csc_array((m0, n))])
    rows, columns = equilibrate(from_scipy(sp.vstack([first, largest], format="csc")), m0 + m)
    for scale, stage in ((rows[:m0], model.first), (rows[m0:], model.second)):
        scale *= model.anywhere(stage, (stage.row_lower > -np.inf) | (stage.row_upper < np.inf))
    return np.split(rows, [m0]), np.split(columns, [n0])


def _with_slacks(
    model: StagedModel, row_scales: list[Floats], column_scales: list[Floats]
) -> tuple[StagedModel, list[Floats]]:
    """Each inequality as an equation, with a slack in the row's own scale.

    Also returns the column scales, extended for the slacks.
    """
    pending = list(zip(row_scales, column_scales, strict=True))
    longer = []

    def with_slacks(stage: Stage) -> Stage:
        row_scale, column_scale = pending.pop(0)
        rows = model.anywhere(stage, stage.row_lower < stage.row_upper) & (row_scale > 0)
        longer.append(np.append(column_scale, 1 / row_scale[rows]))
        # Measured from a scenario's own bound, the slack most often has the same bounds in all.
        b, _ = nearer_bound(*np.broadcast_arrays(stage.row_lower, stage.row_upper))
        lower, upper = (
            once_if_equal((b - side)[:, rows]) for side in (stage.row_upper, stage.row_lower)
        )
        stage = stage.with_unit_columns(rows, 0.0, lower, upper)
        return stage._replace(row_lower=b, row_upper=b)

    return model.map(with_slacks), longer


def _at_origin(model: StagedModel, *origins: Floats) -> tuple[Floats, float]:
    """A·origin, and the objective there."""
    A = model.operator()
    origin = A.column_stages.join(*origins)
    c = A.column_stages.join(model.first.c, model.second.c)
    return A.matvec(origin), model.offset + A.columns.dot(c, origin)


def _selection(
    entries: Flags, columns: Flags, positions: sp.csc_array, _one: float
) -> sp.csc_array:
    positions.data *= entries
    positions.eliminate_zeros()
    return positions[:, columns]
