"""A model as its author gave it: the one on which every answer is stated and checked."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Self

import numpy as np

from dikin.kernels.linalg.operators import Operator
from dikin.kernels.linalg.space import Space
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.structure.models.dust import ONLY_DUST
from dikin.structure.models.hessian import Hessian
from dikin.structure.models.model import Model, Vectors
from dikin.structure.models.verification import RAY_TOLERANCE, Verifier
from dikin.structure.reformulation.listings import Families, grouped, listing
from dikin.structure.reformulation.reformulation import Reformulation

if TYPE_CHECKING:
    from dikin.structure.reformulation.assembled import AssembledModel


class OriginalModel(Verifier):
    """A model of any kind, seen as a minimisation. The driver knows it through this class alone."""

    Q: Hessian | None = None  # that of a quadratic objective
    spread = False  # whether several processes share it, and must take every decision together
    scenarios: range | None = None  # the scenarios that its vectors hold
    remark: str | None = None  # why it is solved in this form, if the user may expect another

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

    def equivalent(self) -> "AssembledModel | None":
        """The same model with its matrix stored, unless several processes share it."""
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


def _side(name: str, multiplier: float, lower: float, upper: float) -> str:
    """Adding zero turns −0 into 0."""
    return f"{name} >= {lower + 0.0:.10g}" if multiplier > 0 else f"{name} <= {upper + 0.0:.10g}"
