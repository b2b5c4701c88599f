"""A Pyomo model as a linear program."""

import re
from typing import Any

import dikin
from dikin.adapters.extras import requires_extra
from dikin.adapters.rows import Rows

with requires_extra("pyomo"):
    from pyomo.core.base.component import ActiveComponent
    from pyomo.environ import Block, Constraint, Objective, Suffix, maximize
    from pyomo.repn import generate_standard_repn


class Translation:
    """A Pyomo model as a linear program, with the components behind its rows and columns.

    `lp` has a row for each of `constraints` and a column for each of `variables`. Those are the
    variables that the model uses and has not fixed.
    """

    def __init__(self, model: Any) -> None:
        check_components(model)
        self.variables: list[Any] = []
        self._columns: dict[int, int] = {}
        self.constraints = list(model.component_data_objects(Constraint, active=True))
        self.objective = _objective(model)
        costs: list[tuple[int, float]] = []
        offset = 0.0
        if self.objective is not None:
            costs, offset = self._linear(self.objective.expr, self.objective)
        rows = Rows()
        for constraint in self.constraints:
            terms, constant = self._linear(constraint.body, constraint)
            lower, upper = (
                None if side is None else side - constant for side in (constraint.lb, constraint.ub)
            )
            rows.add(constraint.name, terms, (lower, upper))
        self.lp = rows.program(
            [variable.name for variable in self.variables],
            [variable.bounds for variable in self.variables],
            costs,
            offset=offset,
            maximize=self.objective is not None and self.objective.sense == maximize,
        )

    def _linear(self, expression: Any, owner: Any) -> tuple[list[tuple[int, float]], float]:
        form = linear_form(expression, owner)
        columns = map(self._column, form.linear_vars)
        return list(zip(columns, form.linear_coefs, strict=True)), form.constant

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
            raise ValueError(
                f"dikin solves linear programs, but the model has an active {kind.__name__}"
            )


def check_continuous(variable: Any) -> None:
    if not variable.is_continuous():
        advice = "TransformationFactory('core.relax_integer_vars') gives the relaxation"
        raise ValueError(
            f"dikin solves linear programs, but {variable.name} is not continuous; {advice}"
        )


def linear_form(expression: Any, owner: Any, *, evaluated: bool = True) -> Any:
    """Unless it is `evaluated`, its numbers may be expressions in mutable parameters."""
    form = generate_standard_repn(expression, quadratic=False, compute_values=evaluated)
    if not form.is_linear():
        raise ValueError(f"dikin solves linear programs, but {owner.name} is not linear")
    return form


def _objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        raise ValueError(
            f"only one objective may be active, "
            f"but {objectives[0].name} and {objectives[1].name} are"
        )
    return objectives[0] if objectives else None
