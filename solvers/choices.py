"""Methods by name."""

from dikin.solvers.core.method import ForeignMethod, IterativeMethod, Method
from dikin.solvers.decomposition.dantzig_wolfe import DantzigWolfe
from dikin.solvers.ellipsoid.method import Ellipsoid
from dikin.solvers.interior.angular import Angular
from dikin.solvers.interior.dual_affine import DualAffine
from dikin.solvers.interior.path_following import PathFollowing
from dikin.solvers.interior.potential_reduction import PotentialReduction
from dikin.solvers.interior.primal_affine import PrimalAffine
from dikin.solvers.interior.primal_dual import PrimalDual
from dikin.solvers.interior.projective import Projective
from dikin.solvers.network.network_simplex import NetworkSimplex
from dikin.solvers.simplex.methods import DualSimplex, Simplex

INTERIOR_METHODS: dict[str, IterativeMethod] = {
    "primal-dual": PrimalDual(),
    "projective": Projective(),
    "dual-affine": DualAffine(),
    "primal-affine": PrimalAffine(),
    "angular": Angular(),
    "path-following": PathFollowing(),
    "potential-reduction": PotentialReduction(),
}
METHODS: dict[str, Method] = {
    **INTERIOR_METHODS,
    "simplex": Simplex(),
    "dual-simplex": DualSimplex(),
    "network-simplex": NetworkSimplex(),
    "dantzig-wolfe": DantzigWolfe(),
    "ellipsoid": Ellipsoid(),
}


def as_method(given: str | Method) -> Method:
    if isinstance(given, str):
        if given not in METHODS:
            raise ValueError(f"unknown method {given!r}; use one of {', '.join(METHODS)}")
        return METHODS[given]
    if isinstance(given, Method):
        return given
    if isinstance(given, type) or not hasattr(given, "iterates"):
        raise TypeError(
            "method must be a name, or parameters such as dikin.solvers.PrimalDual(), "
            f"not {given!r}"
        )
    return ForeignMethod(given)
