"""dikin as a PuLP solver: ``problem.solve(DIKIN())``.

Importing this module also registers it, for ``pulp.getSolver("DIKIN")``.
"""

import ast
import copy
import math
from collections.abc import Iterable
from typing import Any

from dikin.adapters.extras import requires_extra
from dikin.adapters.rows import Rows
from dikin.adapters.running import run
from dikin.solvers.core.result import Result, Status
from dikin.solving import DEFAULTS
from dikin.structure.models.program import LinearProgram

with requires_extra("pulp"):
    import pulp

__all__ = ["DIKIN"]

# In PuLP 4 a solver returns statistics, and in earlier versions a status.
PULP_4 = hasattr(pulp.LpSolver, "buildStats")
# These are PuLP 4's names. Earlier versions have the first three, and call the rest "not solved".
STATUSES = {
    Status.OPTIMAL: "Optimal",
    Status.INFEASIBLE: "Infeasible",
    Status.UNBOUNDED: "Unbounded",
    Status.ITERATION_LIMIT: "IterationLimit",
    Status.TIME_LIMIT: "TimeLimit",
    Status.INTERRUPTED: "Interrupted",
    Status.NUMERICAL_ERROR: "NumericalError",
}
# PuLP's solvers share these keywords. They concern branching and files, of which dikin has none.
WITHOUT_EFFECT = ("gapRel", "gapAbs", "maxNodes", "cuts", "strong", "keepFiles", "path")


class DIKIN(pulp.LpSolver):  # type: ignore[misc]
    """A PuLP solver, which sets ``varValue``, ``dj``, ``pi`` and ``slack``.

    ``problem.solverModel`` is the `dikin.Result`.

    Parameters
    ----------
    mip : bool
        If True, integer variables and special ordered sets are an error. If False, they are
        relaxed.
    msg : bool
        Whether to print the log.
    timeLimit : float, optional
        In seconds.
    warmStart : bool
        Start near the problem's last optimum, if it still has the same shape.
    logPath : str, optional
        A file for the log.
    **options
        The keywords of `dikin.solve`. PuLP's own ``options`` may list more of them, each as
        ``"name=value"`` or ``"name value"``. Its keywords for branching and files have no effect.
    """

    name = "DIKIN"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        *,
        warmStart: bool = False,
        logPath: str | None = None,
        **options: Any,
    ) -> None:
        strings = options.pop("options", None)
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, options=strings)
        self.optionsDict = {"warmStart": warmStart, "logPath": logPath, **options}

    def available(self) -> bool:
        return True

    def copy(self) -> "DIKIN":
        duplicate = copy.copy(self)
        duplicate.optionsDict = dict(self.optionsDict)
        return duplicate

    def actualSolve(self, lp: pulp.LpProblem, **options: Any) -> Any:
        start = pulp.apis.core.clocks() if PULP_4 else None
        has_integers = any(variable.cat != pulp.LpContinuous for variable in _variables(lp))
        if self.mip and (has_integers or (lp.has_sos() if PULP_4 else lp.sos1 or lp.sos2)):
            raise pulp.PulpSolverError(
                "dikin takes no integer variables or special ordered sets; "
                "DIKIN(mip=False) solves the relaxation"
            )
        given = {
            "time_limit": self.timeLimit,
            **_parsed(self.options),
            **self.optionsDict,
            **options,
        }
        options = {k: v for k, v in given.items() if v is not None and k not in WITHOUT_EFFECT}
        earlier = getattr(lp, "solverModel", None) if options.pop("warmStart", False) else None
        log_path = options.pop("logPath", None)
        program = _program(lp)
        result = run(program, options, print_log=self.msg, log_path=log_path, earlier=earlier)
        lp.solverModel = result
        _assign(lp, program, result)
        tol = options.get("tol", DEFAULTS["tol"])
        feasible = _has_point(result) and bool(result.residuals.primal <= tol)
        if PULP_4:
            solve_status = pulp.LpSolveStatus[STATUSES[result.status]]
            return self.buildStats(lp, solve_status, feasible, start=start)
        status = getattr(pulp, f"LpStatus{STATUSES[result.status]}", pulp.LpStatusNotSolved)
        # Despite its name, PuLP shows LpSolutionIntegerFeasible as "Solution Found".
        found = pulp.LpSolutionIntegerFeasible if feasible else pulp.LpSolutionNoSolutionFound
        lp.assignStatus(status, found if status == pulp.LpStatusNotSolved else None)
        return status


def _register() -> None:
    """PuLP 4 has a function for this. Earlier versions have only the list behind it."""
    if hasattr(pulp.apis, "addSolver"):
        pulp.apis.addSolver(DIKIN)
    else:
        pulp.apis._all_solvers.append(DIKIN)


_register()


def _parsed(options: Iterable[str]) -> dict[str, Any]:
    keywords = {}
    for option in options:
        words = str(option).replace("=", " ", 1).split()
        if len(words) != 2:
            raise pulp.PulpSolverError(f"the option {option!r} must have the form 'name=value'")
        name, text = words
        try:
            keywords[name] = ast.literal_eval(text)
        except (ValueError, SyntaxError):
            keywords[name] = text
    return keywords


def _variables(lp: pulp.LpProblem) -> list[pulp.LpVariable]:
    """The variables in use. PuLP 4 also remembers those that were removed, or never used."""
    return list(getattr(lp, "exported_variables", lp.variables)())


def _constraints(lp: pulp.LpProblem) -> list[pulp.LpConstraint]:
    return list(lp.constraints() if callable(lp.constraints) else lp.constraints.values())


def _program(lp: pulp.LpProblem) -> LinearProgram:
    variables = _variables(lp)
    column = {variable.name: j for j, variable in enumerate(variables)}
    if len(column) < len(variables):
        repeated = next(
            variable.name for j, variable in enumerate(variables) if column[variable.name] != j
        )
        raise pulp.PulpSolverError(f"two variables have the name {repeated!r}")

    def terms(expression: Any) -> list[tuple[int, float]]:
        return [(column[variable.name], value) for variable, value in expression.items()]

    rows = Rows()
    for i, constraint in enumerate(_constraints(lp)):
        name = constraint.name or f"_C{i + 1}"
        rows.add(name, terms(constraint), (constraint.getLb(), constraint.getUb()))
    bounds = [(variable.lowBound, variable.upBound) for variable in variables]
    costs: list[tuple[int, float]] = []
    offset = 0.0
    if lp.objective is not None:
        costs = terms(lp.objective)
        offset = lp.objective.constant
    maximize = lp.sense == pulp.LpMaximize
    return rows.program(list(column), bounds, costs, offset=offset, maximize=maximize)


def _has_point(result: Result) -> bool:
    return result.status not in (Status.INFEASIBLE, Status.UNBOUNDED)


def _assign(lp: pulp.LpProblem, program: LinearProgram, result: Result) -> None:
    """Store the solution on the variables and constraints.

    A slack is the right-hand side minus the activity, as under PuLP's default solver.
    PuLP 4 cannot set a dual or a slack back to None, so there NaN says that it has no value.
    """
    missing = math.nan if PULP_4 else None
    for variable in lp.variables():
        variable.varValue = None
        variable.dj = missing
    variables = _variables(lp)
    constraints = _constraints(lp)
    slacks = [-constraint.constant for constraint in constraints] - program.A @ result.x
    for components, attribute, values in (
        (variables, "varValue", result.x),
        (variables, "dj", result.reduced_costs),
        (constraints, "pi", result.y),
        (constraints, "slack", slacks),
    ):
        for component, value in zip(components, values.tolist(), strict=True):
            if _has_point(result):
                setattr(component, attribute, value)
            elif components is constraints:
                setattr(component, attribute, missing)
