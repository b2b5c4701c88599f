"""The checks behind every status, made on the model as its author gave it.

docs/solving.md gives the formulas. A NaN anywhere fails a check.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from dikin.kernels.linalg.operators import NO_VECTOR, Operator
from dikin.kernels.linalg.space import Space
from dikin.kernels.runtime.array_types import Flags, Floats
from dikin.structure.models import residuals as loops
from dikin.structure.models.model import Model, Vectors
from dikin.structure.models.residuals import SUM_ROUNDING
from dikin.structure.models.units import Norms, ObjectiveSize, Units, units_over

EPSILON = float(np.finfo(float).eps)
# The rounding errors of a whole solve may leave this share of a sum's terms.
SOLVE_ROUNDING = 1e-13
# A ray's violations may be this share of its gain, and of their own terms.
RAY_TOLERANCE = 1e-8
# An interior method can bring them down to this share of their terms.
NEAR_ROUNDING = 1e-12
# In units below this, a gain is too small for that share of it to be reached.
SMALL_UNIT = 1e-3
# Where rounding is excused, a violation of that size may be this share of the gain.
ROUNDING_BESIDE_GAIN = 1e-6
# A ray's gain in its objective is more than rounding if it exceeds this share of its terms.
MARGIN = 1e-10
# Entries below each of these shares of a ray's largest are tried as zeros, in turn.
NOISE_LEVELS = (0.0, 1e-13, 1e-10, 1e-7, 1e-4)


class Residuals(NamedTuple):
    """The relative errors of a point.

    Attributes
    ----------
    primal, dual, gap : float
        The errors in primal feasibility, in dual feasibility, and in the duality gap.
    worst : float
        The largest of the three, or infinity if one is not a number.
    """

    primal: float
    dual: float
    gap: float

    @property
    def worst(self) -> float:
        primal, dual, gap = self
        return math.inf if math.isnan(primal + dual + gap) else max(primal, dual, gap)


class Verifier(ABC):
    """The checks of a point and of the two kinds of ray.

    With `excuse_rounding`, a reduced cost that is only rounding error does not count as the
    multiplier of a bound. A large bound would magnify it in the dual objective. Nor does
    any reduced cost whose bound is a huge way from x: the check is then that of an infinite bound.
    Likewise, a row that meets its bound but for rounding error adds nothing to the gap's parts.
    """

    def __init__(self, model: Model | Vectors, A: Operator) -> None:
        self.model = model
        self.A = A
        self.shape = len(model.row_lower), len(model.c)
        self._own_units: tuple[Units, float] | None = None
        self._inherited_units: Units | None = None

    def restated(self, model: Model | Vectors) -> Self:
        """The checks of a model with the same matrix, and in the same units."""
        other = copy(self)
        other.model = model
        other._inherited_units = self.units
        other._own_units = None
        return other

    @property
    @abstractmethod
    def _norms(self) -> Norms:
        """The largest magnitude in each row and in each column, or one if it is empty."""

    @property
    def _cost_weights(self) -> Floats:
        """The probability that each cost has been multiplied by, if any has."""
        return NO_VECTOR

    @property
    def units(self) -> Units:
        return self._inherited_units or self._units_and_fixed_cost()[0]

    @property
    def objective_size(self) -> ObjectiveSize:
        own, fixed = self._units_and_fixed_cost()
        units = self._inherited_units or own
        return ObjectiveSize(units.x * units.cost, fixed, self.model.offset)

    def _units_and_fixed_cost(self) -> tuple[Units, float]:
        if self._own_units is None:
            self._own_units = self._find_units()
        return self._own_units

    def _find_units(self) -> tuple[Units, float]:
        assert isinstance(self.model, Vectors)
        return units_over(self.A, self.model, self._norms, self._cost_weights)

    def within_bounds(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return within_bounds(self.model, x, y)

    def residuals(self, x: Floats, y: Floats, *, excuse_rounding: bool = False) -> Residuals:
        """The errors of a point that is `within_bounds`."""
        primal, dual, of_rows, of_columns = self._measure(x, y, excuse_rounding)
        row_slack, row_violation, row_bound = of_rows
        column_slack, column_violation, column_bound, varying, terms = of_columns
        # The gap is the sum of these four. They are not allowed to cancel.
        parts = abs(row_slack) + abs(row_violation) + abs(column_slack) + abs(column_violation)
        # At a huge x they can all round to zero while cᵀx has lost its digits. Then the two
        # objectives differ.
        difference = abs(varying - row_bound - column_bound)
        size = self.objective_size.at(self._varying_objective(x, varying), terms)
        return Residuals(primal, dual, max(parts, difference) / size)

    def _varying_objective(self, x: Floats, tangent: float) -> float:
        """The objective without its constant, given the gradient times the x that is not fixed."""
        return tangent

    def _measure(self, x: Floats, y: Floats, excuse: bool) -> loops.Measures:
        model = self.model
        A = self.A
        units = self.units
        rows = self._rows_at(x, y)
        products = A.rmatvec(y), A.abs_rmatvec(y)
        columns = loops.Lines(model.lower, model.upper, self._norms[1], x, *products)
        dual_terms = columns, model.c, self._cost_weights, units.y, A.rows.largest(y), excuse
        return (
            A.rows.max(loops.primal_residual, rows, units.x, A.columns.largest(x), 1.0),
            A.columns.max(loops.dual_residual, *dual_terms),
            A.rows.sum(loops.row_sums, rows, excuse),
            A.columns.sum(loops.column_sums, columns, model.c, excuse),
        )

    def firm_residual(self, x: Floats, tol: float, *, may_diverge: bool = False) -> float:
        """The primal residual at a point whose size no duality gap limits.

        That size excuses rounding errors, and nothing more. If x `may_diverge` along a ray, its
        largest entry says nothing of the model's unit, and does not raise it.
        """
        largest = 0.0 if may_diverge else self.A.columns.largest(x)
        sizes = self.units.x, largest, min(1.0, SOLVE_ROUNDING / tol)
        return self.A.rows.max(loops.primal_residual, self._rows_at(x), *sizes)

    def possible_violation(self, x: Floats) -> float:
        """The largest relative violation of a row, with the rounding error of A·x added to it.

        A row's size comes from the model's units and not from x, so a huge x excuses nothing.
        """
        rows = self._rows_at(x)
        blur = EPSILON * rows.terms
        worst = 0.0
        for activity in (rows.product - blur, rows.product + blur):
            nearest = activity.clip(rows.lower, rows.upper)
            sizes = rows.norm * self.units.x + np.abs(nearest)
            worst = max(worst, self.A.rows.largest((activity - nearest) / sizes))
        return worst

    def possible_gap(self, x: Floats, y: Floats) -> float:
        """The rounding error of yᵀA·x, beside the size of the objective.

        That size comes from the objective's value and unit, so a huge x or y excuses nothing.
        """
        blur = EPSILON * self.A.columns.dot(self.A.abs_rmatvec(y), np.abs(x))
        size = self.objective_size
        return blur / size.at(self.objective(x) - size.constant)

    def row_scales(self, x: Floats, bounds: Floats) -> Floats:
        """What each row's violation of these bounds is divided by, at x."""
        scales = np.empty(len(bounds))
        loops.row_scales(self._rows_at(x), self.units.x, self.A.columns.largest(x), bounds, scales)
        return scales

    def _rows_at(self, x: Floats, y: Floats = NO_VECTOR) -> loops.Lines:
        products = self.A.matvec(x), self.A.abs_matvec(x)
        return loops.Lines(self.model.row_lower, self.model.row_upper, self._norms[0], y, *products)

    def _bound_multipliers(self, reduced: Floats, terms: Floats, excuse_rounding: bool) -> Floats:
        """The reduced costs whose sign makes them the multiplier of a finite bound."""
        model = self.model
        z = _valid_part(reduced, model.lower, model.upper)
        if excuse_rounding:
            is_magnified = _active_bounds(z, model.lower, model.upper) != 0
            z[is_magnified & (np.abs(z) <= SUM_ROUNDING * terms)] = 0.0
        return z

    def objective(self, x: Floats) -> float:
        return self.A.columns.sum(loops.cost_of, self.model.c, x) + self.model.offset

    def gradient(self, x: Floats) -> Floats:
        return self.model.c

    def reduced_costs(self, x: Floats, y: Floats) -> Floats:
        return self.gradient(x) - self.A.rmatvec(y)

    def farkas_ray(
        self, y: Floats, *, thinnest: bool = False, excuse_rounding: bool = False
    ) -> Floats | None:
        """Multipliers, made from y, that prove the model infeasible; None if y gives none."""
        y = _valid_part(y, self.model.row_lower, self.model.row_upper)
        rays = _cleaned(self.A.rows, y, NOISE_LEVELS[::-1] if thinnest else NOISE_LEVELS)
        return next((ray for ray in rays if self._is_farkas(ray, excuse_rounding)), None)

    def improving_ray(self, dx: Floats) -> Floats | None:
        """A direction, made from dx, that lowers the objective without end, or else None."""
        return next(filter(self._is_improving, self._directions_from(dx)), None)

    def _directions_from(self, dx: Floats) -> Iterator[Floats]:
        dx = dx.clip(*recession_cone(self.model.lower, self.model.upper))
        return _cleaned(self.A.columns, dx, NOISE_LEVELS)

    def contradiction(self, y: Floats) -> tuple[float, Floats]:
        """A Farkas ray's gain, and a point at the bounds of the columns that the ray uses."""
        model = self.model
        A = self.A
        z = self._bound_multipliers(-A.rmatvec(y), A.abs_rmatvec(y), excuse_rounding=True)
        bounds = _active_bounds(z, model.lower, model.upper)
        sides = _active_bounds(y, model.row_lower, model.row_upper)
        gain = A.rows.dot(y, sides) + A.columns.dot(z, bounds)
        return gain, bounds.clip(model.lower, model.upper)

    def _is_farkas(self, y: Floats, excuse_rounding: bool) -> bool:
        model = self.model
        A = self.A
        reduced = -A.rmatvec(y)
        size = A.abs_rmatvec(y)
        z = self._bound_multipliers(reduced, size, excuse_rounding)
        sides = _active_bounds(y, model.row_lower, model.row_upper)
        bounds = _active_bounds(z, model.lower, model.upper)
        gain = A.rows.dot(y, sides) + A.columns.dot(z, bounds)
        terms = A.rows.dot(np.abs(y), np.abs(sides)) + A.columns.dot(size, np.abs(bounds))
        violation = reduced - z
        if excuse_rounding:
            unseen = np.minimum(SUM_ROUNDING * size, ROUNDING_BESIDE_GAIN * gain / self.units.x)
            violation[np.abs(violation) <= unseen] = 0.0
        return _proves(A.columns, gain, terms, violation, size, self.units.x)

    def _is_improving(self, dx: Floats) -> bool:
        model = self.model
        A = self.A
        activity = A.matvec(dx)
        violation = activity - activity.clip(*recession_cone(model.row_lower, model.row_upper))
        gain = -A.columns.dot(model.c, dx)
        terms = A.columns.dot(np.abs(model.c), np.abs(dx))
        return _proves(A.rows, gain, terms, violation, A.abs_matvec(dx), self.units.cost)


def within_bounds(model: Model | Vectors, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Move x inside its bounds, and zero each y whose sign belongs to an infinite bound."""
    x = np.array(x, np.float64)
    y = np.array(y, np.float64)
    assert len(x) == len(model.c)
    assert len(y) == len(model.row_lower)
    loops.move_within_bounds(x, model.lower, model.upper, y, model.row_lower, model.row_upper)
    return x, y


def recession_cone(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    return np.where(np.isinf(lower), lower, 0.0), np.where(np.isinf(upper), upper, 0.0)


def _proves(
    space: Space, gain: float, terms: float, violation: Floats, size: Floats, unit: float
) -> bool:
    """Whether a ray is a proof.

    Its violations must be negligible beside its gain, and each beside its own terms. The first test
    alone would accept any model whose solutions are merely large. The gain is measured in the
    model's `unit` only for violations that are near rounding errors.
    """
    unit = min(1.0, unit / SMALL_UNIT)
    beside_gain = np.clip(NEAR_ROUNDING * size, RAY_TOLERANCE * gain, RAY_TOLERANCE * gain / unit)
    negligible = np.abs(violation) <= np.minimum(RAY_TOLERANCE * size, beside_gain)
    return gain > MARGIN * terms and not _count(space, ~negligible)


def _count(space: Space, flags: Flags) -> float:
    return space.total(flags.astype(np.float64))


def _cleaned(space: Space, ray: Floats, levels: tuple[float, ...]) -> Iterator[Floats]:
    """Yield the ray scaled to a largest entry of one, without the entries below each level."""
    largest = space.largest(ray)
    if not 0 < largest < np.inf:
        return
    previous = -1.0
    for level in levels:
        kept = np.abs(ray) > level * largest
        count = _count(space, kept)
        if count != previous:
            yield np.where(kept, ray / largest, 0.0)
        previous = count


def _valid_part(multiplier: Floats, lower: Floats, upper: Floats) -> Floats:
    """Zero each positive multiplier with no lower bound, and each negative one with no upper."""
    invalid = ((multiplier > 0) & (lower == -np.inf)) | ((multiplier < 0) & (upper == np.inf))
    return np.where(invalid, 0.0, multiplier)


def _active_bounds(multiplier: Floats, lower: Floats, upper: Floats) -> Floats:
    """The bound to which each multiplier belongs, or zero where the multiplier is zero."""
    return np.where(multiplier > 0, lower, np.where(multiplier < 0, upper, 0.0))
