"""dikin as a persistent solver of `pyomo.contrib.solver`. `dikin.adapters.pyomo` registers it."""

import io
from collections.abc import Iterable
from typing import Any

from dikin.adapters.extras import requires_extra
from dikin.adapters.messages import with_names
from dikin.adapters.pyomo_mirror import Mirror
from dikin.adapters.pyomo_model import check_components, version
from dikin.adapters.running import Tee, run
from dikin.solvers.core.result import Result, Status
from dikin.solving import DEFAULTS

with requires_extra("pyomo"):
    from pyomo.common.collections import ComponentMap
    from pyomo.contrib.solver.common import util
    from pyomo.contrib.solver.common.base import Availability, PersistentSolverBase
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.contrib.solver.common.persistent import PersistentSolverMixin, PersistentSolverUtils
    from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
    from pyomo.contrib.solver.common.solution_loader import PersistentSolutionLoader

CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.INTERRUPTED: TerminationCondition.interrupted,
    Status.NUMERICAL_ERROR: TerminationCondition.error,
}


class _Loader(PersistentSolutionLoader):  # type: ignore[misc]
    def get_number_of_solutions(self) -> int:
        self._assert_solution_still_valid()
        return int(self._solver._has_point)


@SolverFactory.register("dikin", "dikin_persistent", "The dikin linear-programming solver")
class PersistentDIKIN(PersistentSolverMixin, PersistentSolverUtils, PersistentSolverBase):  # type: ignore[misc]
    """A solver that keeps the model, and goes on from its last solve.

    Its ``solver_options`` are the keywords of `dikin.solve`. ``results.extra_info.result`` is the
    `dikin.Result`.
    """

    def __init__(self, **keywords: Any) -> None:
        PersistentSolverBase.__init__(self, **keywords)
        PersistentSolverUtils.__init__(self)
        self._mirror = Mirror()
        self._result: Result | None = None
        self._has_point = False
        self._last_results_object: Any = None

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return version()

    def solve(self, model: Any, **keywords: Any) -> Any:
        try:
            return super().solve(model, **keywords)
        except util.SolverError:
            raise
        except BaseException:
            self._model = None  # the mirror may be half changed, so the next solve starts anew
            raise
        finally:
            self._active_config = self.config

    def add_block(self, block: Any) -> None:
        check_components(block)
        super().add_block(block)

    def update_parameters(self) -> None:
        self._changing().update_parameters()

    def _changing(self) -> Mirror:
        """The mirror, for a change after which the last results can no longer be loaded."""
        if self._last_results_object is not None:
            self._last_results_object.solution_loader.invalidate()
        return self._mirror

    def _add_variables(self, variables: list[Any]) -> None:
        self._changing().add_variables(variables)

    def _remove_variables(self, variables: list[Any]) -> None:
        self._changing().remove_variables(variables)

    def _update_variables(self, variables: list[Any]) -> None:
        self._changing().update_variables(variables)

    def _add_constraints(self, cons: list[Any]) -> None:
        self._changing().add_constraints(cons)

    def _remove_constraints(self, cons: list[Any]) -> None:
        self._changing().remove_constraints(cons)

    def _set_objective(self, obj: Any) -> None:
        self._changing().set_objective(obj)

    def _add_sos_constraints(self, cons: list[Any]) -> None:
        for constraint in cons:
            raise ValueError(f"dikin solves continuous programs, but {constraint.name} is an SOS")

    def _remove_sos_constraints(self, cons: list[Any]) -> None:
        """Do nothing, as none can have been added."""

    def _add_parameters(self, params: list[Any]) -> None:
        """Do nothing, as the mirror finds parameters in the expressions that use them."""

    _remove_parameters = _add_parameters

    def _solve(self) -> Any:
        config = self._active_config
        log = io.StringIO()
        options = {
            "threads": config.threads or None,
            "time_limit": config.time_limit,
            "verbose": Tee([*config.tee, log]) if config.tee else False,
            **config.solver_options.value(),
        }
        self._mirror.finish()
        result = self._named(run(self._mirror.solver, options, print_log=False))
        results = self._results(result, options.get("tol", DEFAULTS["tol"]))
        results.solver_log = log.getvalue()
        if result.status is not Status.OPTIMAL and config.raise_exception_on_nonoptimal_result:
            error = util.NoOptimalSolutionError()
            error.add_note(result.message)
            raise error
        if config.load_solutions and not self._has_point:
            raise util.NoFeasibleSolutionError
        if config.load_solutions:
            results.solution_loader.load_solution()
        return results

    def _named(self, result: Result) -> Result:
        if result.status is Status.OPTIMAL:
            return result
        rows = list(self._mirror.constraints)
        columns = self._mirror.variables
        lp = self._mirror.solver.program
        return with_names(result, lp, lambda i: rows[i].name, lambda j: columns[j].name)

    def _results(self, result: Result, tol: float) -> Any:
        is_refuted = result.status in (Status.INFEASIBLE, Status.UNBOUNDED)
        self._result = result
        self._has_point = not is_refuted and bool(result.residuals.primal <= tol)
        results = Results()
        results.solution_loader = _Loader(self, self._model)
        results.termination_condition = CONDITIONS[result.status]
        if self._has_point:
            results.solution_status = SolutionStatus.feasible
            results.incumbent_objective = result.objective
        if result.status is Status.OPTIMAL:
            results.solution_status = SolutionStatus.optimal
            results.objective_bound = result.objective
        results.solver_name = self.name
        results.solver_version = self.version()
        results.solver_config = self._active_config
        results.extra_info.result = result
        return results

    def _get_primals(self, vars_to_load: Iterable[Any] | None = None) -> Any:
        if self._result is None or not self._has_point:
            raise util.NoSolutionError
        return self._by_variable(self._result.x.tolist(), vars_to_load)

    def _get_reduced_costs(self, vars_to_load: Iterable[Any] | None = None) -> Any:
        if self._result is None or not self._has_point:
            raise util.NoReducedCostsError
        return self._by_variable(self._result.reduced_costs.tolist(), vars_to_load)

    def _get_duals(self, cons_to_load: Iterable[Any] | None = None) -> dict[Any, float]:
        if self._result is None or not self._has_point:
            raise util.NoDualsError
        duals = dict(zip(self._mirror.constraints, self._result.y.tolist(), strict=True))
        return duals if cons_to_load is None else {key: duals[key] for key in cons_to_load}

    def _by_variable(self, values: list[float], wanted: Iterable[Any] | None) -> Any:
        columns = self._mirror.columns
        variables = self._mirror.variables if wanted is None else wanted
        return ComponentMap((v, values[columns[id(v)]]) for v in variables if id(v) in columns)
