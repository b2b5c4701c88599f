"""Sparse linear algebra for A·D²·Aᵀ, on plain arrays.

The names in ``__all__`` are public. Any other name may change.
"""

from dikin.kernels.backends.augmented import Augmented
from dikin.kernels.backends.smw import SMW
from dikin.kernels.errors import FactorizationError
from dikin.kernels.normal_equations import NormalEquations

__all__ = ["SMW", "Augmented", "FactorizationError", "NormalEquations"]
