"""A model as its author gave it: the one on which every answer is stated and checked."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.operators import Operator, SparseOperator
from dikin.kernels.linalg.space import Space
from dikin.kernels.linalg.sparse import from_scipy, to_scipy
from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.symbolic.ordering import Order
from dikin.structure.models.large_bounds import without_large_bounds
from dikin.structure.models.model import Model, Vectors
from dikin.structure.models.program import LinearProgram
from dikin.structure.models.standard_form import StandardForm
from dikin.structure.models.verification import RAY_TOLERANCE, Verifier, line_norms, recession_cone
from dikin.structure.presolve import presolve
from dikin.structure.presolve.presolved import Presolved
from dikin.structure.reformulation.reduction import Reduction
from dikin.structure.reformulation.standardize import Standardized

NAMED_IN_MESSAGES = 10


class Standardization(Protocol):
    """A model's standard form, with the maps between their points."""

    @property
    def form(self) -> StandardForm: ...
    def x(self, x: Floats) -> Floats: ...
    def y(self, y: Floats) -> Floats: ...
    def direction(self, dx: Floats) -> Floats: ...
    def standard_point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]: ...


class Reformulation:
    """A model after presolve and scaling.

    `form` is what a method sees; the rest maps its points back.
    """

    def __init__(self, standard: Standardization, presolved: Presolved | None = None) -> None:
        self._standard = standard
        self.form = standard.form
        self.reduction = Reduction(presolved)

    def unscaled(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The reduced model's point."""
        return self._standard.x(x), self._standard.y(y)

    def point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return self.reduction.point(*self.unscaled(x, y))

    def standard_point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The inverse of `point`, for x and y within their bounds."""
        x, y = self._standard.standard_point(*self.reduction.reduced_point(x, y))
        return x.clip(self.form.lower, self.form.upper), y

    def row_order(self, ordering: Order) -> Order:
        """The form's rows, in the order that the user has given to the model's."""
        if isinstance(ordering, str):
            return ordering
        assert isinstance(self._standard, Standardized)
        place = np.argsort(ordering).astype(np.float64)
        if presolved := self.reduction.presolved:
            place = place[presolved.rows]
        return np.argsort(self._standard.row_values(place), kind="stable").astype(np.int32)

    def farkas(self, y: Floats) -> Floats:
        return self.reduction.farkas(self._standard.y(y))

    def direction(self, dx: Floats) -> Floats:
        return self.reduction.direction(self._standard.direction(dx))


def reformulated(
    model: Model, threads: int, *, presolved: bool, keep_rows: bool = False
) -> Reformulation:
    """With `keep_rows`, the standard form has the model's own rows, and there is no presolve."""
    reduced = presolve(model) if presolved and not keep_rows else None
    standard = Standardized(reduced.model if reduced else model, threads, keep_rows)
    return Reformulation(standard, reduced)


class LargestEntries(NamedTuple):
    """How many entries of a ray are not zero, with the size and description of the largest."""

    nonzeros: int
    entries: list[tuple[float, str]]

    def __str__(self) -> str:
        largest = sorted(self.entries, key=lambda entry: -entry[0])[:NAMED_IN_MESSAGES]
        named = ", ".join(text for _, text in largest)
        others = self.nonzeros - len(largest)
        return f"{named} and {others:,} more" if others else named


class OriginalModel(Verifier):
    """A model of any kind, seen as a minimisation. The driver knows it through this class alone."""

    presolves = True
    spread = False  # whether several processes share it, and must take every decision together
    scenarios: range | None = None  # the scenarios that its vectors hold

    def __init__(self, model: Model | Vectors, A: Operator, maximize: bool) -> None:
        super().__init__(model, A)
        self.sign = -1.0 if maximize else 1.0

    @abstractmethod
    def reformulate(self, presolved: bool, *, keep_rows: bool = False) -> Reformulation: ...

    @abstractmethod
    def least_violation(self, *, keep_rows: bool = False) -> Reformulation:
        """Minimise the rows' total violation.

        The model's columns come first; y is a Farkas ray if the model has one.
        """

    @abstractmethod
    def steepest_ray(self, *, keep_rows: bool = False) -> Reformulation:
        """Minimise the cost over the directions of length one at most.

        Its x is an improving ray if the model has one.
        """

    def without_large_bounds(self) -> Reformulation | None:
        return None

    def anywhere(self, flag: bool) -> bool:
        """Whether the flag is set on any process."""
        return flag

    def crossed_bounds(self) -> str | None:
        """A sentence on the first row or column whose own bounds cross."""
        model = self.model
        sides = (
            (self.row_name, model.row_lower, model.row_upper),
            (self.column_name, model.lower, model.upper),
        )
        for name, lower, upper in sides:
            crossed = lower > upper
            if crossed.any():
                k = int(np.argmax(crossed))
                return (
                    f"The lower bound of {name(k)}, {float(lower[k])}, "
                    f"is above its upper bound, {float(upper[k])}."
                )
        return None

    def explain_farkas(self, y: Floats) -> str:
        model = self.model
        A = self.A
        z = -A.rmatvec(y)
        unbounded = np.isinf(np.where(z > 0, model.lower, model.upper))
        z[unbounded | (np.abs(z) <= RAY_TOLERANCE * A.abs_rmatvec(y))] = 0.0

        def row(i: int) -> str:
            return _side(self.row_name(i), y[i], model.row_lower[i], model.row_upper[i])

        def bound(j: int) -> str:
            return _side(self.column_name(j), z[j], model.lower[j], model.upper[j])

        rows = self._largest_entries(A.rows, y * self._norms[0], row)
        bounds = self._largest_entries(A.columns, z, bound)
        ending = f"; with the bounds {bounds}." if bounds.entries else "."
        return f"No point satisfies these together: {rows}{ending}"

    def explain_direction(self, dx: Floats) -> str:
        columns = self._largest_entries(
            self.A.columns,
            dx,
            lambda j: f"{self.column_name(j)} {'rises' if dx[j] > 0 else 'falls'}",
        )
        return (
            f"The objective improves without end as {columns}. "
            "A bound or a constraint may be missing."
        )

    def _largest_entries(
        self, space: Space, weights: Floats, describe: Callable[[int], str]
    ) -> LargestEntries:
        count = int(np.count_nonzero(weights))
        sizes = np.abs(weights)
        named = np.argsort(-sizes, kind="stable")[: min(count, NAMED_IN_MESSAGES)]
        return LargestEntries(count, [(sizes[k], describe(k)) for k in named])

    @abstractmethod
    def row_name(self, i: int) -> str: ...

    @abstractmethod
    def column_name(self, j: int) -> str: ...


class OriginalLP(OriginalModel):
    """A linear program."""

    model: Model
    A: SparseOperator

    def __init__(self, program: LinearProgram, threads: int) -> None:
        model = program._model
        A = SparseOperator(model.A, len(model.row_lower), threads)
        super().__init__(model, A, program.maximize)
        self.program = program
        self.threads = threads

    def reformulate(self, presolved: bool, *, keep_rows: bool = False) -> Reformulation:
        return reformulated(self.model, self.threads, presolved=presolved, keep_rows=keep_rows)

    def as_given(self) -> Reformulation:
        """The standard form without presolve or scaling, in which the iterates are a paper's."""
        return Reformulation(Standardized(self.model, self.threads, keep_rows=True, scaled=False))

    def reduce(self) -> Reduction:
        return Reduction(presolve(self.model))

    def least_violation(self, *, keep_rows: bool = False) -> Reformulation:
        model = self.model
        m = len(self.model.row_lower)
        unit = sp.eye_array(m, format="csc")
        raising = unit[:, np.isfinite(model.row_lower)]
        lowering = unit[:, np.isfinite(model.row_upper)]
        extra = np.ones(raising.shape[1] + lowering.shape[1])
        elastic = model._replace(
            c=np.append(np.zeros_like(model.c), extra),
            A=from_scipy(sp.hstack([to_scipy(model.A, m), raising, -lowering], format="csc")),
            lower=np.append(model.lower, 0 * extra),
            upper=np.append(model.upper, np.inf * extra),
            offset=0.0,
        )
        return reformulated(elastic, self.threads, presolved=False, keep_rows=keep_rows)

    def without_large_bounds(self) -> Reformulation | None:
        """The relaxation without large bounds, or None if there are none.

        They often stand for infinity, and only cost digits.
        """
        relaxed = without_large_bounds(self.model)
        return None if relaxed is None else reformulated(relaxed, self.threads, presolved=True)

    def least_greatest_violation(self, ray: Floats) -> Reformulation:
        """Minimise the greatest violation t of the sides that a Farkas ray uses.

        Each side is loosened by about t times its row's largest entry. The weights differ a little,
        so that one conflict alone is the worst.
        """
        model = self.model
        rows = np.flatnonzero(ray)
        side = np.sign(ray[rows])
        weight = self._norms[0][rows] * np.random.default_rng(0).uniform(1, 2, len(rows))
        loosened = sp.hstack(
            [to_scipy(model.A, len(ray))[rows], (side * weight)[:, None]], format="csc"
        )
        loosened.sort_indices()
        program = Model(
            c=np.append(0 * model.c, 1.0),
            A=from_scipy(loosened),
            row_lower=np.where(side > 0, model.row_lower[rows], -np.inf),
            row_upper=np.where(side < 0, model.row_upper[rows], np.inf),
            lower=np.append(model.lower, 0.0),
            upper=np.append(model.upper, np.inf),
            offset=0.0,
        )
        return reformulated(program, self.threads, presolved=True)

    def steepest_ray(self, *, keep_rows: bool = False) -> Reformulation:
        model = self.model
        lower, upper = (side.clip(-1.0, 1.0) for side in recession_cone(model.lower, model.upper))
        row_lower, row_upper = recession_cone(model.row_lower, model.row_upper)
        cone = Model(model.c, model.A, row_lower, row_upper, lower, upper, 0.0)
        return reformulated(cone, self.threads, presolved=True, keep_rows=keep_rows)

    @cached_property
    def _norms(self) -> tuple[Floats, Floats]:
        return line_norms(self.A.by_row), line_norms(self.A.by_column)

    def row_name(self, i: int) -> str:
        return f"row {self.program.row_names[i] if self.program.row_names else i}"

    def column_name(self, j: int) -> str:
        return f"column {self.program.column_names[j] if self.program.column_names else j}"


def _side(name: str, multiplier: float, lower: float, upper: float) -> str:
    return f"{name} >= {lower:.10g}" if multiplier > 0 else f"{name} <= {upper:.10g}"
