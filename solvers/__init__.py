"""The methods of `dikin.solve`, as classes that hold their parameters."""

from dikin.solvers.angular import Angular
from dikin.solvers.dantzig_wolfe import DantzigWolfe
from dikin.solvers.dual_affine import DualAffine
from dikin.solvers.ellipsoid import Ellipsoid
from dikin.solvers.fractional import solve_fractional
from dikin.solvers.generation import column_generation
from dikin.solvers.network_simplex import NetworkSimplex
from dikin.solvers.path_following import PathFollowing
from dikin.solvers.potential_reduction import PotentialReduction
from dikin.solvers.primal_affine import PrimalAffine
from dikin.solvers.primal_dual import PrimalDual
from dikin.solvers.projective import Projective
from dikin.solvers.simplex.methods import DualSimplex, Simplex

__all__ = [
    "Angular",
    "DantzigWolfe",
    "DualAffine",
    "DualSimplex",
    "Ellipsoid",
    "NetworkSimplex",
    "PathFollowing",
    "PotentialReduction",
    "PrimalAffine",
    "PrimalDual",
    "Projective",
    "Simplex",
    "column_generation",
    "solve_fractional",
]
