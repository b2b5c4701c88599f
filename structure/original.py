"""A model as its author gave it: the one on which every answer is stated and checked."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from dikin.kernels.arrays import Floats
from dikin.kernels.sparse import from_scipy, to_scipy
from dikin.structure.model import Model
from dikin.structure.presolve import presolve
from dikin.structure.program import LinearProgram
from dikin.structure.standardize import Standardized
from dikin.structure.verification import Verifier, recession_cone, within_bounds

NAMED_IN_MESSAGES = 5


class Reformulation:
    """A model after presolve and scaling. `form` is what a method sees; the rest maps its points back."""

    def __init__(self, model: Model, presolved: bool, threads: int) -> None:
        self._presolved = presolve(model) if presolved else None
        self._standard = Standardized(self._presolved.model if self._presolved else model, threads)
        self.form = self._standard.form
        self.known_farkas = self._presolved.farkas if self._presolved else None
        self.known_direction = self._presolved.direction if self._presolved else None

    def point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        x, y = self._standard.x(x), self._standard.y(y)
        if self._presolved is None:
            return x, y
        return self._presolved.restore(*within_bounds(self._presolved.model, x, y))

    def farkas(self, y: Floats) -> Floats:
        y = self._standard.y(y)
        return self._presolved.restore_farkas(y) if self._presolved else y

    def direction(self, dx: Floats) -> Floats:
        dx = self._standard.direction(dx)
        return self._presolved.restore_direction(dx) if self._presolved else dx


class Original(Verifier):
    """A linear program, seen as a minimisation. The driver knows a model through this class alone."""

    def __init__(self, program: LinearProgram, threads: int) -> None:
        super().__init__(program._model, threads)
        self.program, self.threads = program, threads
        self.sign = -1.0 if program.maximize else 1.0

    def reformulate(self, presolved: bool) -> Reformulation:
        return Reformulation(self.model, presolved, self.threads)

    def least_violation(self) -> Reformulation:
        """Minimise the rows' total violation. The model's columns come first; y is a Farkas ray if any is."""
        model, m = self.model, len(self.model.row_lower)
        unit = sp.eye_array(m, format="csc")
        raising, lowering = unit[:, np.isfinite(model.row_lower)], unit[:, np.isfinite(model.row_upper)]
        extra = np.ones(raising.shape[1] + lowering.shape[1])
        elastic = model._replace(
            c=np.append(np.zeros_like(model.c), extra),
            A=from_scipy(sp.hstack([to_scipy(model.A, m), raising, -lowering], format="csc")),
            lower=np.append(model.lower, 0 * extra),
            upper=np.append(model.upper, np.inf * extra),
            offset=0.0,
        )
        return Reformulation(elastic, False, self.threads)

    def steepest_ray(self) -> Reformulation:
        """Minimise the cost over the directions of length one at most. Its x is an improving ray if any is."""
        model = self.model
        lower, upper = (side.clip(-1.0, 1.0) for side in recession_cone(model.lower, model.upper))
        cone = Model(model.c, model.A, *recession_cone(model.row_lower, model.row_upper), lower, upper, 0.0)
        return Reformulation(cone, True, self.threads)

    def crossed_bounds(self) -> str | None:
        """A sentence on the first row or column whose own bounds cross."""
        model = self.model
        for name, lower, upper in ((self._row, *model[2:4]), (self._column, *model[4:6])):
            if (crossed := lower > upper).any():
                k = int(np.argmax(crossed))
                return f"The lower bound of {name(k)}, {float(lower[k])}, is above its upper bound, {float(upper[k])}."
        return None

    def explain_farkas(self, y: Floats) -> str:
        model, z = self.model, -self.A.rmatvec(y)
        z[np.isinf(np.where(z > 0, model.lower, model.upper))] = 0.0
        rows = _heaviest(
            y * self._norms[0], lambda i: _side(self._row(i), y[i], model.row_lower[i], model.row_upper[i])
        )
        bounds = _heaviest(z, lambda j: _side(self._column(j), z[j], model.lower[j], model.upper[j]))
        return f"No point satisfies these together: {rows}" + (f"; with the bounds {bounds}." if bounds else ".")

    def explain_direction(self, dx: Floats) -> str:
        columns = _heaviest(dx, lambda j: f"{self._column(j)} {'rises' if dx[j] > 0 else 'falls'}")
        return f"The objective improves without end as {columns}. A bound or a constraint may be missing."

    def _row(self, i: int) -> str:
        return f"row {self.program.row_names[i] if self.program.row_names else i}"

    def _column(self, j: int) -> str:
        return f"column {self.program.column_names[j] if self.program.column_names else j}"


def _side(name: str, multiplier: float, lower: float, upper: float) -> str:
    return f"{name} >= {lower:.10g}" if multiplier > 0 else f"{name} <= {upper:.10g}"


def _heaviest(weights: Floats, describe: Callable[[int], str]) -> str:
    count = int(np.count_nonzero(weights))
    named = np.argsort(-np.abs(weights), kind="stable")[: min(count, NAMED_IN_MESSAGES)]
    return ", ".join(map(describe, named)) + (f" and {count - len(named):,} more" if count > len(named) else "")
