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
# That coefficient may belong to another column than the large x does. So in a row, only this share of the terms counts
# past the limit for a coefficient of one or less. At the default tol that excuses their rounding, and no more.
SHARE_PAST_LIMIT = 1e-5
ROUNDING = 1e-13  # of the terms of a sum: what a solve's rounding may leave
SUM_ROUNDING = 1e-14  # likewise, for computing the sum itself
RAY_TOLERANCE = 1e-8
MARGIN = 1e-10  # of the terms that it sums: what a ray's gain must exceed, to be more than rounding
NOISE_LEVELS = (
    0.0,
    1e-13,
    1e-10,
    1e-7,
    1e-4,
)  # of a ray's largest entry: smaller ones are tried as zeros


class Residuals(NamedTuple):
    """Relative errors in primal feasibility, dual feasibility and the duality gap."""

    primal: float
    dual: float
    gap: float

    @property
    def worst(self) -> float:
        return float("inf") if sum(self) != sum(self) else max(self)


class Verifier(ABC):
    excuses_rounding = False  # whether a reduced cost that is mere rounding leans on no bound, which would magnify it

    def __init__(self, model: Model | Vectors, A: Operator) -> None:
        self.model, self.A = model, A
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

    def residuals(self, x: Floats, y: Floats) -> Residuals:
        """The errors of a point that is `within_bounds`."""
        model, A, column_norm = self.model, self.A, self._norms[1]
        nearest, violation, primal = self._rows_at(x, 1.0)
        reduced, terms = self.reduced_costs(y), A.abs_rmatvec(y)
        z = self._priced(reduced, terms)
        dual_scale = _scale(column_norm, self._unweighted(model.c), self._unweighted(terms))
        dual = A.columns.largest(self._unweighted(reduced - z) / dual_scale)

        # The gap is the sum of these four. They are not allowed to cancel.
        sides, bounds = (
            _leaned_on(y, model.row_lower, model.row_upper),
            _leaned_on(z, model.lower, model.upper),
        )
        parts = (
            A.rows.dot(y, nearest - sides),
            A.columns.dot(z, x - bounds),
            A.rows.dot(y, violation),
            A.columns.dot(reduced - z, x),
        )
        # At a huge x they can all round to zero while cᵀx has lost its digits. Then the two objectives differ.
        objective = self.objective(x)
        difference = objective - model.offset - A.rows.dot(y, sides) - A.columns.dot(z, bounds)
        return Residuals(
            primal, dual, max(sum(map(abs, parts)), abs(difference)) / (1 + abs(objective))
        )

    def is_feasible(self, x: Floats, tol: float) -> bool:
        """For a point that no duality gap holds in place: its size excuses rounding, and nothing more."""
        return self._rows_at(x, min(1.0, ROUNDING / tol))[2] <= tol

    def _rows_at(self, x: Floats, share_of_terms: float) -> tuple[Floats, Floats, float]:
        """The nearest activities within the rows' bounds, the violations, and the primal residual."""
        activity, terms = self.A.matvec(x), self.A.abs_matvec(x)
        nearest = activity.clip(self.model.row_lower, self.model.row_upper)
        activity -= nearest
        norm = self._norms[0]
        counted = np.maximum(SHARE_PAST_LIMIT * terms, GROWTH_LIMIT * np.minimum(norm, 1.0))
        scale = _scale(
            norm,
            nearest * (activity != 0),
            np.minimum(share_of_terms * terms, counted, out=counted),
        )
        return nearest, activity, self.A.rows.largest(activity / scale)

    def _priced(self, reduced: Floats, terms: Floats) -> Floats:
        """The reduced costs that lean on a bound."""
        z = _valid_part(reduced, self.model.lower, self.model.upper)
        if self.excuses_rounding:
            z[np.abs(z) <= SUM_ROUNDING * terms] = 0.0
        return z

    def objective(self, x: Floats) -> float:
        return self.A.columns.dot(self.model.c, x) + self.model.offset

    def reduced_costs(self, y: Floats) -> Floats:
        return self.model.c - self.A.rmatvec(y)

    def farkas_ray(self, y: Floats, *, thinnest: bool = False) -> Floats | None:
        """Multipliers, made from y, that prove the model infeasible; None if y gives none."""
        y = _valid_part(y, self.model.row_lower, self.model.row_upper)
        rays = _cleaned(self.A.rows, y, NOISE_LEVELS[::-1] if thinnest else NOISE_LEVELS)
        return next(filter(self._is_farkas, rays), None)

    def improving_ray(self, dx: Floats) -> Floats | None:
        """A direction, made from dx, that lowers the objective without end; None if dx gives none."""
        dx = dx.clip(*recession_cone(self.model.lower, self.model.upper))
        return next(filter(self._is_improving, _cleaned(self.A.columns, dx, NOISE_LEVELS)), None)

    def _is_farkas(self, y: Floats) -> bool:
        model, A = self.model, self.A
        reduced, size = -A.rmatvec(y), A.abs_rmatvec(y)
        z = self._priced(reduced, size)
        sides, bounds = (
            _leaned_on(y, model.row_lower, model.row_upper),
            _leaned_on(z, model.lower, model.upper),
        )
        gain = A.rows.dot(y, sides) + A.columns.dot(z, bounds)
        terms = A.rows.dot(np.abs(y), np.abs(sides)) + A.columns.dot(size, np.abs(bounds))
        return _proves(A.columns, gain, terms, reduced - z, size)

    def _is_improving(self, dx: Floats) -> bool:
        model, A = self.model, self.A
        activity = A.matvec(dx)
        violation = activity - activity.clip(*recession_cone(model.row_lower, model.row_upper))
        gain, terms = -A.columns.dot(model.c, dx), A.columns.dot(np.abs(model.c), np.abs(dx))
        return _proves(A.rows, gain, terms, violation, A.abs_matvec(dx))


def within_bounds(model: Model | Vectors, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """x moved inside its bounds, and y without the entries that lean on an infinite one."""
    return x.clip(model.lower, model.upper), _valid_part(y, model.row_lower, model.row_upper)


def recession_cone(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    return np.where(np.isinf(lower), lower, 0.0), np.where(np.isinf(upper), upper, 0.0)


def _proves(space: Space, gain: float, terms: float, violation: Floats, size: Floats) -> bool:
    """A ray's violations must be negligible beside its gain, and each beside its own terms.

    The first alone would accept any model whose solutions are merely large.
    """
    return gain > MARGIN * terms and not _count(
        space, ~(np.abs(violation) <= RAY_TOLERANCE * np.minimum(size, gain))
    )


def _count(space: Space, flags: Flags) -> float:
    return space.total(flags.astype(np.float64))


def _cleaned(space: Space, ray: Floats, levels: tuple[float, ...]) -> Iterator[Floats]:
    """The ray with a largest entry of one, and without the entries below each level in turn."""
    largest, count = space.largest(ray), -1.0
    for level in levels if 0 < largest < np.inf else ():
        kept = np.abs(ray) > level * largest
        if count != (count := _count(space, kept)):
            yield np.where(kept, ray / largest, 0.0)


def _valid_part(multiplier: Floats, lower: Floats, upper: Floats) -> Floats:
    """A positive multiplier needs a lower bound, and a negative one an upper bound."""
    return np.where(
        ((multiplier > 0) & (lower == -np.inf)) | ((multiplier < 0) & (upper == np.inf)),
        0.0,
        multiplier,
    )


def _leaned_on(multiplier: Floats, lower: Floats, upper: Floats) -> Floats:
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
