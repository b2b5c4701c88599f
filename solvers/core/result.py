"""What a solve returns, and what it reports on the way."""

from collections.abc import Callable, Iterator, Mapping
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


class Details(Mapping[str, float]):
    """A read-only mapping that, unlike `MappingProxyType`, can be pickled and hashed."""

    def __init__(self, values: dict[str, float]) -> None:
        self._values = values

    def __getitem__(self, key: str) -> float:
        return float(self._values[key])

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        return repr(dict(self))


NO_DETAILS = Details({})


@dataclass(frozen=True)
class Record:
    """One iteration, or one batch of pivots.

    Its residuals are those of the presolved and scaled model.

    `bound` is the best bound on the optimum that has been proved so far, if any has.
    `details` holds the quantities of the method's paper, and the linear solver's counts so far.
    """

    number: int
    objective: float
    residuals: Residuals
    seconds: float
    bound: float | None = field(default=None, kw_only=True)
    # The pickles of release 0.1.0 lack this, and find the default in the class.
    details: Mapping[str, float] = field(default=NO_DETAILS, kw_only=True)


class Batch(Record):
    """The record of a batch of pivots."""


@dataclass(frozen=True)
class Iteration(Record):
    """What a callback gets after each iteration, or batch of pivots.

    Attributes
    ----------
    number, objective, residuals, seconds, bound, details
        As in the records of `Result.history`.
    x, y : array
        The iterate in the user's model, computed when one of them is first read.
    """

    _restore: Callable[[], tuple[Floats, Floats]] = field(repr=False, compare=False)

    @cached_property
    def _point(self) -> tuple[Floats, Floats]:
        return self._restore()

    @property
    def x(self) -> Floats:
        return self._point[0]

    @property
    def y(self) -> Floats:
        return self._point[1]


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
    method : str or None
        The name of the method that gave the answer. It is None in a result that was read from a
        file, or stored by release 0.1.0.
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
    method: str | None = None

    def __repr__(self) -> str:
        parts = [f"{self.status}"]
        if self.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
            parts.append(f"objective {self.objective:.10g}")
        parts += [f"{self.iterations} iterations", f"{self.timings['total']:.3g} s"]
        return f"<Result: {', '.join(parts)}>"
