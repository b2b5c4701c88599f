"""Sparse linear algebra for A·D²·Aᵀ, on plain arrays.

The names in ``__all__`` are public. Any other name may change.
"""

from dikin.kernels import jit
from dikin.kernels.backends.augmented import Augmented
from dikin.kernels.backends.conformance import check_linear_solver
from dikin.kernels.backends.krylov import PCG
from dikin.kernels.backends.rank_one import RankOne
from dikin.kernels.backends.smw import SMW
from dikin.kernels.block_qr import BlockQR
from dikin.kernels.cholesky import Cholesky
from dikin.kernels.iterative import pcg
from dikin.kernels.ldl import LDL
from dikin.kernels.linalg.errors import FactorizationError
from dikin.kernels.linalg.info import Info
from dikin.kernels.normal_equations import NormalEquations
from dikin.kernels.runtime.allocator import prime_allocator as _prime_allocator

__all__ = [
    "LDL",
    "PCG",
    "SMW",
    "Augmented",
    "BlockQR",
    "Cholesky",
    "FactorizationError",
    "Info",
    "NormalEquations",
    "RankOne",
    "check_linear_solver",
    "jit",
    "pcg",
]

_prime_allocator()
