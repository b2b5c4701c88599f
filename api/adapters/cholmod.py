"""A stand-in for `sksparse.cholmod` 0.4 on real matrices, which needs no SuiteSparse.

::

    from dikin.adapters.cholmod import cholesky

    x = cholesky(M)(b)

`mode` decides only what becomes of an indefinite matrix, and `use_long` is not needed.
"""

import numpy as np
import scipy.sparse as sp

from dikin.adapters.cholmod_errors import (
    CholmodError,
    CholmodGpuProblemError,
    CholmodInvalidError,
    CholmodNotInstalledError,
    CholmodNotPositiveDefiniteError,
    CholmodOutOfMemoryError,
    CholmodTooLargeError,
    CholmodTypeConversionWarning,
    CholmodWarning,
    cholmod_errors,
)
from dikin.adapters.cholmod_factor import Factor, gram, real_matrix
from dikin.kernels.runtime.array_types import Matrix

__all__ = [
    "CholmodError",
    "CholmodGpuProblemError",
    "CholmodInvalidError",
    "CholmodNotInstalledError",
    "CholmodNotPositiveDefiniteError",
    "CholmodOutOfMemoryError",
    "CholmodTooLargeError",
    "CholmodTypeConversionWarning",
    "CholmodWarning",
    "Factor",
    "analyze",
    "analyze_AAt",
    "cholesky",
    "cholesky_AAt",
]

# For each mode, the flops for an entry of L below which CHOLMOD's factor is simplicial.
# Only such a factor takes negative pivots.
_modes = {"simplicial": np.inf, "supernodal": 0.0, "auto": 40.0}
_ordering_methods = {
    "natural": None,
    "amd": "minimum-degree",
    "colamd": "minimum-degree",
    "metis": "nested-dissection",
    "nesdis": "nested-dissection",
    "default": "auto",
    "best": "auto",
}


def analyze(
    A: Matrix, mode: str = "auto", ordering_method: str = "default", use_long: bool | None = None
) -> Factor:
    """Analyse the pattern of A's lower triangle, without factoring it."""
    for name, given, known in (
        ("mode", mode, _modes),
        ("ordering_method", ordering_method, _ordering_methods),
    ):
        if given not in known:
            raise CholmodInvalidError(f"{name} must be one of {', '.join(known)}, not {given!r}")
    with cholmod_errors():
        return Factor(real_matrix(A), _ordering_methods[ordering_method], _modes[mode])


def analyze_AAt(
    A: Matrix, mode: str = "auto", ordering_method: str = "default", use_long: bool | None = None
) -> Factor:
    """Analyse the pattern of A·Aᵀ, without factoring it."""
    with cholmod_errors():
        pattern = sp.csc_array(real_matrix(A), dtype=np.float64, copy=True)
    pattern.data.fill(1.0)
    return analyze(gram(pattern), mode, ordering_method)


def cholesky(
    A: Matrix,
    beta: float = 0,
    mode: str = "auto",
    ordering_method: str = "default",
    use_long: bool | None = None,
) -> Factor:
    """Factor A + beta·I."""
    factor = analyze(A, mode, ordering_method)
    factor.cholesky_inplace(A, beta)
    return factor


def cholesky_AAt(
    A: Matrix,
    beta: float = 0,
    mode: str = "auto",
    ordering_method: str = "default",
    use_long: bool | None = None,
) -> Factor:
    """Factor A·Aᵀ + beta·I."""
    factor = analyze_AAt(A, mode, ordering_method)
    factor.cholesky_AAt_inplace(A, beta)
    return factor
