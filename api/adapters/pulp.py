"""dikin as a PuLP solver: ``problem.solve(DIKIN())``."""

import copy
from typing import Any

from dikin.adapters.extras import requires_extra
from dikin.adapters.rows import Rows
from dikin.adapters.running import DEFAULTS, run
from dikin.solvers.core.result import Result, Status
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
        The keywords of `dikin.solve`.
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
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit)
        self.optionsDict = {"warmStart": warmStart, "logPath": logPath, **options}

    def available(self) -> bool:
        return True

    def copy(self) -> "DIKIN":
        duplicate = copy.copy(self)
        duplicate.optionsDict = dict(self.optionsDict)
        return duplicate

    def actualSolve(self, lp: pulp.LpProblem, **options: Any) -> Any:
        start = pulp.apis.core.clocks() if PULP_4 else None
        if self.mip and (lp.isMIP() or (lp.has_sos() if PULP_4 else lp.sos1 or lp.sos2)):
            raise pulp.PulpSolverError(
                "dikin takes no integer variables or special ordered sets; "
                "DIKIN(mip=False) solves the relaxation"
            )
        options = {"time_limit": self.timeLimit, **self.optionsDict, **options}
        earlier = getattr(lp, "solverModel", None) if options.pop("warmStart") else None
        log_path = options.pop("logPath")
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


def _constraints(lp: pulp.LpProblem) -> list[pulp.LpConstraint]:
    return list(lp.constraints() if callable(lp.constraints) else lp.constraints.values())


def _program(lp: pulp.LpProblem) -> LinearProgram:
    variables = lp.variables()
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
    """
    variables = lp.variables()
    constraints = _constraints(lp)
    slacks = [-constraint.constant for constraint in constraints] - program.A @ result.x
    for components, attribute, values in (
        (variables, "varValue", result.x),
        (variables, "dj", result.reduced_costs),
        (constraints, "pi", result.y),
        (constraints, "slack", slacks),
    ):
        for component, value in zip(components, values.tolist(), strict=True):
            setattr(component, attribute, value if _has_point(result) else None)
