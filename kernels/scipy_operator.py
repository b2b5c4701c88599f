"""A factor as SciPy's iterative solvers and eigensolvers take it."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator

from dikin.kernels.arrays import Floats


def inverse_operator(solve: Callable[[Floats], Floats], order: int) -> LinearOperator:
    return LinearOperator((order, order), solve, rmatvec=solve, matmat=solve, rmatmat=solve, dtype=np.float64)
