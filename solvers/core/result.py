"""What a solve returns, and what it reports on the way."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from dikin.kernels.linalg.info import Info
from dikin.kernels.runtime.array_types import Floats
from dikin.structure.models.basis import Basis
from dikin.structure.models.verification import Residuals


class Status(StrEnum):
    """How a solve ended. The first three are claims, checked on the model as it was given."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    NUMERICAL_ERROR = "numerical_error"


@dataclass(frozen=True)
class Record:
    """One iteration, or one batch of pivots.

    Its residuals are those of the presolved and scaled model.

    `bound` is a bound on the optimum, from a method that proves one.
    """

    number: int
    objective: float
    residuals: Residuals
    seconds: float
    bound: float | None = field(default=None, kw_only=True)


class Batch(Record):
    """The record of a batch of pivots."""


@dataclass(frozen=True)
class Iteration(Record):
    """What a callback gets after each iteration, or batch of pivots.

    Attributes
    ----------
    number, objective, residuals, seconds, bound
        As in the records of `Result.history`.
    x : array
        The iterate in the user's model, computed when it is first read.
    """

    _restore: Callable[[], Floats] = field(repr=False, compare=False)

    @cached_property
    def x(self) -> Floats:
        """The iterate in the user's model, computed when first read."""
        return self._restore()


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The outcome of `dikin.solve`, in the user's own model.

    Attributes
    ----------
    status : Status
    message : str
        The cause, and what to try.
    objective, x
        After a limit or a numerical error, the best iterate.
    y, reduced_costs
        ``y[i]`` is the objective's rate of change with row i's active bound; ``reduced_costs = c −
        Aᵀy``.
    ray : array or None
        If infeasible, Farkas multipliers of the rows, positive where a lower bound is used; None
        only if one row's or column's own bounds cross. If unbounded, a direction from the feasible
        point `x`.
    residuals : Residuals
        Relative primal, dual and gap errors.
    iterations, history, timings
        The count, a record of each, and seconds for each phase. Pivots count singly, and are
        recorded in batches.
    info : Info or None
        The linear solver's report; None if the model needed none.
    basis : Basis or None
        After a simplex method or crossover, the status arrays ``columns`` and ``rows``.
    scenarios : range or None
        For a two-stage program, the scenarios that the vectors hold after the first stage: all of
        them, or under MPI this rank's.
    """

    status: Status
    message: str
    objective: float
    x: Floats
    y: Floats
    reduced_costs: Floats
    ray: Floats | None
    residuals: Residuals
    iterations: int
    history: tuple[Record, ...]
    timings: dict[str, float]
    info: Info | None
    basis: Basis | None = None
    scenarios: range | None = None

    def __repr__(self) -> str:
        parts = [f"{self.status}"]
        if self.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
            parts.append(f"objective {self.objective:.10g}")
        parts += [f"{self.iterations} iterations", f"{self.timings['total']:.3g} s"]
        return f"<Result: {', '.join(parts)}>"
