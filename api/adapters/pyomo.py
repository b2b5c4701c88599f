"""dikin as a Pyomo solver. Importing this module registers ``SolverFactory("dikin")``.

From Pyomo 6.11 on, it also registers a persistent solver with `pyomo.contrib.solver`.
"""

from importlib import import_module
from types import SimpleNamespace
from typing import Any

import numpy as np

from dikin.adapters.extras import requires_extra
from dikin.adapters.pyomo_model import Translation, version
from dikin.adapters.running import run
from dikin.solvers.core.result import Result, Status

with requires_extra("pyomo"):
    from pyomo.core.base.PyomoModel import ModelSolutions
    from pyomo.environ import Suffix, SymbolMap, maximize, minimize
    from pyomo.opt import (
        OptSolver,
        Solution,
        SolutionStatus,
        SolverFactory,
        SolverResults,
        SolverStatus,
        TerminationCondition,
    )
    from pyomo.version import version_info

# The newer interface has changed from release to release. This is the first that has been tested.
PERSISTENT_FROM = (6, 11)
if version_info >= PERSISTENT_FROM:
    import_module("dikin.adapters.pyomo_persistent")

__all__ = ["DIKIN"]

# Pyomo wants a solver status, a termination condition, and a solution status if there is a point.
STATUSES = {
    Status.OPTIMAL: (SolverStatus.ok, TerminationCondition.optimal, SolutionStatus.optimal),
    Status.INFEASIBLE: (SolverStatus.warning, TerminationCondition.infeasible, None),
    Status.UNBOUNDED: (SolverStatus.warning, TerminationCondition.unbounded, None),
    Status.ITERATION_LIMIT: (
        SolverStatus.aborted,
        TerminationCondition.maxIterations,
        SolutionStatus.stoppedByLimit,
    ),
    Status.TIME_LIMIT: (
        SolverStatus.aborted,
        TerminationCondition.maxTimeLimit,
        SolutionStatus.stoppedByLimit,
    ),
    Status.INTERRUPTED: (
        SolverStatus.aborted,
        TerminationCondition.userInterrupt,
        SolutionStatus.stoppedByLimit,
    ),
    Status.NUMERICAL_ERROR: (
        SolverStatus.error,
        TerminationCondition.solverFailure,
        SolutionStatus.error,
    ),
}


@SolverFactory.register("dikin", doc="The dikin linear-programming solver")
class DIKIN(OptSolver):  # type: ignore[misc]
    """A solver whose ``options`` are the keywords of `dikin.solve`.

    ``solve`` takes ``tee``, ``logfile``, ``timelimit``, ``warmstart``, ``load_solutions`` and
    ``options``. It fills the model's import suffixes ``dual``, ``rc``, ``slack`` and ``ray``.
    The objective may be a convex quadratic. Integer or other nonlinear models are an error.

    Attributes
    ----------
    result : dikin.Result or None
        The result of the last solve.
    """

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**{"type": "dikin", **keywords})
        self._capabilities.linear = True
        self._capabilities.quadratic_objective = True
        self.result: Result | None = None

    def warm_start_capable(self) -> bool:
        return True

    def _get_version(self) -> tuple[int, ...]:
        return (*version(), 0)

    def _default_results_format(self, problem_format: object) -> None:
        """Return no format, because no file is written."""

    def _presolve(self, model: Any, *, warmstart: bool = False, **keywords: Any) -> None:
        if not hasattr(model, "collect_ctypes") or not hasattr(model, "is_constructed"):
            raise TypeError(
                f"dikin solves a ConcreteModel or a Block of pyomo.environ, "
                f"not {type(model).__name__}"
            )
        for file_option in ("keepfiles", "symbolic_solver_labels", "io_options"):
            keywords.pop(file_option, None)
        super()._presolve(**keywords)
        self._model = model
        self._translation = Translation(model)
        self._earlier = self.result if warmstart else None

    def _apply_solver(self) -> SimpleNamespace:
        lp = self._translation.lp
        options = {"time_limit": self._timelimit, **self.options}
        self.result = run(
            lp, options, print_log=self._tee, log_path=self._log_file, earlier=self._earlier
        )
        return SimpleNamespace(rc=0)

    def _postsolve(self) -> SolverResults:
        assert self.result is not None
        results = _results(self._translation, self.result)
        symbols = SymbolMap()
        if STATUSES[self.result.status][2] is not None:
            results.solution.insert(_solution(self._translation, self.result, symbols))
        if not hasattr(self._model, "solutions"):  # a block, solved on its own
            self._model.solutions = ModelSolutions(self._model)
        self._model.solutions.add_symbol_map(symbols)
        self._smap_id = id(symbols)
        _store_ray(self._model.component("ray"), self._translation, self.result)
        return results


def _results(translation: Translation, result: Result) -> SolverResults:
    results = SolverResults()
    lp = translation.lp
    solver = results.solver
    problem = results.problem
    solver.name = "dikin"
    solver.message = result.message
    solver.termination_message = result.message
    solver.status, solver.termination_condition, _ = STATUSES[result.status]
    solver.time = solver.wallclock_time = result.timings["total"]
    solver.iterations = result.iterations
    problem.number_of_constraints, problem.number_of_variables = lp.A.shape
    problem.number_of_continuous_variables = lp.A.shape[1]
    problem.number_of_nonzeros = lp.A.nnz
    problem.number_of_objectives = int(translation.objective is not None)
    problem.sense = maximize if lp.maximize else minimize
    if result.status == Status.OPTIMAL:
        problem.lower_bound = problem.upper_bound = result.objective
    return results


def _solution(translation: Translation, result: Result, symbols: SymbolMap) -> Solution:
    """Return the solution, keyed by the components' names, and enter those names in `symbols`."""
    solution = Solution()
    lp = translation.lp
    solution.status = STATUSES[result.status][2]
    activity = lp.A @ result.x
    above = lp.row_upper - activity
    below = lp.row_lower - activity
    # A slack is the right-hand side minus the activity. For a row with two bounds, Pyomo's
    # solvers report the slack to the farther one.
    slack = np.where(np.isinf(below) | (np.isfinite(above) & (above > -below)), above, below)
    objectives = [] if translation.objective is None else [translation.objective]
    for entries, components, fields in (
        (solution.variable, translation.variables, {"Value": result.x, "Rc": result.reduced_costs}),
        (solution.constraint, translation.constraints, {"Dual": result.y, "Slack": slack}),
        (solution.objective, objectives, {"Value": np.array([result.objective])}),
    ):
        for k, component in enumerate(components):
            symbol = component.name
            while symbol in symbols.bySymbol:  # a variable of another model can have the same name
                symbol += "'"
            symbols.addSymbol(component, symbol)
            entries[symbol] = {field: float(values[k]) for field, values in fields.items()}
    return solution


def _store_ray(suffix: Any, translation: Translation, result: Result) -> None:
    """Fill the suffix `ray` directly. Pyomo would not load a ray, as it is not a solution."""
    if isinstance(suffix, Suffix) and suffix.active and suffix.import_enabled():
        suffix.clear_all_values()
        if result.ray is not None:
            if result.status == Status.INFEASIBLE:
                components = translation.constraints
            else:
                components = translation.variables
            suffix.update_values(zip(components, result.ray.tolist(), strict=True))
