"""The checks behind every status, made on the model as its author gave it.

docs/solving.md gives the formulas. A NaN anywhere fails a check.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dikin.kernels.linalg.operators import Operator
from dikin.kernels.linalg.space import Space
from dikin.kernels.linalg.sparse import Compressed
from dikin.kernels.runtime.array_types import Flags, Floats
from dikin.kernels.runtime.compiler import kernel
from dikin.structure.models.model import Model, Vectors

# A row's terms loosen its tolerance only until they are this many times its largest coefficient.
# Otherwise any contradiction could be hidden behind a large enough x.
GROWTH_LIMIT = 1e5
# A row's largest coefficient may belong to another column than the large x does. So beyond the
# limit that a coefficient of at most one would give, only this share of the row's terms counts. At
# the default tol, that excuses their rounding errors and nothing more.
SHARE_PAST_LIMIT = 1e-5
# The rounding errors of a whole solve may leave this share of a sum's terms.
SOLVE_ROUNDING = 1e-13
# Computing the sum itself may leave this share.
SUM_ROUNDING = 1e-14
# A ray's violations may be this share of its gain, and of their own terms.
RAY_TOLERANCE = 1e-8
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
        return float("inf") if sum(self) != sum(self) else max(self)


class Verifier(ABC):
    """The checks of a point and of the two kinds of ray.

    With `excuse_rounding`, a reduced cost that is only rounding error does not count as the
    multiplier of a bound. A large bound would magnify it in the dual objective.
    """

    def __init__(self, model: Model | Vectors, A: Operator) -> None:
        self.model = model
        self.A = A
        self.shape = len(model.row_lower), len(model.c)

    @cached_property
    @abstractmethod
    def _norms(self) -> tuple[Floats, Floats]:
        """The largest magnitude in each row and in each column, or one if it is empty."""

    def _unweighted(self, costs: Floats) -> Floats:
        """A vector in the units of c, without any probabilities that weight it."""
        return costs

    def within_bounds(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return within_bounds(self.model, x, y)

    def residuals(self, x: Floats, y: Floats, *, excuse_rounding: bool = False) -> Residuals:
        """The errors of a point that is `within_bounds`."""
        model = self.model
        A = self.A
        column_norm = self._norms[1]
        nearest, violation, primal = self._rows_at(x, 1.0)
        reduced = self.reduced_costs(y)
        terms = A.abs_rmatvec(y)
        z = self._bound_multipliers(reduced, terms, excuse_rounding)
        dual_scale = _scale(column_norm, self._unweighted(model.c), self._unweighted(terms))
        dual = A.columns.largest(self._unweighted(reduced - z) / dual_scale)

        # The gap is the sum of these four. They are not allowed to cancel.
        sides = _active_bounds(y, model.row_lower, model.row_upper)
        bounds = _active_bounds(z, model.lower, model.upper)
        parts = (
            A.rows.dot(y, nearest - sides),
            A.columns.dot(z, x - bounds),
            A.rows.dot(y, violation),
            A.columns.dot(reduced - z, x),
        )
        # At a huge x they can all round to zero while cᵀx has lost its digits. Then the two
        # objectives differ.
        objective = self.objective(x)
        difference = objective - model.offset - A.rows.dot(y, sides) - A.columns.dot(z, bounds)
        gap = max(sum(map(abs, parts)), abs(difference)) / (1 + abs(objective))
        return Residuals(primal, dual, gap)

    def is_feasible(self, x: Floats, tol: float) -> bool:
        """Check the rows at a point whose size no duality gap limits.

        That size excuses rounding errors, and nothing more.
        """
        return self._rows_at(x, min(1.0, SOLVE_ROUNDING / tol))[2] <= tol

    def _rows_at(self, x: Floats, share_of_terms: float) -> tuple[Floats, Floats, float]:
        """The nearest activities within the row bounds, the violations and the primal residual."""
        activity = self.A.matvec(x)
        terms = self.A.abs_matvec(x)
        nearest = activity.clip(self.model.row_lower, self.model.row_upper)
        activity -= nearest
        norm = self._norms[0]
        counted = np.maximum(SHARE_PAST_LIMIT * terms, GROWTH_LIMIT * np.minimum(norm, 1.0))
        np.minimum(share_of_terms * terms, counted, out=counted)
        scale = _scale(norm, nearest * (activity != 0), counted)
        return nearest, activity, self.A.rows.largest(activity / scale)

    def _bound_multipliers(self, reduced: Floats, terms: Floats, excuse_rounding: bool) -> Floats:
        """The reduced costs whose sign makes them the multiplier of a finite bound."""
        z = _valid_part(reduced, self.model.lower, self.model.upper)
        if excuse_rounding:
            z[np.abs(z) <= SUM_ROUNDING * terms] = 0.0
        return z

    def objective(self, x: Floats) -> float:
        return self.A.columns.dot(self.model.c, x) + self.model.offset

    def reduced_costs(self, y: Floats) -> Floats:
        return self.model.c - self.A.rmatvec(y)

    def farkas_ray(
        self, y: Floats, *, thinnest: bool = False, excuse_rounding: bool = False
    ) -> Floats | None:
        """Multipliers, made from y, that prove the model infeasible; None if y gives none."""
        y = _valid_part(y, self.model.row_lower, self.model.row_upper)
        rays = _cleaned(self.A.rows, y, NOISE_LEVELS[::-1] if thinnest else NOISE_LEVELS)
        return next((ray for ray in rays if self._is_farkas(ray, excuse_rounding)), None)

    def improving_ray(self, dx: Floats) -> Floats | None:
        """A direction, made from dx, that lowers the objective without end, or else None."""
        dx = dx.clip(*recession_cone(self.model.lower, self.model.upper))
        return next(filter(self._is_improving, _cleaned(self.A.columns, dx, NOISE_LEVELS)), None)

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
        return _proves(A.columns, gain, terms, reduced - z, size)

    def _is_improving(self, dx: Floats) -> bool:
        model = self.model
        A = self.A
        activity = A.matvec(dx)
        violation = activity - activity.clip(*recession_cone(model.row_lower, model.row_upper))
        gain = -A.columns.dot(model.c, dx)
        terms = A.columns.dot(np.abs(model.c), np.abs(dx))
        return _proves(A.rows, gain, terms, violation, A.abs_matvec(dx))


def within_bounds(model: Model | Vectors, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Move x inside its bounds, and zero each y whose sign belongs to an infinite bound."""
    return x.clip(model.lower, model.upper), _valid_part(y, model.row_lower, model.row_upper)


def recession_cone(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    return np.where(np.isinf(lower), lower, 0.0), np.where(np.isinf(upper), upper, 0.0)


def _proves(space: Space, gain: float, terms: float, violation: Floats, size: Floats) -> bool:
    """Whether a ray is a proof.

    Its violations must be negligible beside its gain, and each beside its own terms. The first test
    alone would accept any model whose solutions are merely large.
    """
    negligible = np.abs(violation) <= RAY_TOLERANCE * np.minimum(size, gain)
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


def _scale(norm: Floats, constant: Floats, terms: Floats) -> Floats:
    scale: Floats = np.minimum(norm, 1.0) + np.abs(constant)
    scale += np.minimum(terms, GROWTH_LIMIT * np.maximum(norm, 1.0))
    return scale


def line_norms(lines: Compressed) -> Floats:
    """The largest magnitude in each line, or one if it is empty."""
    norms = np.empty(len(lines.start) - 1)
    _largest_entries(lines, norms)
    return norms


@kernel
def _largest_entries(lines: Compressed, norms: Floats) -> None:
    for k in range(len(norms)):
        largest = 0.0
        for p in range(lines.start[k], lines.start[k + 1]):
            largest = max(largest, abs(lines.value[p]))
        norms[k] = largest if largest > 0 else 1.0
