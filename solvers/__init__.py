"""The methods of `dikin.solve`, as classes that hold their parameters."""

from dikin.solvers.core.point import Point
from dikin.solvers.decomposition.dantzig_wolfe import DantzigWolfe
from dikin.solvers.ellipsoid.method import Ellipsoid
from dikin.solvers.fractional import solve_fractional
from dikin.solvers.generation import column_generation
from dikin.solvers.interior.angular import Angular
from dikin.solvers.interior.dual_affine import DualAffine
from dikin.solvers.interior.path_following import PathFollowing
from dikin.solvers.interior.potential_reduction import PotentialReduction
from dikin.solvers.interior.primal_affine import PrimalAffine
from dikin.solvers.interior.primal_dual import PrimalDual
from dikin.solvers.interior.projective import Projective
from dikin.solvers.network.network_simplex import NetworkSimplex
from dikin.solvers.simplex.methods import DualSimplex, Simplex

__all__ = [
    "Angular",
    "DantzigWolfe",
    "DualAffine",
    "DualSimplex",
    "Ellipsoid",
    "NetworkSimplex",
    "PathFollowing",
    "Point",
    "PotentialReduction",
    "PrimalAffine",
    "PrimalDual",
    "Projective",
    "Simplex",
    "column_generation",
    "solve_fractional",
]
