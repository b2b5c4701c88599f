"""A `Solver` that mirrors a Pyomo model, as Pyomo's persistent interface reports its changes."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin.adapters.extras import requires_extra
from dikin.adapters.pyomo_model import check_continuous, hessian, linear_form, objective_form
from dikin.solving_again import Solver
from dikin.structure.models.program import LinearProgram

with requires_extra("pyomo"):
    from pyomo.core.expr.numvalue import is_constant
    from pyomo.environ import maximize, value


class _Row(NamedTuple):
    """A constraint, whose numbers may be expressions in mutable parameters."""

    form: Any
    coefficients: list[float]  # as they are in the solver
    is_mutable: bool


class Mirror:
    """The solver has a row for each of `constraints`, and a column for each of `variables`.

    Pyomo adds and removes variables a few at a time, and often adds one back. So the columns follow
    only when they are needed, and a variable that comes back keeps its place in the basis.
    """

    def __init__(self) -> None:
        self.solver = Solver(LinearProgram([], np.zeros((0, 0))))
        self.variables: list[Any] = []
        self.columns: dict[int, int] = {}  # by each variable's id
        self.constraints: dict[Any, _Row] = {}
        self._in_solver = 0  # how many of the variables have their columns
        self._removed: set[int] = set()
        self._is_maximum = False
        self._costs = objective_form(None)
        self._is_quadratic = False

    def add_variables(self, variables: list[Any]) -> None:
        returning = [variable for variable in variables if id(variable) in self.columns]
        for variable in variables:
            self._removed.discard(id(variable))
            if id(variable) not in self.columns:
                self.columns[id(variable)] = len(self.variables)
                self.variables.append(variable)
        self.update_variables(returning)

    def remove_variables(self, variables: list[Any]) -> None:
        self._removed.update(map(id, variables))

    def update_variables(self, variables: list[Any]) -> None:
        if variables:
            self._add_columns()
            bounds = {self.columns[id(variable)]: _bounds(variable) for variable in variables}
            lower = {j: pair[0] for j, pair in bounds.items()}
            self.solver.update(lower=lower, upper={j: pair[1] for j, pair in bounds.items()})

    def add_constraints(self, constraints: list[Any]) -> None:
        if not constraints:
            return
        self._add_columns()
        rows = [_row(constraint) for constraint in constraints]
        start = np.cumsum([0, *(len(row.coefficients) for row in rows)])
        index = [self.columns[id(variable)] for row in rows for variable in row.form.linear_vars]
        entries = np.array([entry for row in rows for entry in row.coefficients], np.float64)
        A = sp.csr_array((entries, np.array(index, np.int64), start), (len(rows), self._in_solver))
        self.solver.add_rows(A, *np.transpose(list(map(_sides, constraints, rows))))
        self.constraints.update(zip(constraints, rows, strict=True))

    def remove_constraints(self, constraints: list[Any]) -> None:
        if constraints:
            gone = set(constraints)
            self.solver.delete_rows([constraint in gone for constraint in self.constraints])
            for constraint in constraints:
                del self.constraints[constraint]

    def set_objective(self, objective: Any) -> None:
        self._is_maximum = objective is not None and bool(objective.sense == maximize)
        self._costs = objective_form(objective, evaluated=False)
        self._update_costs()

    def update_parameters(self) -> None:
        """A row whose coefficients have changed is replaced. Any other change keeps the basis."""
        sides = {}
        changed = []
        for i, (constraint, row) in enumerate(self.constraints.items()):
            if row.is_mutable:
                sides[i] = _sides(constraint, row)
                if list(map(value, row.form.linear_coefs)) != row.coefficients:
                    changed.append(constraint)
        lower = {i: pair[0] for i, pair in sides.items()}
        self.solver.update(row_lower=lower, row_upper={i: pair[1] for i, pair in sides.items()})
        self.remove_constraints(changed)
        self.add_constraints(changed)
        in_use = (variable for variable in self.variables if id(variable) not in self._removed)
        self.update_variables([v for v in in_use if not _are_constant(v.lower, v.upper)])
        self._update_costs()

    def finish(self) -> None:
        """Bring the columns up to date, before a solve."""
        self._add_columns()
        if self._removed:
            self.solver.delete_columns([self.columns[key] for key in self._removed])
            self.variables = [v for v in self.variables if id(v) not in self._removed]
            self.columns = {id(variable): j for j, variable in enumerate(self.variables)}
            self._in_solver = len(self.variables)
            self._removed = set()

    def _add_columns(self) -> None:
        if new := self.variables[self._in_solver :]:
            empty = sp.csc_array((len(self.constraints), len(new)))
            self.solver.add_columns(0.0, empty, *np.transpose(list(map(_bounds, new))))
            self._in_solver = len(self.variables)

    def _update_costs(self) -> None:
        self._add_columns()
        c = np.zeros(self._in_solver)
        form = self._costs
        c[list(map(self._column, form.linear_vars))] = list(map(value, form.linear_coefs))
        Q = None
        if form.quadratic_vars or self._is_quadratic:
            Q = hessian(form, self._column, self._in_solver)
        self.solver.update(c=c, offset=value(form.constant), maximize=self._is_maximum, Q=Q)
        self._is_quadratic = bool(form.quadratic_vars)

    def _column(self, variable: Any) -> int:
        return self.columns[id(variable)]


def _row(constraint: Any) -> _Row:
    form = linear_form(constraint.body, constraint, evaluated=False)
    numbers = constraint.lower, constraint.upper, form.constant, *form.linear_coefs
    return _Row(form, list(map(value, form.linear_coefs)), not _are_constant(*numbers))


def _are_constant(*numbers: Any) -> bool:
    return all(number is None or is_constant(number) for number in numbers)


def _sides(constraint: Any, row: _Row) -> tuple[float, float]:
    constant = value(row.form.constant)
    lower, upper = _or_infinite(constraint.lb, constraint.ub)
    return lower - constant, upper - constant


def _bounds(variable: Any) -> tuple[float, float]:
    if variable.fixed:
        return _or_infinite(value(variable), value(variable))
    check_continuous(variable)
    return _or_infinite(*variable.bounds)


def _or_infinite(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)
