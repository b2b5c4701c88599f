"""`dikin.linprog`: `dikin.solve` with the signature and result of `scipy.optimize.linprog`."""

import warnings
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, OptimizeWarning

from dikin.kernels.runtime.array_types import Floats, Matrix
from dikin.scipy_arguments import SciPyProgram
from dikin.solvers.choices import METHODS
from dikin.solvers.core.method import Method, VertexMethod
from dikin.solvers.core.result import Batch, Iteration, Result, Status
from dikin.solving import DEFAULTS, run_solve
from dikin.structure.models.basis import BASIC

# Each of SciPy's method names maps to keywords of `solve`. In SciPy, every method but
# "interior-point" returns a vertex.
SCIPY_METHODS: dict[str, dict[str, Any]] = {
    "highs": {"method": "auto", "crossover": True},
    "highs-ipm": {"method": "primal-dual", "crossover": True},
    "highs-ds": {"method": "dual-simplex"},
    "revised simplex": {"method": "simplex"},
    "interior-point": {"method": "primal-dual"},
}
RENAMED = {"maxiter": "max_iter", "disp": "verbose"}
TOLERANCES = (
    "primal_feasibility_tolerance",
    "dual_feasibility_tolerance",
    "ipm_optimality_tolerance",
)
# SciPy reports these fields of a mixed-integer solve for every linear program.
NO_BRANCHING = {"mip_node_count": 0, "mip_dual_bound": 0.0, "mip_gap": 0.0}
CODES = {
    Status.OPTIMAL: 0,
    Status.ITERATION_LIMIT: 1,
    Status.TIME_LIMIT: 1,
    Status.INFEASIBLE: 2,
    Status.UNBOUNDED: 3,
    Status.NUMERICAL_ERROR: 4,
}


def linprog(
    c: ArrayLike,
    A_ub: Matrix = None,
    b_ub: ArrayLike | None = None,
    A_eq: Matrix = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str | Method | VertexMethod | None = None,
    callback: Callable[[OptimizeResult], object] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
) -> OptimizeResult:
    """Minimise cᵀx over A_ub x ≤ b_ub, A_eq x = b_eq and `bounds`, like SciPy's ``linprog``.

    Parameters
    ----------
    c, A_ub, b_ub, A_eq, b_eq
        The matrices are dense or sparse.
    bounds : one (lower, upper) pair, or a pair for each variable
        None means that there is no bound.
    method : a method of `dikin.solve`, or one of SciPy's names, optional
        SciPy's names select dikin's method of the same kind. None and ``"highs"`` are ``"auto"``,
        with crossover to a vertex.
    callback : callable, optional
        Gets ``x``, ``fun``, ``slack``, ``con``, ``nit``, ``phase``, ``status``, ``success``,
        ``message`` and ``complete`` after each iteration, and once more at the end. What it returns
        is ignored.
    options : dict, optional
        ``maxiter``, ``disp``, SciPy's three tolerances, and the keywords of `dikin.solve`. Others
        give a warning. As in SciPy, ``maxiter`` does not limit crossover's pivots.
    x0 : array, optional
        Not used, with a warning.
    integrality : array, optional
        Integer variables are an error where SciPy would enforce them: under the default method, and
        ``"highs"``. Any other method relaxes them, with a warning.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With ``x``, ``fun``, ``slack``, ``con``, ``success``, ``status``, ``message``, ``nit`` and
        ``crossover_nit``, whose pivots are not in ``nit``; and ``ineqlin``, ``eqlin``, ``lower``
        and ``upper``, each with ``residual`` and ``marginals``. ``status`` is 0 if optimal, 1 at a
        limit, 2 if infeasible, 3 if unbounded and 4 after a numerical error. Under 2 and 3, the
        point is None.
    """
    name = None
    if isinstance(method, str):
        name = method.lower()
    elif method is None:
        name = "highs"
    method_keywords = SCIPY_METHODS.get(name or "", {"method": name or method})
    keywords = method_keywords | _keywords(options or {})
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable or None, not {callback!r}")
    if x0 is not None:
        _warn("x0 is not used. To start near an earlier result, call dikin.solve with warm_start.")
    if integrality is not None and np.any(integrality):
        if name == "highs":
            raise ValueError(
                "dikin solves no integer programs; leave out integrality to solve the relaxation"
            )
        _warn(
            "dikin solves no integer programs: integrality is ignored, and this is the relaxation."
        )

    program = SciPyProgram(c, A_ub, b_ub, A_eq, b_eq, bounds)
    if program.contradiction:
        return _answer(Status.INFEASIBLE, program.contradiction, 0)
    keywords["callback"] = callback and _reporter(program, callback)
    result = run_solve(program.lp, limits_crossover=False, **DEFAULTS | keywords)
    answer = _answer(result.status, result.message, result.iterations)
    if not isinstance(METHODS.get(result.method or ""), VertexMethod):
        answer.nit = sum(not isinstance(record, Batch) for record in result.history)
        answer.crossover_nit = result.iterations - answer.nit
    if result.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        answer.update(_point(program, result.x), **_sensitivities(program, result), **NO_BRANCHING)
    if callback:
        callback(OptimizeResult(answer, **_point(program, result.x), phase=2, complete=True))
    return answer


def _keywords(options: Mapping[str, Any]) -> dict[str, Any]:
    """SciPy's options as keywords of `solve`.

    `solve` has one tolerance, which becomes the tightest of SciPy's three.
    """
    if not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict or None, not {options!r}")
    known = DEFAULTS.keys() - {"method", "callback"}
    given = {RENAMED.get(name, name): value for name, value in options.items() if value is not None}
    for flag in ("presolve", "verbose"):
        if isinstance(given.get(flag), Real):
            given[flag] = bool(given[flag])
    if isinstance(limit := given.get("max_iter"), float | np.floating):
        given["max_iter"] = None if limit == np.inf else int(limit) if limit % 1 == 0 else limit
    if given.keys() & TOLERANCES:
        default = given.get("tol", DEFAULTS["tol"])
        given["tol"] = min([given.pop(name, default) for name in TOLERANCES])
    if unknown := [str(name) for name in given if name not in known]:
        _warn(f"Unknown solver options: {', '.join(unknown)}", depth=2)
    return {name: value for name, value in given.items() if name in known}


def _warn(message: str, depth: int = 1) -> None:
    warnings.warn(message, OptimizeWarning, stacklevel=depth + 2)


def _reporter(
    program: SciPyProgram, callback: Callable[[OptimizeResult], object]
) -> Callable[[Iteration], None]:
    def report(iteration: Iteration) -> None:
        # The objective is NaN while an auxiliary program runs, which SciPy calls phase 1.
        phase = 1 if np.isnan(iteration.objective) else 2
        state = {
            "nit": iteration.number,
            "phase": phase,
            "status": 0,
            "success": False,
            "message": "",
        }
        callback(OptimizeResult(_point(program, iteration.x), **state, complete=False))

    return report


def _answer(status: Status, message: str, iterations: int) -> OptimizeResult:
    """A result without a point."""
    if status == Status.OPTIMAL:
        message = "Optimization terminated successfully."
    elif status in (Status.INFEASIBLE, Status.UNBOUNDED):
        message = f"The problem is {status}. {message}"
    return OptimizeResult(
        dict.fromkeys(("x", "fun", "slack", "con")),
        **{
            name: OptimizeResult(residual=None, marginals=None)
            for name in ("ineqlin", "eqlin", "lower", "upper")
        },
        success=status == Status.OPTIMAL,
        status=CODES[status],
        message=message,
        nit=iterations,
        crossover_nit=0,
    )


def _point(program: SciPyProgram, x: Floats) -> dict[str, Any]:
    slack, con = program.residuals(x)
    return {"x": x, "fun": float(program.lp.c @ x), "slack": slack, "con": con}


def _sensitivities(program: SciPyProgram, result: Result) -> dict[str, OptimizeResult]:
    lp = program.lp
    x = result.x
    reduced = result.reduced_costs
    if result.basis is not None:
        # For a basic column, c − Aᵀy is only rounding error.
        reduced = np.where(result.basis.columns == BASIC, 0.0, reduced)
    residuals = (*program.residuals(x), x - lp.lower, lp.upper - x)
    marginals = (
        *program.split(result.y),
        np.where((reduced > 0) & np.isfinite(lp.lower), reduced, 0.0),
        np.where((reduced < 0) & np.isfinite(lp.upper), reduced, 0.0),
    )
    groups = zip(("ineqlin", "eqlin", "lower", "upper"), residuals, marginals, strict=True)
    return {
        name: OptimizeResult(residual=residual, marginals=marginal)
        for name, residual, marginal in groups
    }
