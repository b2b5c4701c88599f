"""A model as its author gave it: the one on which every answer is stated and checked."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Protocol, Self

import numpy as np
import scipy.sparse as sp

from dikin.kernels.linalg.operators import Operator, SparseOperator
from dikin.kernels.linalg.space import Space
from dikin.kernels.linalg.sparse import from_scipy, to_scipy
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.kernels.symbolic.ordering import Order
from dikin.structure.models.dust import ONLY_DUST, without_dust
from dikin.structure.models.large_bounds import (
    without_huge_bounds,
    without_huge_costs,
    without_large_bounds,
)
from dikin.structure.models.model import Model, Vectors
from dikin.structure.models.printing import printable
from dikin.structure.models.residuals import Measures, cost_of, measure
from dikin.structure.models.standard_form import StandardForm
from dikin.structure.models.units import Norms, Units, units_of
from dikin.structure.models.verification import RAY_TOLERANCE, Verifier, recession_cone
from dikin.structure.reformulation.listings import Families, grouped, have_families, listing, stems
from dikin.structure.reformulation.reduction import Reduction, keeping_bases, with_folding
from dikin.structure.reformulation.standardize import Standardized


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

    proves_bounds = True  # whether a bound on the form's optimum is one on the model's

    def __init__(self, standard: Standardization, reduction: Reduction | None = None) -> None:
        self._standard = standard
        self.form = standard.form
        self.reduction = reduction or Reduction()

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
        place = place[self.reduction.rows(len(place))]
        return np.argsort(self._standard.row_values(place), kind="stable").astype(np.int32)

    def farkas(self, y: Floats) -> Floats:
        return self.reduction.farkas(self._standard.y(y))

    def direction(self, dx: Floats) -> Floats:
        return self.reduction.direction(self._standard.direction(dx))


def reformulated(
    model: Model, threads: int, *, presolved: bool, keep_rows: bool = False
) -> Reformulation:
    """With `keep_rows`, the standard form has the model's own rows, and there is no presolve."""
    is_reduced = presolved and not keep_rows
    reduction = with_folding(model, threads) if is_reduced else Reduction(model=model)
    return Reformulation(Standardized(reduction.of(model), threads, keep_rows), reduction)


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

    def stand_in(self, presolved: bool) -> Reformulation | None:
        """The model without the numbers that seem to mean zero or infinity, if it has any."""
        return None

    def without_large_bounds(self) -> Reformulation | None:
        return None

    def loosened(self, widths: Floats) -> Self:
        """The same model, with both bounds of each row moved outwards."""
        model = self.model
        return self.restated(
            model._replace(row_lower=model.row_lower - widths, row_upper=model.row_upper + widths)
        )

    def with_bounds_as_dust(self) -> Self:
        """The same model, judged in ordinary units if all its bounds could be rounding errors."""
        if self.units.x >= ONLY_DUST:
            return self
        ordinary = self.restated(self.model)
        ordinary._inherited_units = self.units._replace(x=1.0)
        return ordinary

    def met_by(self, x: Floats) -> Self:
        """The same model, with each row that x violates moved just far enough to hold."""
        model = self.model
        activity = self.A.matvec(x)
        shift = activity - activity.clip(model.row_lower, model.row_upper)
        return self.restated(
            model._replace(row_lower=model.row_lower + shift, row_upper=model.row_upper + shift)
        )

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
                    f"The lower bound of {name(k)}, {float(lower[k]) + 0.0}, "
                    f"is above its upper bound, {float(upper[k]) + 0.0}."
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

        rows = self._families(A.rows, y * self._norms[0], row)
        bounds = self._families(A.columns, z, bound)
        ending = f"; with the bounds {listing(bounds)}." if bounds else "."
        return f"No point satisfies these together: {listing(rows)}{ending}"

    def explain_direction(self, dx: Floats) -> str:
        columns = self._families(
            self.A.columns,
            dx,
            lambda j: f"{self.column_name(j)} {'rises' if dx[j] > 0 else 'falls'}",
        )
        return (
            f"The objective improves without end as {listing(columns)}. "
            "A bound or a constraint may be missing."
        )

    def _families(self, space: Space, weights: Floats, describe: Callable[[int], str]) -> Families:
        at = np.flatnonzero(weights)
        return grouped(at, np.abs(weights[at]), self._family_keys(space, at), describe)

    @abstractmethod
    def _family_keys(self, space: Space, at: Offsets) -> Sequence[Hashable]:
        """A key for each of these rows or columns, which those of one family share."""

    @abstractmethod
    def row_name(self, i: int) -> str: ...

    @abstractmethod
    def column_name(self, j: int) -> str: ...


class Program(Protocol):
    """What is needed of a `LinearProgram`, or of one that is being edited."""

    @property
    def _model(self) -> Model: ...
    @property
    def maximize(self) -> bool: ...
    @property
    def row_names(self) -> Sequence[str] | None: ...
    @property
    def column_names(self) -> Sequence[str] | None: ...


class OriginalLP(OriginalModel):
    """A linear program."""

    model: Model
    A: SparseOperator

    def __init__(self, program: Program, threads: int, A: SparseOperator | None = None) -> None:
        """`A` is an operator from an earlier solve, which is kept if it has the same matrix."""
        model = program._model
        if A is None or A.by_column is not model.A or A.threads != threads:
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
        return keeping_bases(self.model)

    def stand_in_for_pivots(self, presolved: bool) -> Reduction | None:
        """Like `stand_in`, but with the huge bounds, which a simplex method ignores by itself."""
        plain = without_huge_costs(without_dust(self.model))
        if plain is self.model:
            return None
        return keeping_bases(plain) if presolved else Reduction(model=plain)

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

    def stand_in(self, presolved: bool) -> Reformulation | None:
        relaxed = without_huge_bounds(self.model)
        plain = without_huge_costs(without_dust(relaxed))
        if plain is self.model:
            return None
        reformulation = reformulated(plain, self.threads, presolved=presolved)
        reformulation.proves_bounds = plain is relaxed
        return reformulation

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

    @property
    def _norms(self) -> Norms:
        return self.A.norms

    def _find_units(self) -> tuple[Units, float]:
        return units_of(self.model, self.A.norms)

    def _measure(self, x: Floats, y: Floats, excuse: bool) -> Measures:
        zeros = np.zeros(2 * (len(x) + len(y)))
        return measure(self.model, self.A.norms, self.units, x, y, excuse, zeros)

    def objective(self, x: Floats) -> float:
        return cost_of(0, len(x), self.model.c, x) + self.model.offset

    def row_name(self, i: int) -> str:
        return f"row {printable(self.program.row_names[i]) if self.program.row_names else i}"

    def column_name(self, j: int) -> str:
        names = self.program.column_names
        return f"column {printable(names[j]) if names else j}"

    def _family_keys(self, space: Space, at: Offsets) -> Sequence[Hashable]:
        """Where the names tell no families apart, the numbers of entries may."""
        is_row = space is self.A.rows
        names = self.program.row_names if is_row else self.program.column_names
        if names and have_families(names):
            return stems(names[k] for k in at.tolist())
        lengths = np.diff((self.A.by_row if is_row else self.A.by_column).start)[at]
        keys: list[int] = np.frexp(lengths)[1].tolist()
        return keys


def _side(name: str, multiplier: float, lower: float, upper: float) -> str:
    """Adding zero turns −0 into 0."""
    return f"{name} >= {lower + 0.0:.10g}" if multiplier > 0 else f"{name} <= {upper + 0.0:.10g}"
