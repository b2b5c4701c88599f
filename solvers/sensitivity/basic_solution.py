"""The primal and dual solutions that a basis gives, for any costs and bounds."""

import numpy as np

from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.method import Outcome
from dikin.solvers.simplex.phases import optimize
from dikin.solvers.simplex.tableau import Tableau
from dikin.structure.models.basis import BASIC, LOWER, UPPER, ZERO, Basis
from dikin.structure.models.model import Model

# A smaller entry of the scaled tableau is taken for rounding error.
NEGLIGIBLE_RATE = 1e-9


class BasicSolution:
    """A model as M·v = 0 with lower ≤ v ≤ upper, and a basis of M.

    M is [A −I] in the simplex method's units. ``x_scale·v`` is x followed by A·x. For the reduced
    costs z, ``z_scale·z`` is the reduced costs of x followed by y.
    """

    def __init__(self, model: Model, basis: Basis) -> None:
        self.tableau = tableau = Tableau(model, started=False)
        self._model = model
        self.factor = tableau.factor
        self.M = tableau.matrix
        scaled = tableau.scaled
        self.completed = tableau.completed
        self.reduced_costs = tableau.reduced_costs
        self.c = scaled.cost
        self.lower = scaled.lower
        self.upper = scaled.upper
        self.x_scale = scaled.x_scale
        self.z_scale = scaled.d_scale
        self.columns = len(model.c)
        self._load(basis)

    def restart(self, model: Model, basis: Basis) -> tuple[Outcome | None, Floats]:
        """Go from `basis` to the optimal basis for other costs and bounds.

        Returns the simplex method's conclusion and its ray. The costs and bounds stay as they were.
        """
        tableau = self.tableau
        tableau.restate(model)
        tableau.load(basis)
        outcome = optimize(tableau)
        self._load(tableau.solution().basis)
        return outcome, tableau.ray

    def _load(self, basis: Basis) -> None:
        self.tableau.restate(self._model)
        self.tableau.load(basis)
        self.tableau.scalars["tolerance"] = 0.0  # so that it refines its solves
        self.status = np.append(basis.columns, basis.rows)

    @property
    def regular(self) -> bool:
        """Whether the statuses are a basis that needed no repair, and name only finite bounds."""
        same = np.array_equal(np.flatnonzero(self.status == BASIC), np.sort(self.factor.basic))
        return same and bool(np.isfinite(self._nonbasic_values(self.lower, self.upper)).all())

    def values(self, lower: Floats, upper: Floats) -> Floats:
        """v, with the nonbasic variables at these bounds."""
        return self.completed(self._nonbasic_values(lower, upper))

    def reduced_cost_bounds(self) -> tuple[Floats, Floats]:
        """The least and greatest reduced cost at which each variable's status stays optimal.

        A basic or fixed variable may have any.
        """
        status = self.status
        movable = self.lower < self.upper
        may_rise = movable & ((status == LOWER) | (status == ZERO))
        may_fall = movable & ((status == UPPER) | (status == ZERO))
        return np.where(may_rise, 0.0, -np.inf), np.where(may_fall, 0.0, np.inf)

    def exchange(self, entering: int, leaving: int, at_upper: bool) -> None:
        """Pivot, or if the two are one variable, move it to its other bound."""
        self.status[entering] = BASIC
        self.status[leaving] = UPPER if at_upper else LOWER
        if entering != leaving:
            self.factor.replace(int(np.argmax(self.factor.basic == leaving)), entering)
            self.tableau.link()

    def basis(self) -> Basis:
        return Basis(*np.split(self.status.copy(), [self.columns]))

    def x(self, v: Floats) -> Floats:
        return (v * self.x_scale)[: self.columns]

    def y(self, z: Floats) -> Floats:
        return (z * self.z_scale)[self.columns :]

    def _nonbasic_values(self, lower: Floats, upper: Floats) -> Floats:
        return np.where(self.status == LOWER, lower, np.where(self.status == UPPER, upper, 0.0))
