"""A model as its author gave it: the one on which every answer is stated and checked."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.operators import Operator, SparseOperator
from dikin.kernels.linalg.space import Space
from dikin.kernels.linalg.sparse import from_scipy, to_scipy
from dikin.kernels.runtime.array_types import Floats
from dikin.structure.models.large_bounds import without_large_bounds
from dikin.structure.models.model import Model, Vectors
from dikin.structure.models.program import LinearProgram
from dikin.structure.models.verification import RAY_TOLERANCE, Verifier, line_norms, recession_cone
from dikin.structure.presolve import presolve
from dikin.structure.presolve.presolved import Presolved
from dikin.structure.reformulation.reduction import Reduction
from dikin.structure.reformulation.standardize import Standardized

NAMED_IN_MESSAGES = 10


class Reformulation:
    """A model after presolve and scaling. `form` is what a method sees; the rest maps its points back."""

    def __init__(self, model: Model, presolved: bool, threads: int, verbatim: bool = False) -> None:
        reduced = presolve(model) if presolved and not verbatim else None
        self._adopt(Standardized(reduced.model if reduced else model, threads, verbatim), reduced)

    def _adopt(self, standard: Any, presolved: Presolved | None) -> None:
        self._standard, self.reduction, self.form = standard, Reduction(presolved), standard.form

    def unscaled(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The reduced model's point."""
        return self._standard.x(x), self._standard.y(y)

    def point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return self.reduction.point(*self.unscaled(x, y))

    def standard_point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The inverse of `point`, for x and y within their bounds."""
        x, y = self._standard.standard_point(*self.reduction.reduced_point(x, y))
        return x.clip(self.form.lower, self.form.upper), y

    def farkas(self, y: Floats) -> Floats:
        return self.reduction.farkas(self._standard.y(y))

    def direction(self, dx: Floats) -> Floats:
        return self.reduction.direction(self._standard.direction(dx))


class Heaviest(NamedTuple):
    """How many entries of a ray are not zero, and the size and description of the largest."""

    nonzeros: int
    entries: list[tuple[float, str]]

    def __str__(self) -> str:
        named = [
            text
            for _, text in sorted(self.entries, key=lambda entry: -entry[0])[:NAMED_IN_MESSAGES]
        ]
        return ", ".join(named) + (
            f" and {self.nonzeros - len(named):,} more" if self.nonzeros > len(named) else ""
        )


class OriginalModel(Verifier):
    """A model of any kind, seen as a minimisation. The driver knows it through this class alone."""

    presolves = True
    verbatim = False  # whether every standard form must have the model's own rows, and no others
    spread = False  # over several processes, which must then take every decision together
    scenarios: range | None = None  # those that its vectors hold

    def __init__(self, model: Model | Vectors, A: Operator, maximize: bool) -> None:
        super().__init__(model, A)
        self.sign = -1.0 if maximize else 1.0

    @abstractmethod
    def reformulate(self, presolved: bool) -> Reformulation: ...

    @abstractmethod
    def least_violation(self) -> Reformulation:
        """Minimise the rows' total violation. The model's columns come first; y is a Farkas ray if any is."""

    @abstractmethod
    def steepest_ray(self) -> Reformulation:
        """Minimise the cost over the directions of length one at most. Its x is an improving ray if any is."""

    def without_large_bounds(self) -> Reformulation | None:
        return None

    def anywhere(self, flag: bool) -> bool:
        """Whether the flag is set on any process."""
        return flag

    def crossed_bounds(self) -> str | None:
        """A sentence on the first row or column whose own bounds cross."""
        model = self.model
        sides = (
            (self._row, model.row_lower, model.row_upper),
            (self._column, model.lower, model.upper),
        )
        for name, lower, upper in sides:
            if (crossed := lower > upper).any():
                k = int(np.argmax(crossed))
                return f"The lower bound of {name(k)}, {float(lower[k])}, is above its upper bound, {float(upper[k])}."
        return None

    def explain_farkas(self, y: Floats) -> str:
        model, A, z = self.model, self.A, -self.A.rmatvec(y)
        z[
            np.isinf(np.where(z > 0, model.lower, model.upper))
            | (np.abs(z) <= RAY_TOLERANCE * A.abs_rmatvec(y))
        ] = 0.0
        rows = self._heaviest(
            A.rows,
            y * self._norms[0],
            lambda i: _side(self._row(i), y[i], model.row_lower[i], model.row_upper[i]),
        )
        bounds = self._heaviest(
            A.columns, z, lambda j: _side(self._column(j), z[j], model.lower[j], model.upper[j])
        )
        return f"No point satisfies these together: {rows}" + (
            f"; with the bounds {bounds}." if bounds.entries else "."
        )

    def explain_direction(self, dx: Floats) -> str:
        columns = self._heaviest(
            self.A.columns, dx, lambda j: f"{self._column(j)} {'rises' if dx[j] > 0 else 'falls'}"
        )
        return f"The objective improves without end as {columns}. A bound or a constraint may be missing."

    def _heaviest(self, space: Space, weights: Floats, describe: Callable[[int], str]) -> Heaviest:
        count, sizes = int(np.count_nonzero(weights)), np.abs(weights)
        named = np.argsort(-sizes, kind="stable")[: min(count, NAMED_IN_MESSAGES)]
        return Heaviest(count, [(sizes[k], describe(k)) for k in named])

    @abstractmethod
    def _row(self, i: int) -> str: ...

    @abstractmethod
    def _column(self, j: int) -> str: ...


class OriginalLP(OriginalModel):
    """A linear program."""

    model: Model
    A: SparseOperator

    def __init__(self, program: LinearProgram, threads: int) -> None:
        model = program._model
        super().__init__(
            model, SparseOperator(model.A, len(model.row_lower), threads), program.maximize
        )
        self.program, self.threads = program, threads

    def reformulate(self, presolved: bool) -> Reformulation:
        return Reformulation(self.model, presolved, self.threads, self.verbatim)

    def reduce(self) -> Reduction:
        return Reduction(presolve(self.model))

    def least_violation(self) -> Reformulation:
        model, m = self.model, len(self.model.row_lower)
        unit = sp.eye_array(m, format="csc")
        raising, lowering = (
            unit[:, np.isfinite(model.row_lower)],
            unit[:, np.isfinite(model.row_upper)],
        )
        extra = np.ones(raising.shape[1] + lowering.shape[1])
        elastic = model._replace(
            c=np.append(np.zeros_like(model.c), extra),
            A=from_scipy(sp.hstack([to_scipy(model.A, m), raising, -lowering], format="csc")),
            lower=np.append(model.lower, 0 * extra),
            upper=np.append(model.upper, np.inf * extra),
            offset=0.0,
        )
        return Reformulation(elastic, False, self.threads, self.verbatim)

    def without_large_bounds(self) -> Reformulation | None:
        """A relaxation, if there are such bounds. They often stand for infinity, and only cost digits."""
        relaxed = None if self.verbatim else without_large_bounds(self.model)
        return None if relaxed is None else Reformulation(relaxed, True, self.threads)

    def least_greatest_violation(self, ray: Floats) -> Reformulation:
        """Minimise t, with the sides that a Farkas ray uses each loosened by about t times the row's largest entry.

        The weights differ a little, so that one conflict alone is the worst.
        """
        model, rows = self.model, np.flatnonzero(ray)
        side, weight = (
            np.sign(ray[rows]),
            self._norms[0][rows] * np.random.default_rng(0).uniform(1, 2, len(rows)),
        )
        loosened = sp.hstack(
            [to_scipy(model.A, len(ray))[rows], (side * weight)[:, None]], format="csc"
        )
        loosened.sort_indices()
        sides = (
            np.where(side > 0, model.row_lower[rows], -np.inf),
            np.where(side < 0, model.row_upper[rows], np.inf),
        )
        c, bounds = (
            np.append(0 * model.c, 1.0),
            (np.append(model.lower, 0.0), np.append(model.upper, np.inf)),
        )
        return Reformulation(
            Model(c, from_scipy(loosened), *sides, *bounds, 0.0), True, self.threads
        )

    def steepest_ray(self) -> Reformulation:
        model = self.model
        lower, upper = (side.clip(-1.0, 1.0) for side in recession_cone(model.lower, model.upper))
        cone = Model(
            model.c, model.A, *recession_cone(model.row_lower, model.row_upper), lower, upper, 0.0
        )
        return Reformulation(cone, True, self.threads, self.verbatim)

    @cached_property
    def _norms(self) -> tuple[Floats, Floats]:
        return line_norms(self.A.by_row), line_norms(self.A.by_column)

    def _row(self, i: int) -> str:
        return f"row {self.program.row_names[i] if self.program.row_names else i}"

    def _column(self, j: int) -> str:
        return f"column {self.program.column_names[j] if self.program.column_names else j}"


def _side(name: str, multiplier: float, lower: float, upper: float) -> str:
    return f"{name} >= {lower:.10g}" if multiplier > 0 else f"{name} <= {upper:.10g}"
