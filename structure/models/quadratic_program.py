"""The convex quadratic program as its author states it."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.kernels.linalg.arrays import as_array
from dikin.kernels.linalg.sparse import Compressed, from_scipy
from dikin.kernels.runtime.array_types import Matrix
from dikin.structure.models.convexity import checked_hessian
from dikin.structure.models.program import BaseProgram, LinearProgram


class QuadraticProgram(BaseProgram):
    """Minimise or maximise ½·xᵀQx + cᵀx + offset, under the constraints of a `LinearProgram`.

    A program is immutable. Its arguments are copied, and become its attributes.

    Parameters
    ----------
    Q : sparse or dense matrix, n × n
        Symmetric, with both of its triangles. It must be positive semidefinite to minimise, and
        negative semidefinite to maximise. The attribute is a ``csc_array``.
    c : array of length n
    A : sparse or dense matrix, m × n, optional
        Without it the program has no rows.
    row_lower, row_upper, lower, upper, offset, maximize, row_names, column_names
        As in `LinearProgram`. So x ≥ 0 unless `lower` is given.

    Raises
    ------
    ValueError
        If Q misses symmetry or convexity by more than rounding. The message names a column.
    """

    _arguments: ClassVar[tuple[str, ...]] = ("Q", *BaseProgram._arguments)

    Q: sp.csc_array

    def __init__(
        self,
        Q: Matrix,
        c: ArrayLike,
        A: Matrix | None = None,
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
        super().__init__(
            c,
            sp.csc_array((0, as_array(c, "c").size)) if A is None else A,
            row_lower=row_lower,
            row_upper=row_upper,
            lower=lower,
            upper=upper,
            offset=offset,
            maximize=maximize,
            row_names=row_names,
            column_names=column_names,
        )
        self._keep(checked_hessian(Q, len(self.c), self.maximize, self.column_names))

    def _keep(self, Q: sp.csc_array) -> None:
        vars(self)["Q"] = Q
        for array in (Q.data, Q.indices, Q.indptr):
            array.flags.writeable = False

    def replace(self, **changes: Any) -> "QuadraticProgram":
        """A copy with some of the constructor's arguments changed."""
        is_same_objective = "Q" not in changes and (
            changes.get("maximize", self.maximize) is self.maximize
        )
        if is_same_objective and np.shape(changes.get("c", self.c)) == self.c.shape:
            return super().replace(**changes)
        self._check_arguments(changes)
        return QuadraticProgram(**(self.__getstate__() | changes))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The state's Q has passed the checks already, and they may cost a factorisation."""
        super().__setstate__({name: state[name] for name in BaseProgram._arguments})
        self._keep(state["Q"])

    @cached_property
    def _hessian(self) -> Compressed:
        return from_scipy(-self.Q if self.maximize else self.Q)

    def _summary(self) -> str:
        return f"{super()._summary()}, and {self.Q.nnz:,} in Q"


ConvexProgram = LinearProgram | QuadraticProgram


def with_hessian(program: BaseProgram, Q: Matrix) -> QuadraticProgram:
    """The quadratic program with this Q, and with another program's linear data."""
    return QuadraticProgram(Q, **_linear_data(program))


def with_checked_hessian(program: BaseProgram, Q: sp.csc_array) -> QuadraticProgram:
    """The same for a Q that has passed `checked_hessian`, and that nobody will change."""
    quadratic = object.__new__(QuadraticProgram)
    quadratic.__setstate__(_linear_data(program) | {"Q": Q})
    return quadratic


def _linear_data(program: BaseProgram) -> dict[str, Any]:
    return {name: getattr(program, name) for name in BaseProgram._arguments}
