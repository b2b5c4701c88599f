"""The methods of `dikin.solve`, as classes that hold their parameters."""

from dikin.solvers.primal_dual import PrimalDual

__all__ = ["PrimalDual"]
