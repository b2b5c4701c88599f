"""A Pyomo model as a linear or quadratic program."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

import dikin
from dikin.adapters.extras import requires_extra
from dikin.adapters.rows import Rows
from dikin.structure.models.quadratic_program import ConvexProgram, with_hessian

with requires_extra("pyomo"):
    from pyomo.core.base.component import ActiveComponent
    from pyomo.environ import Block, Constraint, Objective, Suffix, maximize, value
    from pyomo.repn import generate_standard_repn


class Translation:
    """A Pyomo model as a program, with the components behind its rows and columns.

    `lp` has a row for each of `constraints` and a column for each of `variables`. Those are the
    variables that the model uses and has not fixed.
    """

    def __init__(self, model: Any) -> None:
        check_components(model)
        self.variables: list[Any] = []
        self._columns: dict[int, int] = {}
        self.constraints = list(model.component_data_objects(Constraint, active=True))
        self.objective = _objective(model)
        form = objective_form(self.objective)
        costs = self._terms(form)
        for pair in form.quadratic_vars:
            for variable in pair:
                self._column(variable)
        rows = Rows()
        for constraint in self.constraints:
            row = linear_form(constraint.body, constraint)
            sides = (constraint.lb, constraint.ub)
            lower, upper = (None if side is None else side - row.constant for side in sides)
            rows.add(constraint.name, self._terms(row), (lower, upper))
        lp = rows.program(
            [variable.name for variable in self.variables],
            [variable.bounds for variable in self.variables],
            costs,
            offset=form.constant,
            maximize=self.objective is not None and self.objective.sense == maximize,
        )
        self.lp: ConvexProgram = lp
        if form.quadratic_vars:
            self.lp = with_hessian(lp, hessian(form, self._column, len(self.variables)))

    def _terms(self, form: Any) -> list[tuple[int, float]]:
        return list(zip(map(self._column, form.linear_vars), form.linear_coefs, strict=True))

    def _column(self, variable: Any) -> int:
        if id(variable) not in self._columns:
            check_continuous(variable)
            self._columns[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self._columns[id(variable)]


def version() -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", str(dikin.__version__))[:3]))


def check_components(model: Any) -> None:
    for kind in model.collect_ctypes(active=True) - {Block, Constraint, Objective, Suffix}:
        if issubclass(kind, ActiveComponent):
            raise ValueError(f"dikin cannot solve a model that has an active {kind.__name__}")


def check_continuous(variable: Any) -> None:
    if not variable.is_continuous():
        advice = "TransformationFactory('core.relax_integer_vars') gives the relaxation"
        raise ValueError(
            f"dikin solves continuous programs, but {variable.name} is not continuous; {advice}"
        )


def linear_form(expression: Any, owner: Any, *, evaluated: bool = True) -> Any:
    """Unless it is `evaluated`, its numbers may be expressions in mutable parameters."""
    form = generate_standard_repn(expression, quadratic=False, compute_values=evaluated)
    if not form.is_linear():
        raise ValueError(f"dikin takes only linear constraints, but {owner.name} is not linear")
    return form


def objective_form(objective: Any, *, evaluated: bool = True) -> Any:
    """The same for an objective, which may be quadratic or None."""
    expression = 0.0 if objective is None else objective.expr
    form = generate_standard_repn(expression, quadratic=True, compute_values=evaluated)
    if form.nonlinear_expr is not None:
        raise ValueError(
            f"dikin takes only linear and quadratic objectives, but {objective.name} is neither"
        )
    return form


def hessian(form: Any, column: Callable[[Any], int], n: int) -> sp.csc_array:
    """The Q for which ½·xᵀQx is the form's quadratic part."""
    places = [(column(first), column(second)) for first, second in form.quadratic_vars]
    values = np.array(list(map(value, form.quadratic_coefs)), np.float64)
    terms = sp.csc_array((values, np.array(places, np.int64).reshape(-1, 2).T), shape=(n, n))
    return sp.csc_array(terms + terms.T)


def _objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        raise ValueError(
            f"only one objective may be active, "
            f"but {objectives[0].name} and {objectives[1].name} are"
        )
    return objectives[0] if objectives else None
