"""dikin as a CVXPY solver: ``problem.solve(solver=DIKIN())``."""

from typing import Any, NamedTuple

import numpy as np

from dikin.adapters.extras import requires_extra
from dikin.adapters.running import run
from dikin.kernels.runtime.array_types import Matrix
from dikin.solvers.core.result import Result, Status
from dikin.solving_again import Solver
from dikin.structure.editing.editable import VECTORS
from dikin.structure.models.program import LinearProgram
from dikin.structure.models.quadratic_program import ConvexProgram, QuadraticProgram, with_hessian

with requires_extra("cvxpy"):
    from cvxpy import settings
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

__all__ = ["DIKIN"]

STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.ITERATION_LIMIT: settings.USER_LIMIT,
    Status.TIME_LIMIT: settings.USER_LIMIT,
    Status.INTERRUPTED: settings.USER_LIMIT,
    Status.NUMERICAL_ERROR: settings.SOLVER_ERROR,
}


class _Kept(NamedTuple):
    """What a problem keeps of its last solve. The result serves if the matrix changes."""

    solver: Solver
    lp: ConvexProgram
    result: Result


class DIKIN(ConicSolver):
    """A solver for the problems that CVXPY reduces to a linear or a quadratic program.

    CVXPY refuses other problems, and those with integer variables.

    The keywords of `dikin.solve` can be given here or to ``problem.solve``, which takes precedence.
    `method` must be given here, because ``problem.solve`` has a keyword of that name.
    ``problem.solver_stats.extra_stats`` is the `dikin.Result`.
    """

    BOUNDED_VARIABLES = True

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self.options = options

    def name(self) -> str:
        return "DIKIN"

    def supports_quad_obj(self) -> bool:
        return True

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """The data also have the three counts that CVXPY gives to a `QpSolver`.

        This class is not one, as CVXPY 1.10 ends the process if that meets ``use_quad_obj=False``.
        """
        data, inverse_data = super().apply(problem)  # type: ignore[no-untyped-call]
        cones = data[self.DIMS]
        data.update(n_var=len(data[settings.C]), n_eq=cones.zero, n_ineq=cones.nonneg)
        return data, inverse_data

    def import_solver(self) -> None:
        """Do nothing, because this module has already imported the solver."""

    def cite(self, data: Any) -> str:
        title = "dikin: compiled sparse kernels and solvers for linear programming"
        return "@misc{dikin,\n  title = {" + title + "}\n}\n"

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> Result:
        options = self.options | solver_opts
        # This option is meant for CVXPY itself, which passes it on all the same.
        options.pop("use_quad_obj", None)
        cache = {} if solver_cache is None else solver_cache
        lp = _program(data)
        kept = cache.pop(self.name(), None)
        if warm_start and kept and type(kept.lp) is type(lp) and _are_equal(kept.lp.A, lp.A):
            solver = kept.solver
            Q = lp.Q if isinstance(lp, QuadraticProgram) else None
            solver.update(Q=Q, **{name: getattr(lp, name) for name in VECTORS})
            result = run(solver, options, print_log=verbose)
        else:
            solver = Solver(lp)
            earlier = kept.result if warm_start and kept else None
            result = run(solver, options, print_log=verbose, earlier=earlier)
        cache[self.name()] = _Kept(solver, lp, result)
        return result

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        """CVXPY's multipliers are those of the Lagrangian f(x) + λᵀ(A x − b), so λ = −y."""
        status = STATUSES[solution.status]
        statistics = {
            settings.SOLVE_TIME: solution.timings["total"],
            settings.NUM_ITERS: solution.iterations,
            settings.EXTRA_STATS: solution,
        }
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        if status in settings.SOLUTION_PRESENT:
            value = solution.objective + inverse_data[settings.OFFSET]
            x = {inverse_data[self.VAR_ID]: solution.x}
            duals = get_dual_values(-solution.y, extract_dual_value, constraints)
            return Solution(status, value, x, duals, statistics)
        failure = failure_solution(status, statistics)
        if solution.status == Status.INFEASIBLE and solution.ray is not None:
            failure.dual_vars = get_dual_values(-solution.ray, extract_dual_value, constraints)
        return failure


def _are_equal(A: Matrix, B: Matrix) -> bool:
    parts = ("shape", "indptr", "indices", "data")
    return all(np.array_equal(getattr(A, part), getattr(B, part)) for part in parts)


def _program(data: dict[str, Any]) -> ConvexProgram:
    """Convert CVXPY's A x + s = b, where s is zero in the first rows and nonnegative below."""
    b = data[settings.B]
    lower = data[settings.LOWER_BOUNDS]
    upper = data[settings.UPPER_BOUNDS]
    lp = LinearProgram(
        data[settings.C],
        data[settings.A],
        row_lower=np.where(np.arange(len(b)) < data[ConicSolver.DIMS].zero, b, -np.inf),
        row_upper=b,
        lower=-np.inf if lower is None else lower,
        upper=np.inf if upper is None else upper,
    )
    P = data.get(settings.P)
    return with_hessian(lp, (P + P.T) / 2) if P is not None and P.count_nonzero() else lp
