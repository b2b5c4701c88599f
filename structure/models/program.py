"""The linear program as its author states it."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.kernels.linalg.arrays import as_csc, as_floats, as_vector, require, require_finite
from dikin.kernels.linalg.parameters import check_flag
from dikin.kernels.linalg.sparse import Compressed, from_scipy
from dikin.kernels.runtime.array_types import Floats, Matrix
from dikin.structure.models.model import Model

# A bound of this size or more is infinite, as in MPS files.
INFINITE_BOUND = 1e20


class BaseProgram:
    """The linear data that every program has, and what keeps them unchanged."""

    _arguments: ClassVar[tuple[str, ...]] = (
        *("c", "A", "row_lower", "row_upper", "lower", "upper"),
        *("offset", "maximize", "row_names", "column_names"),
    )

    c: Floats
    A: sp.csc_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    offset: float
    maximize: bool
    row_names: tuple[str, ...] | None
    column_names: tuple[str, ...] | None

    def __init__(
        self,
        c: ArrayLike,
        A: Matrix,
        *,
        row_lower: ArrayLike = -np.inf,
        row_upper: ArrayLike = np.inf,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        offset: float = 0.0,
        maximize: bool = False,
        row_names: Iterable[str] | None = None,
        column_names: Iterable[str] | None = None,
    ) -> None:
        A = as_csc(A, "A")
        m, n = A.shape
        c = as_floats(c, "c").copy()
        if c.shape != (n,):
            raise ValueError(
                f"c must have one entry for each of A's {n} columns, but has shape {c.shape}"
            )
        require_finite(c, "c")
        check_flag(maximize, "maximize")
        vars(self).update(
            c=c,
            A=A,
            row_lower=checked_bounds(row_lower, "row_lower", m, impossible=np.inf),
            row_upper=checked_bounds(row_upper, "row_upper", m, impossible=-np.inf),
            lower=checked_bounds(lower, "lower", n, impossible=np.inf),
            upper=checked_bounds(upper, "upper", n, impossible=-np.inf),
            offset=checked_number(offset, "offset"),
            maximize=bool(maximize),
            row_names=checked_names(row_names, "row_names", m),
            column_names=checked_names(column_names, "column_names", n),
        )
        bounds = self.row_lower, self.row_upper, self.lower, self.upper
        for array in (c, A.data, A.indices, A.indptr, *bounds):
            array.flags.writeable = False

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed."""
        self._check_arguments(changes)
        copy = object.__new__(type(self))
        copy.__setstate__(self.__getstate__() | changes)
        return copy

    def _check_arguments(self, names: Iterable[str]) -> None:
        for name in set(names).difference(self._arguments):
            raise TypeError(
                f"a {type(self).__name__} has no {name!r}; "
                f"its arguments are {', '.join(self._arguments)}"
            )

    @cached_property
    def _model(self) -> Model:
        """The linear data as a minimisation, in the types that kernels take."""
        sign = -1.0 if self.maximize else 1.0
        bounds = (self.row_lower, self.row_upper, self.lower, self.upper)
        row_lower, row_upper, lower, upper = (bound.copy() for bound in bounds)
        A = from_scipy(self.A)
        return Model(sign * self.c, A, row_lower, row_upper, lower, upper, sign * self.offset)

    @property
    def _hessian(self) -> Compressed | None:
        """The Q of that minimisation, if its objective is quadratic."""
        return None

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._arguments}

    def __setstate__(self, state: dict[str, Any]) -> None:
        BaseProgram.__init__(self, **state)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable; use lp.replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable")

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._summary()}>"

    def _summary(self) -> str:
        m, n = self.A.shape
        sense = "maximize" if self.maximize else "minimize"
        return f"{sense}, {m:,} rows, {n:,} columns, {self.A.nnz:,} nonzeros"


class LinearProgram(BaseProgram):
    """Minimise or maximise cᵀx + offset over row_lower ≤ A x ≤ row_upper, lower ≤ x ≤ upper.

    A program is immutable. Its arguments are copied, and become its attributes.

    Parameters
    ----------
    c : array of length n
    A : sparse or dense matrix, m × n
        Duplicate entries are summed. The attribute is a ``csc_array``.
    row_lower, row_upper, lower, upper : scalar or array
        A magnitude of 1e20 or more is infinite. Bounds that cross make the program infeasible.
    offset : float
    maximize : bool
    row_names, column_names : sequence of distinct str, optional
    """


def check_program(lp: object, kind: type[BaseProgram] = LinearProgram) -> None:
    if isinstance(lp, kind):
        return
    hint = "; use its to_lp()" if hasattr(lp, "to_lp") else ""
    if isinstance(lp, BaseProgram):
        hint = ": this needs a basis, which the optimum of a quadratic objective does not have"
    raise TypeError(f"lp must be a LinearProgram, not {type(lp).__name__}{hint}")


def as_bound(value: float) -> float:
    return math.copysign(math.inf, value) if abs(value) >= INFINITE_BOUND else value


def checked_bounds(value: ArrayLike, name: str, length: int, *, impossible: float) -> Floats:
    given = as_vector(value, name, length, scalar=True)
    require(~np.isnan(given), given, name, "a number (use inf for no bound)")
    bounds = np.where(np.abs(given) >= INFINITE_BOUND, np.copysign(np.inf, given), given)
    require(bounds != impossible, given, name, f"finite or {-impossible}")
    return bounds


def checked_number(value: float, name: str) -> float:
    number = as_floats(value, name)
    if number.ndim:
        raise ValueError(f"{name} must be one number, but has shape {number.shape}")
    require_finite(number, name)
    return float(number)


def checked_names(given: Iterable[str] | None, name: str, length: int) -> tuple[str, ...] | None:
    if given is None:
        return None
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise TypeError(f"{name} must be a sequence of strings, not {type(given).__name__}")
    names = tuple(given)
    if len(names) != length:
        raise ValueError(f"{name} must have {length} entries, not {len(names)}")
    if not all(issubclass(kind, str) for kind in set(map(type, names))):
        k = next(k for k, entry in enumerate(names) if not isinstance(entry, str))
        raise TypeError(f"{name}[{k}] is {names[k]!r}, but must be a string")
    if len(set(names)) < length:
        first: dict[str, int] = {}
        k = next(k for k, entry in enumerate(names) if first.setdefault(entry, k) != k)
        raise ValueError(f"{name}[{k}] repeats {names[k]!r}, the name at index {first[names[k]]}")
    return names
