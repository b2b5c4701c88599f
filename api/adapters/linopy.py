"""dikin as a solver for linopy, and so for PyPSA.

`solve` uses only linopy's public interface. linopy has no way to add a solver, so `register` wraps
two methods of its `Model`.
"""

import inspect
import logging
import re
import warnings
from collections.abc import Callable
from functools import wraps
from types import SimpleNamespace
from typing import Any

import numpy as np

from dikin.adapters.extras import requires_extra
from dikin.adapters.messages import Namer, with_names
from dikin.adapters.running import run
from dikin.kernels.runtime.array_types import Floats, Offsets
from dikin.solvers.core.result import Result, Status
from dikin.structure.models.program import LinearProgram
from dikin.structure.models.quadratic_program import ConvexProgram, with_hessian

with requires_extra("linopy"):
    import linopy
    import linopy.solvers

__all__ = ["register", "solve"]

NAME = "dikin"
OLDEST = (0, 10)  # from this release on, a solution is an array with a place for each label
NEEDED = (
    "Model.matrices",
    "Model.assign_result",
    "Model.compute_infeasibilities",
    "Constraints.get_label_position",
    "Variables.get_label_position",
    "constants.Result",
    "constants.Solution",
    "constants.Status.from_termination_condition",
    "solvers.Solver.is_available",
)
# linopy has its own names for these two statuses, and the same names as dikin for the others.
CONDITIONS = {
    Status.INTERRUPTED: "user_interrupt",
    Status.NUMERICAL_ERROR: "internal_solver_error",
}
# These arguments of `Model.solve` ask for files, which dikin neither writes nor reads.
FILES = ("problem_fn", "solution_fn", "basis_fn", "warmstart_fn", "keep_files")

logger = logging.getLogger(__name__)


def solve(model: Any, **options: Any) -> tuple[str, str]:
    """Solve a `linopy.Model`, and fill in its solution, duals and status as ``model.solve`` does.

    Parameters
    ----------
    model : linopy.Model
    **options
        The keywords of `dikin.solve`; ``log_fn``, a file for the log; and ``log_to_console``.

    Returns
    -------
    tuple of str
        linopy's status and termination condition. ``model.solver_model`` is the `dikin.Result`,
        whose message tells a conflict in the model's own names and coordinates.
    """
    _check_linopy()
    _check_continuous(model)
    matrices = model.matrices
    lp = _program(matrices, maximize=model.sense == "max")
    print_log = options.pop("log_to_console", False)
    log_path = options.pop("log_fn", None)
    result = run(lp, options, print_log=print_log, log_path=log_path)
    rows = _namer(model.constraints, matrices.clabels)
    result = with_names(result, lp, rows, _namer(model.variables, matrices.vlabels))
    condition = CONDITIONS.get(result.status, str(result.status))
    status = linopy.constants.Status.from_termination_condition(condition)
    solution = None
    if status.is_ok:
        x = _by_label(result.x, matrices.vlabels, model.variables)
        y = _by_label(result.y, matrices.clabels, model.constraints)
        solution = linopy.constants.Solution(x, y, result.objective)
    else:
        logger.warning("%s", result.message)
    model.reset_solution()
    outcome = linopy.constants.Result(status, solution, result, NAME)
    answer: tuple[str, str] = model.assign_result(outcome, _Solved(model, result, matrices.clabels))
    return answer


def register() -> None:
    """Make ``model.solve(solver_name="dikin")`` work, and ``model.compute_infeasibilities()``.

    So does PyPSA's ``network.optimize(solver_name="dikin")``. Other solvers are not affected, and a
    second call does nothing.
    """
    _check_linopy()
    if not hasattr(linopy.Model.solve, "serves_dikin"):
        model: Any = linopy.Model
        model.compute_infeasibilities = _with_conflicts(model.compute_infeasibilities)
        model.solve = _with_dikin(model.solve)
        model.solve.serves_dikin = True


def _check_linopy() -> None:
    lacking = [path for path in NEEDED if not _has(linopy, path)]
    if "solver_name" not in inspect.signature(linopy.Model.solve).parameters:
        lacking.append("the argument solver_name of Model.solve")
    release = tuple(map(int, re.findall(r"\d+", linopy.__version__)[:2]))
    if release < OLDEST or lacking:
        cause = f"it lacks {', '.join(lacking)}" if release >= OLDEST else "it is too old"
        raise RuntimeError(
            f"dikin does not understand linopy {linopy.__version__}: {cause}. "
            f"It was written for linopy {'.'.join(map(str, OLDEST))}."
        )


def _has(owner: object, path: str) -> bool:
    first, _, rest = path.partition(".")
    return hasattr(owner, first) and (not rest or _has(getattr(owner, first), rest))


def _check_continuous(model: Any) -> None:
    if not isinstance(model, linopy.Model):
        raise TypeError(f"model must be a linopy.Model, not {type(model).__name__}")
    variables = model.variables
    for found, what in (
        (len(variables.integers) + len(variables.binaries), "integers"),
        (len(variables.semi_continuous), "semi-continuous variables"),
        (len(variables.sos), "special ordered sets"),
        (len(model.indicator_constraints), "indicator constraints"),
    ):
        if found:
            raise ValueError(
                f"dikin solves linear and quadratic programs, but the model has {what}"
            )


def _program(matrices: Any, *, maximize: bool) -> ConvexProgram:
    lp = LinearProgram(
        matrices.c,
        np.zeros((0, len(matrices.c))) if matrices.A is None else matrices.A,
        row_lower=np.where(matrices.sense == "<", -np.inf, matrices.b),
        row_upper=np.where(matrices.sense == ">", np.inf, matrices.b),
        lower=matrices.lb,
        upper=matrices.ub,
        maximize=maximize,
    )
    return lp if matrices.Q is None else with_hessian(lp, matrices.Q)


def _namer(groups: Any, labels: Offsets) -> Namer:
    def name(k: int) -> str:
        group, coordinates = groups.get_label_position(int(labels[k]))
        return f"{group}[{', '.join(map(str, coordinates.values()))}]".removesuffix("[]")

    return name


def _by_label(values: Floats, labels: Offsets, groups: Any) -> Floats:
    """The matrices leave out what is masked, but a solution has a place for it."""
    spread = np.full(max((groups[name].range[1] for name in groups), default=0), np.nan)
    spread[labels] = values
    return spread


class _Solved(getattr(linopy.solvers, "Solver", object)):  # type: ignore[misc]
    """What a model keeps as its ``solver``."""

    solver_name = SimpleNamespace(name=NAME, value=NAME)

    def __init__(self, model: Any, result: Result, labels: Offsets) -> None:
        super().__init__(model=model)
        self.solver_model = result
        self.is_infeasible = result.status is Status.INFEASIBLE
        has_ray = self.is_infeasible and result.ray is not None
        self.conflict: list[int] = sorted(labels[result.ray != 0].tolist()) if has_ray else []

    @classmethod
    def is_available(cls) -> bool:
        return True


def _with_conflicts(compute: Callable[[Any], list[int]]) -> Callable[[Any], list[int]]:
    @wraps(compute)
    def compute_infeasibilities(self: Any) -> list[int]:
        if not isinstance(self.solver, _Solved):
            return compute(self)
        if not self.solver.is_infeasible:
            raise ValueError(f"the model is not infeasible, but {self.termination_condition}")
        return list(self.solver.conflict)

    return compute_infeasibilities


def _with_dikin(linopys_solve: Callable[..., Any]) -> Callable[..., Any]:
    signature = inspect.signature(linopys_solve)
    (rest,) = (name for name, p in signature.parameters.items() if p.kind is p.VAR_KEYWORD)

    @wraps(linopys_solve)
    def solve_by_name(self: Any, *arguments: Any, **keywords: Any) -> Any:
        given = signature.bind(self, *arguments, **keywords).arguments
        if given.get("solver_name") != NAME or given.get("remote") or given.get("mock_solve"):
            return linopys_solve(self, *arguments, **keywords)
        if unused := [name for name in FILES if given.get(name)]:
            warnings.warn(f"dikin uses no files, so it ignores {', '.join(unused)}", stacklevel=2)
        if given.get("sanitize_zeros", True):
            self.constraints.sanitize_zeros()
        if given.get("sanitize_infinities", True):
            self.constraints.sanitize_infinities()
        return solve(self, log_fn=given.get("log_fn"), **given.get(rest, {}))

    return solve_by_name
