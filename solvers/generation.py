"""Column generation with the caller's pricing function (Goldfarb and Todd 1988, §6.1).

Each round solves the master with the primal simplex method, from the last basis and its factors,
which new columns leave feasible. The dual variables that the caller sees have been verified.
"""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.kernels.backends.auto import Auto
from dikin.kernels.linalg.parameters import check_number
from dikin.kernels.linalg.vectors import finite_vector
from dikin.kernels.runtime.array_types import Floats
from dikin.solvers.core.context import LinearAlgebra
from dikin.solvers.core.result import Iteration, Record, Result, Status
from dikin.solvers.core.settings import Settings, checked_limits
from dikin.solvers.simplex.methods import Simplex
from dikin.structure.editing.editable import EditableProgram
from dikin.structure.models.program import LinearProgram
from dikin.structure.models.verification import RAY_TOLERANCE

Column = tuple[float, Floats]
Pricing = Callable[[Floats], Iterable[tuple[float, ArrayLike]] | None]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Generated(Result):
    """The result for `program`, which is the last master.

    Its columns are the given ones, then the generated ones in order.
    """

    program: LinearProgram


def column_generation(
    lp: LinearProgram,
    pricing: Pricing,
    *,
    farkas_pricing: Pricing | None = None,
    tol: float = 1e-8,
    max_iter: int | None = None,
    time_limit: float | None = None,
    callback: Callable[[Iteration], object] | None = None,
) -> Generated:
    """Solve a program that has too many columns to list. Generated columns have the bounds 0 and ∞.

    Parameters
    ----------
    lp : LinearProgram
        All the rows, and the columns to start from.
    pricing : callable
        ``pricing(y)`` returns or yields pairs ``(cost, column)``, with an entry of `column` for
        each row. If any column has cost − yᵀcolumn < 0 (> 0 when maximising), it must offer one
        such. Others are ignored.
    farkas_pricing : callable, optional
        Needed only if `lp` is infeasible. It gets the Farkas ray, and must offer a column with
        rayᵀcolumn > 0 if there is one.
    tol, max_iter, time_limit, callback
        As in `dikin.solve`, where an iteration is one round: a solve of the master, and a call for
        columns.

    Returns
    -------
    Result
        With the last master as ``program``. ``optimal`` and ``infeasible`` mean that this was
        verified on that master, and that the caller offered no column to change it.
    """
    started = time.perf_counter()
    if not isinstance(lp, LinearProgram):
        raise TypeError(f"lp must be a LinearProgram, not {type(lp).__name__}")
    functions = {"pricing": pricing, "farkas_pricing": farkas_pricing, "callback": callback}
    for name, given in functions.items():
        if not callable(given) and (given is not None or name == "pricing"):
            raise TypeError(f"{name} must be callable, not {given!r}")
    limits = checked_limits(tol, max_iter, time_limit)
    settings = Settings(Simplex(), LinearAlgebra(Auto()), limits, presolve=False, callback=callback)
    rounds = _Rounds(lp, settings, started)
    try:
        return rounds.run(pricing, farkas_pricing)
    except KeyboardInterrupt as interrupt:
        if rounds.last:
            result = rounds.end(Status.INTERRUPTED, "Interrupted.")
            interrupt.result = result  # type: ignore[attr-defined]
        raise


class _Rounds:
    def __init__(self, lp: LinearProgram, settings: Settings, started: float) -> None:
        # Importing the simplex method's machinery here spares other solves the time that it takes.
        from dikin.solvers.memory import Memory

        self.memory = Memory(EditableProgram(lp))
        self.settings = settings
        self.started = started
        self.last: Result | None = None
        self.history: list[Record] = []
        self.timings = {"master": 0.0, "pricing": 0.0}

    def run(self, pricing: Pricing, farkas_pricing: Pricing | None) -> Generated:
        limits = self.settings.limits
        while True:
            result = self._solve_master()
            has_ray = result.status == Status.INFEASIBLE and result.ray is not None
            if result.status != Status.OPTIMAL and not has_ray:
                return self.end(result.status, result.message)
            if len(self.history) >= limits.max_iter:
                return self.end(
                    Status.ITERATION_LIMIT, f"The limit of {limits.max_iter} rounds was reached."
                )
            before = time.perf_counter()
            if result.ray is None:
                columns = self._improving(result.y, pricing)
            else:
                columns = self._breaking_ray(result.ray, result.message, farkas_pricing)
            self.timings["pricing"] += time.perf_counter() - before
            if self._report(result):
                return self.end(Status.INTERRUPTED, "The callback ended the solve.")
            if not columns:
                return self.end(
                    result.status, f"{result.message} Pricing offered no column to change that."
                )
            if time.perf_counter() - self.started > limits.time_limit:
                return self.end(
                    Status.TIME_LIMIT, f"The time limit of {limits.time_limit:g} s ran out."
                )
            costs, entries = zip(*columns, strict=True)
            edited = self.memory.edited
            names = _new_names(edited.column_names, len(costs))
            edited.add_columns(costs, np.column_stack(entries), 0.0, math.inf, names)

    def end(self, status: Status, message: str) -> Generated:
        assert self.last is not None
        edited = self.memory.edited
        edited.delete(edited.columns, slice(len(self.last.x), None))  # any that were never solved
        return replace(
            Generated(**vars(self.last), program=cast(LinearProgram, edited.program)),
            status=status,
            message=message,
            ray=self.last.ray if status == self.last.status else None,
            iterations=len(self.history),
            history=tuple(self.history),
            timings=self.timings | {"total": time.perf_counter() - self.started},
        )

    def _solve_master(self) -> Result:
        before = time.perf_counter()
        limits = self.settings.limits._replace(max_iter=math.inf)
        settings = replace(self.settings, limits=limits, callback=None)
        result = self.memory.solve(self.memory.original(threads=1), settings, self.started)
        self.last = result
        self.timings["master"] += time.perf_counter() - before
        return result

    def _improving(self, y: Floats, pricing: Pricing) -> list[Column]:
        """Return the offered columns whose reduced cost improves the objective.

        The test is no finer than the master's own, so a column that is already there does not pass.
        """
        sign = -1 if self.memory.edited.maximize else 1
        tol = self.settings.limits.tol
        offers = _offers(pricing, "pricing", y)
        return [
            (c, a)
            for c, a in offers
            if sign * (y @ a - c) > tol * (1 + abs(c) + np.abs(y) @ np.abs(a))
        ]

    def _breaking_ray(self, ray: Floats, message: str, pricing: Pricing | None) -> list[Column]:
        if pricing is None:
            raise ValueError(
                f"lp is infeasible, so give it more columns, or give farkas_pricing. {message}"
            )
        offers = _offers(pricing, "farkas_pricing", ray)
        return [(c, a) for c, a in offers if ray @ a > RAY_TOLERANCE * (np.abs(ray) @ np.abs(a))]

    def _report(self, result: Result) -> bool:
        objective = result.objective if result.status == Status.OPTIMAL else math.nan
        fields = (
            len(self.history) + 1,
            objective,
            result.residuals,
            time.perf_counter() - self.started,
        )
        self.history.append(Record(*fields))
        iteration = Iteration(*fields, lambda: (result.x.copy(), result.y.copy()))
        return bool(self.settings.callback and self.settings.callback(iteration))


def _offers(pricing: Pricing, name: str, y: Floats) -> list[Column]:
    answer = pricing(y.copy())
    columns = []
    if answer is not None and not isinstance(answer, Iterable):
        raise TypeError(f"{name} must return pairs (cost, column), not {answer!r}")
    for offer in () if answer is None else answer:
        if not isinstance(offer, tuple | list) or len(offer) != 2:
            raise TypeError(
                f"{name} must return a list of pairs (cost, column), but one item is {offer!r}"
            )
        cost, column = offer
        check_number(cost, f"a cost from {name}", -math.inf)
        entries = column.toarray().ravel() if sp.issparse(column) else column  # type: ignore[union-attr]
        columns.append(
            (float(cost), finite_vector(entries, f"a column from {name}", len(y)).copy())
        )
    return columns


def _new_names(names: Sequence[str] | None, count: int) -> list[str] | None:
    if names is None:
        return None
    taken = set(names)
    unused = (name for k in range(len(names) + count) if (name := f"generated{k}") not in taken)
    return [next(unused) for _ in range(count)]
