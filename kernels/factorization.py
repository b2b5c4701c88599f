"""What the public objects that own a factor have in common."""

import pickle
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from dikin.kernels.runtime.array_types import Floats
from dikin.kernels.runtime.interruption import holding_ctrl_c
from dikin.kernels.runtime.locks import FactorLock

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


class Factorization:
    """A factor that one thread uses at a time, since its calls share workspaces.

    A copy, or an unpickled object, shares no memory with any other.
    """

    _order: int

    def __init__(self) -> None:
        self._lock = FactorLock()

    def solve(self, r: ArrayLike, /) -> Floats:
        raise NotImplementedError

    def as_linear_operator(self) -> "LinearOperator":
        """The inverse of whichever matrix was factored last, as a SciPy ``LinearOperator``."""
        with holding_ctrl_c():
            from scipy.sparse.linalg import LinearOperator

        solve = self.solve
        return LinearOperator(
            (self._order,) * 2, solve, rmatvec=solve, matmat=solve, rmatmat=solve, dtype=float
        )

    def __getstate__(self) -> bytes:
        """Return the state as bytes, so that no pickler hands back shared or read-only arrays."""
        with self._lock:
            return pickle.dumps(
                {name: value for name, value in vars(self).items() if name != "_lock"}, protocol=4
            )

    def __setstate__(self, state: Any) -> None:
        vars(self).update(pickle.loads(state), _lock=FactorLock())
